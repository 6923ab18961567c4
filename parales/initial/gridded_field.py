"""The loads of fields that are known on a grid. Each rank reads the points near its block."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod

import numpy as np

from parales.arrays import Array, apply_along
from parales.case import Case
from parales.errors import InputError
from parales.initial.gridded_file import GriddedField, open_gridded
from parales.space import Field, Segment, Space
from parales.space.geometry import Geometry
from parales.sparse import Sparse
from parales.splines import Axis, gauss_rule
from parales.stepping.solver import VELOCITY_NAMES

_STENCIL = 6  # points of the polynomial that fills each cell of the grid
_POINTS_PER_READ = 2**20


def add_gridded_loads(case: Case, space: Space, loads: Sequence[Field]) -> None:
    """Add this rank's integrals of `initial.array`: the velocity, then any scalars. Collective."""
    geometry, failure = Geometry(space.axes, case.mesh.map), None
    velocity, scalars = loads[: space.dimension], loads[space.dimension :]
    by_scalar = dict(zip(case.scalars, scalars, strict=False))
    try:
        with open_gridded(case, space.axes) as file:
            for name, gridded in file.fields.items():
                if name in by_scalar:
                    _integrate(gridded, geometry, None, [by_scalar[name]])
                elif name in VELOCITY_NAMES:
                    _integrate(gridded, geometry, VELOCITY_NAMES.index(name), velocity)
    except InputError as error:  # perhaps in this rank's part alone
        failure = error
    if failure := space.comm.first(failure):
        raise failure


def describe_gridded(case: Case, space: Space) -> tuple[str, list[str]]:
    """Which arrays `initial.array` gives, and any warnings about that choice."""
    with open_gridded(case, space.axes) as file:
        return f"initial.array: took {file}.", file.warnings


def _integrate(
    gridded: GriddedField, geometry: Geometry, component: int | None, loads: Sequence[Field]
) -> None:
    """Add a Cartesian `component` to the velocity's loads, or a scalar to its own."""
    matrices = list(map(_point_loads, loads[0].space.segments, gridded.lines))
    used = [np.bincount(np.hstack([m.columns for m in pair])) > 0 for pair in matrices]
    for window in _windows(used):
        data = gridded.read(window)
        if geometry.curved:
            lines = (line[cut] for line, cut in zip(gridded.lines, window, strict=True))
            metric = geometry.at(np.ix_(*lines))
            # For the velocity, the test functions' Piola transform moves onto the data.
            factors = [metric.volume] if component is None else metric.jacobian[component]
            parts = [(factor * data, load) for factor, load in zip(factors, loads, strict=True)]
        else:
            parts = [(data, loads[component or 0])]
        for values, load in parts:
            for axis, kind in reversed(list(enumerate(load.kinds))):
                values = apply_along(matrices[axis][kind][:, window[axis]], values, axis)
            load.coefficients += values


def _windows(used: list[Array]) -> Iterator[tuple[slice, ...]]:
    """Boxes of bounded size that cover the points in use."""
    plane = prod(int(along.sum()) for along in used[1:])
    longest = [max(1, _POINTS_PER_READ // plane), *map(len, used[1:])]
    return product(*map(_runs, used, longest))


def _runs(used: Array, longest: int) -> list[slice]:
    edges = np.flatnonzero(np.diff(used, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [slice(i, min(i + longest, end)) for at, end in edges for i in range(at, end, longest)]


def _point_loads(segment: Segment, line: Array) -> list[Sparse]:
    """For each kind, the exact integrals of the interpolant: [local function, grid point]."""
    own = segment.breakpoints
    cells = np.union1d(own, line[(line > own[0]) & (line < own[-1])])
    fractions, weights = gauss_rule((segment.axis.degree + _STENCIL) // 2 + 1)
    widths = np.diff(cells)[:, None]
    points, weights = (cells[:-1, None] + widths * fractions).ravel(), (widths * weights).ravel()
    weighted = weights[:, None] * _interpolation(segment.axis, line, points)
    return [segment.sparse_collocation(kind, points).T @ weighted for kind in (0, 1)]


def _interpolation(axis: Axis, line: Array, points: Array) -> Sparse:
    """Lagrange weights of the nearest grid points: [point, grid point]."""
    size = _STENCIL if axis.periodic else min(_STENCIL, len(line))
    first = np.searchsorted(line, points) - size // 2
    if not axis.periodic:
        first = np.clip(first, 0, len(line) - size)
    turns, nearest = np.divmod(first[:, None] + np.arange(size), len(line))
    nodes = line[nearest] + turns * axis.length
    weights = np.empty(nearest.shape)
    for own in range(size):
        others = np.delete(nodes, own, axis=1)
        factors = (points[:, None] - others) / (nodes[:, [own]] - others)
        weights[:, own] = factors.prod(axis=1)
    return Sparse((len(points), len(line)), np.arange(len(points))[:, None], nearest, weights)
