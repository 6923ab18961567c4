"""Whether a run starts suddenly, which trial steps tell."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf, sqrt

import numpy as np

from parales.errors import SolverError
from parales.space import Field
from parales.stepping.control import RADIANS_OF_PACE
from parales.stepping.solver import MarchingSolver, State

Row = Mapping[str, float]

_SMOOTH = 0.01  # the error of the first step, as a share of its change


def starts_suddenly(solver: MarchingSolver, step: float) -> bool:
    """Whether the first step gives another result than two of half its length. Collective."""
    start, case = solver.time, solver.equation.case
    moving = solver.rates().convection * step > 0.1
    modelled = any(face.model == "log-law" for face in case.boundary.values())
    if (
        moving
        and not modelled
        and solver.fastest_decay() * step < 4 * RADIANS_OF_PACE[solver.order]
    ):
        return False
    saved, results, rows = copy_of(solver.state()), [], []
    try:
        for shares in ([1.0], [0.5, 1.0]):
            for share in shares:
                solver.advance(start + share * step)
            results.append(copy_of(solver.state()).fields)
            rows.append(solver.diagnostics())
            solver.start(saved)
    except SolverError:
        solver.start(saved)
        return True
    velocity = list(saved.fields)[: case.dimension]
    return _walls_differ(solver, *rows) or any(
        _differ(solver, *([fields[name] for name in names] for fields in (saved.fields, *results)))
        for names in (velocity, *([name] for name in case.scalars))
    )


def _differ(
    solver: MarchingSolver, initial: list[Field], whole: list[Field], halves: list[Field]
) -> bool:
    old, rough, fine = (
        np.concatenate([field.owned for field in fields], axis=None)
        for fields in (initial, whole, halves)
    )
    parts = np.nan_to_num([np.abs(rough - fine), np.abs(fine - old), fine, -fine], nan=inf)
    error, change, top, bottom = solver.space.comm.max(parts.max(axis=1, initial=-inf))
    round_off = 30 * np.finfo(solver.equation.domain.dtype).eps * max(top, bottom)
    return not error < max(_SMOOTH * change, 1e-5 * (top + bottom), round_off, 1e-300)


def _walls_differ(solver: MarchingSolver, whole: Row, halves: Row) -> bool:
    """A small jump at a wall may be lost in a field's change, and yet be all of its flux."""
    case, axes = solver.equation.case, solver.space.axes
    area = solver.space.volume / min(axis.length for axis in axes)
    # The columns of one kind, and a diffusivity times the size of their field.
    forces = [f"force_{axis}_{face}" for axis in case.mesh.axes for face in case.boundary]
    kinds = [(forces, case.viscosity * area * sqrt(2 * halves["energy"]))]
    for name, scalar in case.scalars.items():
        size = max(halves[f"{name}_max"], -halves[f"{name}_min"])
        kinds.append(([f"{name}_flux_{face}" for face in case.boundary], scalar.diffusivity * size))
    width = min(axis.widths.min() for axis in axes)
    round_off = 1e3 * np.finfo(solver.equation.domain.dtype).eps / width
    for columns, size in kinds:
        values = np.array([[row.get(column, 0.0) for column in columns] for row in (whole, halves)])
        if not np.ptp(values, axis=0).max() <= max(
            _SMOOTH * np.abs(values).max(), round_off * size
        ):
            return True
    return False


def copy_of(state: State) -> State:
    fields = {
        name: Field(field.space, field.kinds, field.coefficients.copy(), field.shift.copy())
        for name, field in state.fields.items()
    }
    return replace(state, fields=fields, numbers=dict(state.numbers))
