"""One page about a run: its settings, health, figures and timers."""

import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from parales.analysis import Run, health
from parales.analysis.outline import axis_names
from parales.analysis.references import PathName
from parales.analysis.symmetry import endless_axes
from parales.errors import ParalesError
from parales.post._arguments import command, for_each_run
from parales.post._dissipation import dissipation
from parales.post._history import history
from parales.post._output import Result, ResultWriter
from parales.post._page import (
    Finding,
    Item,
    Listing,
    PageSection,
    PageTable,
    Picture,
    Text,
    write_page,
)
from parales.post._profiles import profiles
from parales.post._qcriterion import qcriterion
from parales.post._slice import slice
from parales.post._spectrum import spectrum
from parales.post._statistics import statistics
from parales.post._streamlines import streamlines
from parales.readers.columns import ColumnChoice
from parales.terms.buoyancy import buoyant_scalars

Command = Callable[..., Result]


@for_each_run
@command
def report(
    run: Run,
    *,
    time: float | None = None,
    level: float | None = None,
    reference: PathName | None = None,
    columns: ColumnChoice | None = None,
    out: PathName | None = None,
) -> Result:
    """Write RUN/report.html, a single file with the settings, health checks, figures and timers.

    Fields are shown at `time`, by default that of the last snapshot. `level` is that of the Q
    surface and `reference` a table of dissipation. What cannot be drawn is explained on the page.
    `values` holds the `value`, `limit` and `passed` of each health check.
    """
    output = ResultWriter.of(run, run.path if out is None else out, "report", (".html",))
    if time is not None:
        run.snapshot(time)  # a wrong time is the caller's mistake, and no finding about the run
    if reference is not None and run.case.time.scheme == "steady":
        output.ignore("reference", "a steady run has no history of dissipation")
    if level is not None and run.case.dimension == 2:
        output.ignore("level", "a 2-D run has no Q surface")
    figures, found = PageSection("Figures"), {}
    with tempfile.TemporaryDirectory() as scratch:
        for title, draw in _commands(run, time, level, reference, columns).items():
            try:
                found[title] = result = draw(run, out=scratch)
            except ParalesError as error:
                if reference is not None and title == "Dissipation and energy":
                    raise
                figures.items.append(Finding(title, "not drawn", None, str(error)))
                output.say(f"{title}: not drawn. {error}")
            else:
                figures.items += _items(title, result) if output.comm.is_root else []
                if reference is not None and title == "Dissipation and energy":
                    output.say(result.messages[0])  # the columns that were taken

    def write() -> None:
        summary, checks = run.summary, _checks(run, found.get("Energy spectrum"))
        warnings = []
        for text in summary.get("warnings", ()):
            warnings.append(Finding(str(text), "warning", False, ""))
            output.say(f"Warning: {text}")
        for check in checks:
            measured = {"value": check.value, "limit": check.limit, "passed": check.passed}
            output.result.values[check.name] = measured
            if not check.passed:
                output.say(
                    f"{check.name}: {check.value:.3g}, above {check.limit:g}. {check.advice}"
                )
        verdicts = PageSection("Health", [_status(summary, run), *warnings, *map(_verdict, checks)])
        sections = [verdicts, _settings(run), figures, _cost(summary)]
        title = f"ParaLES report: {run.path.resolve().name}"
        write_page(output.add(output.suffix), title, _headline(run), sections)

    return output.finish(write)


def _commands(
    run: Run,
    time: float | None,
    level: float | None,
    reference: PathName | None,
    columns: ColumnChoice | None,
) -> dict[str, Command]:
    """The figures that mean something for this case."""
    case, commands = run.case, dict[str, Command]()
    if buoyant_scalars(case):  # convection leads with these
        if case.time.scheme != "steady":
            commands["History"] = history
        commands["Slice"] = partial(slice, time=time)
    if case.time.scheme != "steady":
        commands["Dissipation and energy"] = partial(
            dissipation, reference=reference, columns=columns
        )
        if endless_axes(case):
            commands["Energy spectrum"] = partial(spectrum, time=time)
    if case.dimension == 3:
        commands["Q-criterion"] = partial(qcriterion, time=time, level=level)
    else:
        commands["Streamlines"] = partial(streamlines, time=time)
    commands["Slice"] = partial(slice, time=time)
    if case.time.scheme == "steady":
        commands["Centre lines"] = partial(profiles, time=time)
    if case.statistics is not None or case.output.profiles is not None:
        commands["Statistics"] = statistics
    return commands


def _items(title: str, result: Result) -> list[Item]:
    caption = " ".join(f"{part.rstrip('.')}." for part in (title, *result.messages))
    pictures = [Picture(caption, f.read_bytes()) for f in result.files if f.suffix == ".png"]
    return [*pictures] or [Finding(title, "not drawn", None, " ".join(result.messages))]


def _checks(run: Run, spectra: Result | None) -> list[health.Check]:
    history, case = run.history, run.case
    if not len(history.get("time", ())):
        return []
    size = float(np.ptp(case.box, axis=1).max())
    tolerance = 1e-3 if case.solver.precision == "single" else 1e-6
    checks = [
        health.divergence(history, size, tolerance),
        health.energy_budget(history),
        health.model_share(history),
    ]
    pile_ups = [own["pile_up"] for own in spectra.values.values()] if spectra else []
    return checks + [health.pile_up(value) for value in pile_ups if np.isfinite(value)]


def _verdict(check: health.Check) -> Finding:
    evidence = f"{check.meaning} It should be at most {check.limit:g}."
    if not check.passed:
        evidence += f" {check.advice}"
    word = "passed" if check.passed else "look at this"
    return Finding(f"{check.name}: {check.value:.3g}", word, check.passed, evidence)


def _status(summary: Mapping[str, Any], run: Run) -> Finding:
    status = str(summary["status"])
    good = {"finished": True, "diverged": False, "failed": False}.get(status)
    where = f"Time {_cell(summary.get('time'))}, after {summary.get('steps')} steps"
    if run.case.time.scheme == "steady":
        where = "The steady solve"
    return Finding(where, status, good, str(summary.get("message") or ""))


def _headline(run: Run) -> str:
    case = run.case
    reynolds = case.fluid.reynolds  # with other units, 1/ν is no Reynolds number
    fluid = f"Re = {reynolds:g}" if reynolds else f"ν = {case.viscosity:.4g}"
    mesh = " × ".join(map(str, case.elements))
    return f"{mesh} elements, degree {case.degree}, δ = {case.method.delta:g}, {fluid}"


def _settings(run: Run) -> PageSection:
    case = run.case
    rows = [
        (
            name,
            f"{case.box[axis][0]:.6g} to {case.box[axis][1]:.6g}",
            str(case.elements[axis]),
            " to ".join(
                dict.fromkeys(f"{f(np.diff(case.breakpoints(axis))):.4g}" for f in (min, max))
            ),
            ", ".join(dict.fromkeys(case.face(axis, side).kind for side in (0, 1))),
        )
        for axis, name in enumerate(axis_names(case))
    ]
    mesh = PageTable("Mesh", ("Axis", "Extent", "Elements", "Width", "Boundary"), rows)
    method = Text(
        f"Degree {case.degree}, continuity {case.continuity}, δ = {case.method.delta:g}, "
        f"subgrid model {case.method.subgrid}, {case.method.quadrature} quadrature, "
        f"viscosity {case.viscosity:.6g}, time scheme {case.time.scheme}, {case.backend} backend."
    )
    return PageSection("Settings", [mesh, method, Listing("case.toml", run._text("case.toml"))])


def _cost(summary: Mapping[str, Any]) -> PageSection:
    timers = sorted(summary.get("timers", {}).items(), key=lambda entry: -entry[1])
    total = sum(seconds for _, seconds in timers) or 1.0
    shares = [(name, f"{seconds:.3g}", f"{seconds / total:.1%}") for name, seconds in timers]
    plain = {k: v for k, v in summary.items() if not isinstance(v, dict) and v not in (None, "")}
    plain.pop("warnings", None)  # they stand under Health
    entries = [(k, _cell(v)) for k, v in (plain | summary.get("versions", {})).items()]
    return PageSection(
        "Timers and summary",
        [
            PageTable("Where the time went", ("Part", "Seconds", "Share"), shares),
            PageTable("summary.json", ("Entry", "Value"), entries),
        ],
    )


def _cell(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
