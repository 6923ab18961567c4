"""Any column of the history, or any probe, against time and against frequency."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parales.analysis import Run
from parales.analysis.references import Curve, PathName, read_profiles
from parales.analysis.series import by_probe, with_wall_results
from parales.analysis.signals import Signal
from parales.arrays import Array
from parales.case.boundary import ends_of
from parales.errors import InputError
from parales.post import _style as style
from parales.post import _typesetting as typeset
from parales.post._arguments import Names, command, listed
from parales.post._figure import CurveOptions
from parales.post._output import Result, ResultWriter, Runs, first, open_runs, stacked
from parales.readers.columns import ColumnChoice
from parales.readers.text import nearest, quoted
from parales.units import plus_minus

_DECADES_SHOWN = 12
_NOT_QUANTITIES = ("time", "probe", "x", "y", "z")


@dataclass(frozen=True)
class _Series:
    """One curve: all that is drawn of it, and the part that is measured."""

    run: str
    quantity: str
    probe: int | None
    drawn: Signal
    measured: Signal

    @property
    def name(self) -> str:
        return self.quantity if self.probe is None else f"{self.quantity}_{self.probe}"


@command
def history(
    runs: Runs,
    *,
    quantity: Names = None,
    quantities: Names = None,
    probe: int | Sequence[int] | None = None,
    since: float | None = None,
    until: float | None = None,
    reference: PathName | None = None,
    columns: ColumnChoice | None = None,
    label: Names = None,
    labels: Names = None,
    out: PathName | None = None,
    **figure: Unpack[CurveOptions],
) -> Result:
    """Plot each `quantity` against time, beside its frequency spectrum.

    A quantity is a column of history.csv; `nusselt`, `friction_velocity` or `reynolds_tau`; or a
    column of probes.csv, at each `probe`. Means and spectra span `since` to `until`, by default
    from any statistics.start. `values[label][name]` holds `time`, `values`, `mean`, `mean_error`,
    `rms` and `frequency`. The name of u at probe 0 is `u_0`.
    """
    opened = open_runs(runs, listed(label, labels))
    output = ResultWriter.of(first(opened), out, "history", figure=figure)
    probes = None if probe is None else np.ravel(probe).tolist()

    def write() -> None:
        names, found = list(dict.fromkeys(listed(quantity, quantities))), list[_Series]()
        for run_label, run in opened.items():
            recorded = _Recorded(run, probes)
            names = names or recorded.leading()
            found += [
                own for name in names for own in recorded.series(run_label, name, since, until)
            ]
        if probes is not None and all(series.probe is None for series in found):
            output.ignore("probe", "none of these quantities is recorded at probes")
        truths = {}
        if reference is not None:
            truths = read_profiles(reference, "t", names, first(opened).case.viscosity, columns)
            output.cite(*truths.values())
        output.save_figure(_draw(found, names, truths))
        _save_tables(output, found)
        for series in found:
            _summarise(output, series)

    return output.finish(write)


class _Recorded:
    """A run's series. With `probes`, a name is looked for among the probes first."""

    def __init__(self, run: Run, probes: list[int] | None) -> None:
        self._run, self._chosen = run, probes
        self._history = with_wall_results(run._rows(), run.case)
        self._probes = by_probe(columns) if (columns := run.probes) else {}
        count = self._probes["time"].shape[1] if self._probes else 0
        if self._probes:
            velocity = [self._probes[name] for name in "uvw" if name in self._probes]
            self._probes.setdefault("speed", np.linalg.norm(velocity, axis=0))
        if unknown := [number for number in probes or () if number not in range(count)]:
            has = (
                f"Its probes are 0 to {count - 1}"
                if count
                else "A case lists them in output.probes"
            )
            raise InputError(f"{run.path} has no probe {unknown[0]}. {has}.")
        self._numbers = list(range(count)) if probes is None else [int(n) for n in probes]

    def leading(self) -> list[str]:
        """What a study of this flow is most likely about."""
        case, history = self._run.case, self._history
        if self._chosen is not None:
            return [name for name in "uvwp" if name in self._probes]
        if "nusselt" in history:
            return ["nusselt", "energy"]
        faces = tuple(f"_{axis}_{end}" for axis in "xyz" for end in ("min", "max"))
        on_bodies = [n for n in history if n.startswith("force_") and not n.endswith(faces)]
        if case.mesh.map is not None and len(walls := ends_of(case, "wall")) == 1:  # it is a body
            on_bodies += [f"force_{axis}_{case.face(*walls[0]).name}" for axis in "xy"]
        friction = ["reynolds_tau"] * ("reynolds_tau" in history)
        others = ["energy", "dissipation"] + ["u"] * bool(case.output.probes)
        return [*on_bodies[: case.dimension], *friction, *others][:3]

    def series(
        self, run: str, name: str, since: float | None, until: float | None
    ) -> list[_Series]:
        statistics, found = self._run.case.statistics, []
        for probe, whole in self._signals(name).items():
            end = math.inf if until is None else until
            measured = drawn = whole.between(-math.inf if since is None else since, end)
            if not len(drawn.time):
                span = (
                    f"t = {whole.time[0]:g} to {whole.time[-1]:g}" if len(whole.time) else "no time"
                )
                raise InputError(
                    f"{self._run.path} has {name} for {span}, and none in those times."
                )
            if since is None and statistics is not None and statistics.start < drawn.time[-1]:
                measured = drawn.between(statistics.start, end)
            found.append(_Series(run, name, probe, drawn, measured))
        return found

    def _signals(self, name: str) -> dict[int | None, Signal]:
        at_probes = [own for own in self._probes if own not in _NOT_QUANTITIES]
        if name in at_probes and (self._chosen is not None or name not in self._history):
            time, values = self._probes["time"], self._probes[name]
            return {n: Signal.of(time[:, n], values[:, n]) for n in self._numbers}
        if name in self._history:
            return {None: Signal.of(self._history["time"], self._history[name])}
        known = [own for own in (*self._history, *at_probes) if own != "time"]
        guess = f"Did you mean {match}? " if (match := nearest(name, known)) else ""
        raise InputError(
            f"{self._run.path} has no {quoted(name)}. {guess}It has {', '.join(known)}."
        )


def _summarise(output: ResultWriter, series: _Series) -> None:
    signal = series.measured
    measures = {name: getattr(signal, name) for name in ("mean", "mean_error", "rms", "frequency")}
    curve = {"time": series.drawn.time, "values": series.drawn.values}
    output.result.values.setdefault(series.run, {})[series.name] = curve | measures
    where = "" if series.probe is None else f" at probe {series.probe}"
    if not signal.duration:
        output.say(f"{series.run}: {series.quantity}{where} is {signal.mean:.6g}")
        return
    text = f"{series.run}: {series.quantity}{where} from t = {signal.time[0]:.4g} to "
    text += f"{signal.time[-1]:.4g} has the mean {plus_minus(signal.mean, signal.mean_error)}"
    text += f" and the r.m.s. fluctuation {signal.rms:.4g}"
    if math.isfinite(frequency := signal.frequency):
        text += f"; its spectrum peaks at f = {frequency:.5g}"
    output.say(text)


def _save_tables(output: ResultWriter, found: Sequence[_Series]) -> None:
    """One row for each sample, and for each frequency, of each series."""
    samples: dict[str, dict[str, dict[str, Array]]] = {}
    spectra: dict[str, dict[str, dict[str, Array]]] = {}
    for own in found:
        samples.setdefault(own.run, {})[own.name] = {
            "time": own.drawn.time,
            "value": own.drawn.values,
        }
        frequency, density = own.measured.spectrum
        spectra.setdefault(own.run, {})[own.name] = {"frequency": frequency, "density": density}
    for tables, variant in (samples, ""), (spectra, "_spectrum"):
        output.save_tables({run: stacked("quantity", own) for run, own in tables.items()}, variant)


def _draw(found: Sequence[_Series], names: Sequence[str], truths: Mapping[str, Curve]) -> Figure:
    """A row for each quantity."""
    figure, panels = style.new_figure(len(names), 2, (5.4, 3.6 if len(names) == 1 else 2.8))
    several_runs = len({own.run for own in found}) > 1
    for name, in_time, in_frequency in zip(names, panels[::2], panels[1::2], strict=True):
        row = [own for own in found if own.quantity == name]
        if name in truths:
            start, end = min(s.drawn.time[0] for s in row), max(s.drawn.time[-1] for s in row)
            truth = truths[name]
            style.draw_reference(in_time, truth.where((truth.x >= start) & (truth.x <= end + 1e-9)))
        for index, own in enumerate(row):
            parts = [typeset.label(own.run)] * (several_runs or own.probe is None)
            parts += [f"probe {own.probe}"] * (own.probe is not None)
            _draw_signal(in_time, own, ", ".join(parts), index)
        noise = style.round_off(own.drawn.values for own in row)
        limits = style.visible_range(*in_time.get_ylim(), noise)
        in_time.set(xlabel=typeset.symbol("time"), ylabel=typeset.symbol(name), ylim=limits)
        _draw_spectra(in_frequency, [own.measured for own in row], noise)
        if len(row) > 1 or name in truths or row[0].probe is not None:
            style.legend(in_time)
    return figure


def _draw_signal(axes: Axes, series: _Series, text: str, index: int) -> None:
    """With its mean, dotted over the times that it is taken from."""
    drawn, measured = series.drawn, series.measured
    marker = "o" if len(drawn.time) == 1 else ""
    axes.plot(
        drawn.time, drawn.values, label=text, linewidth=1.1, marker=marker, **style.line(index)
    )
    start, end = measured.time[[0, -1]]
    axes.hlines(measured.mean, start, end, style.colour(index), ":", linewidth=1)


def _draw_spectra(axes: Axes, signals: Sequence[Signal], noise: float) -> None:
    axes.set(xlabel="frequency $f$", ylabel="spectral density")
    for index, signal in enumerate(signals):
        frequency, density = signal.spectrum
        if len(frequency) > 2 and signal.rms > noise:
            axes.plot(frequency[1:], density[1:], linewidth=1.1, **style.line(index))
    if not axes.lines:
        axes.set(xticks=[], yticks=[])
        axes.text(0.5, 0.5, "constant, or too few steps", ha="center", transform=axes.transAxes)
        return
    heights = np.concatenate([line.get_ydata() for line in axes.lines])
    style.logarithmic(axes)
    axes.set_ylim(max(heights.min(), heights.max() * 10.0**-_DECADES_SHOWN) / 2, 3 * heights.max())
