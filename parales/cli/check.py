"""`parales check`."""

from math import prod
from typing import Annotated

import typer

from parales import resources as budget
from parales.case import Case
from parales.case.boundary import ends_of
from parales.cli.loading import describe, load_case
from parales.cli.options import CaseName, Settings
from parales.forecast.advice import suits_the_les_preset
from parales.forecast.steps import predicted_steps
from parales.output.warnings.inputs import input_warnings
from parales.parallel.communicator import Communicator
from parales.parallel.decomposition import process_grid
from parales.units import counted, duration, size

app = typer.Typer(add_completion=False)
_NOTABLE_BYTES = 20e6
_MOST_SURVEYED = 2**26  # elements


@app.command()
def check(
    case: CaseName,
    settings: Settings = None,
    ranks: Annotated[
        int, typer.Option(metavar="N", min=1, max=1 << 20, help="Plan for N ranks; start none.")
    ] = 1,
) -> None:
    """Check a case, and print its unknowns, memory, decomposition and an estimated cost."""
    loaded = load_case(case, settings)
    loaded.require_callables()
    rows = _layout(loaded, ranks)
    _validate(loaded)
    bodies, doubts = _bodies(loaded)
    rows |= bodies | _cost(loaded, ranks)
    if suits_the_les_preset(loaded):
        rows["advice"] = (
            'for turbulence on this mesh, method.preset = "les" is usually more accurate and faster'
        )
    print(f"{loaded.name} is a valid case: {describe(loaded, ranks)}")
    for title, text in rows.items():
        print(f"  {title:14} {text}")
    for text in loaded._notes:
        print(text)
    for text in (*input_warnings(loaded), *doubts):
        print(f"Warning: {text}")


def _validate(case: Case) -> None:
    """The refusals that a run makes only once it has its mesh."""
    if case.backend == "petsc":
        from parales.assembled import validate

        validate(case)
    elif ends_of(case, "inflow"):
        from parales.inlets import signals_of
        from parales.space import space_of
        from parales.space.geometry import Geometry
        from parales.terms.inflow import NormalInflow

        axes = space_of(case, Communicator()).axes
        NormalInflow(case, Geometry(axes, None)).traces(0.0)
        signals_of(case, axes)


def _bodies(case: Case) -> tuple[dict[str, str], list[str]]:
    """The elements across each body, and warnings. Bodies that a run would refuse are refused."""
    if not case.bodies:
        return {}, []
    if prod(case.elements) > _MOST_SURVEYED:
        text = "not inspected: the mesh is too large for one process. The run does that."
        return {"bodies": text}, []
    from parales.forms import Domain
    from parales.space import space_of
    from parales.terms.bodies.immersion import survey_of

    survey = survey_of(case, Domain(case, space_of(case, Communicator())))[-1]
    rows = zip(case.bodies, survey.spans.tolist(), survey.volumes, survey.areas, strict=True)
    return {
        f"body {name}": f"{_by(spans)} elements across; volume {volume:.4g}, surface {area:.4g}"
        for name, spans, volume, area in rows
    }, survey.warnings()


def _layout(case: Case, ranks: int) -> dict[str, str]:
    repeats = case.degree - case.continuity
    # The sizes of S0 and S1 along each axis.
    sizes = [
        [count * repeats + (0 if periodic else case.continuity + 1 + extra) for extra in (0, 1)]
        for count, periodic in zip(case.elements, case.periodic, strict=True)
    ]
    pressure = prod(s0 for s0, _ in sizes)
    velocity = sum(pressure // s0 * s1 for s0, s1 in sizes)
    scalars = f", {pressure * len(case.scalars):,} scalar" if case.scalars else ""
    grid = process_grid(case.elements, ranks)
    block = [-(-count // parts) for count, parts in zip(case.elements, grid, strict=True)]
    return {
        "unknowns": f"{velocity:,} velocity, {pressure:,} pressure{scalars}",
        "decomposition": f"{_by(grid)} ranks, with blocks of up to {_by(block)} elements",
    }


def _by(counts: "list[int] | tuple[int, ...]") -> str:
    return " x ".join(map(str, counts))


def _cost(case: Case, ranks: int) -> dict[str, str]:
    estimate, free = budget.estimate(case, ranks), budget.free_memory()
    total = estimate.bytes_per_rank * ranks + estimate.shared_bytes
    memory = f"{size(estimate.bytes_per_rank)} a rank, {size(total)} in all"
    if free is not None and total > free:
        memory += f"; too much for this machine, which has {size(free)} free"
    count, doubt = predicted_steps(case), ""
    if case.initial.from_run or case.initial.array is not None:
        doubt = " that has not read the stored flow"
    steps = "nonlinear solve" if case.time.scheme == "steady" else "step"
    set_up = f"about {duration(estimate.seconds_to_start)}"
    if estimate.shared_bytes > _NOTABLE_BYTES:
        set_up += f", with up to {size(estimate.shared_bytes)} more on a node for dense transforms"
    return {
        "memory": memory,
        "set-up": set_up,
        "cost": f"about {counted(round(count), steps)} of "
        f"{duration(estimate.seconds_per_step)}: "
        f"{duration(count * estimate.seconds_per_step)}, by a model{doubt}",
    }
