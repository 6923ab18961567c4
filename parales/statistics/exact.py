"""Averages in a box, which are exact: along an averaged axis, ⟨a b⟩ = aᵀ M b / length."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from parales.arrays import Array, apply_along
from parales.space import Field
from parales.splines import gauss_rule
from parales.statistics.averager import PointSet, slabs
from parales.statistics.grid import AveragingGrid
from parales.stepping.solver import VELOCITY_NAMES

#: For each averaged axis, the kind of basis and the order of the derivative.
_Bases = tuple[tuple[int, int], ...]


class _Spline:
    """A field or its derivative `along` an axis."""

    def __init__(
        self, points: PointSet, coefficients: Array, kinds: Sequence[int], along: int | None
    ) -> None:
        self.points, self.coefficients, self.kinds, self.along = points, coefficients, kinds, along
        #: `values` times the mass matrices of the first so many averaged axes, by test bases.
        self.weighted: dict[_Bases, Array] = {}

    def basis(self, axis: int) -> tuple[int, int]:
        return self.kinds[axis], int(axis == self.along)

    @cached_property
    def values(self) -> Array:
        """At points along the kept axes, and still coefficients along the others."""
        return self.points.values(self.coefficients, self.kinds, self.along)


class _ExactEvaluator:
    """See `parales.statistics.averager.Evaluator`."""

    def __init__(self, grid: AveragingGrid, points: PointSet, integrals: dict[int, Array]) -> None:
        self._grid, self._points, self._integrals = grid, points, integrals
        self._length = np.prod([grid.space.axes[axis].length for axis in grid.averaged])

    def scalar(self, field: Field, level: float = 0.0) -> _Spline:
        return _Spline(self._points, self._points.coefficients(field, level), field.kinds, None)

    def vector(self, fields: Sequence[Field]) -> list[_Spline]:
        return [self.scalar(field) for field in fields]

    def gradient(self, field: Field) -> list[_Spline]:
        block = self._points.coefficients(field)
        return [_Spline(self._points, block, field.kinds, axis) for axis in range(block.ndim)]

    def vector_gradient(self, fields: Sequence[Field]) -> list[list[_Spline]]:
        return [self.gradient(field) for field in fields]

    def mean(self, spline: _Spline) -> Array:
        values = spline.coefficients
        for axis in self._grid.averaged:
            values = apply_along(self._integrals[axis][spline.basis(axis)][None], values, axis)
        return np.asarray(self._points.values(values, spline.kinds, spline.along) / self._length)

    def product(self, first: _Spline, second: _Spline) -> Array:
        grid, weighted = self._grid, second.values
        tests: _Bases = ()
        for axis in grid.averaged:
            tests += (first.basis(axis),)
            if tests not in second.weighted:
                (test, order), (trial, trial_order) = tests[-1], second.basis(axis)
                mass = grid.space.segments[axis].sparse_products(test, trial, (order, trial_order))
                second.weighted[tests] = apply_along(mass, weighted, axis)
            weighted = second.weighted[tests]
        axes = list(range(weighted.ndim))
        total = np.einsum(first.values, axes, weighted, axes, list(grid.kept))
        return np.expand_dims(total / self._length, grid.averaged)


class ExactAverager:
    """See `parales.statistics.averager.Averager`."""

    def __init__(self, grid: AveragingGrid) -> None:
        self.grid, segments = grid, grid.space.segments
        self.components = VELOCITY_NAMES[: grid.space.dimension]
        self.directions = {axis: "xyz"[axis] for axis in grid.kept}
        # S0 sums to one, so the column sums of a mass matrix are the functions' integrals.
        integrals = {
            axis: np.array(
                [
                    [segments[axis].sparse_products(0, kind, (0, n)).sum(axis=0) for n in (0, 1)]
                    for kind in (0, 1)
                ]
            )
            for axis in grid.averaged
        }
        self._cut_axis = grid.kept[0] if grid.kept else 0
        shape = [n if a in grid.kept else segments[a].extent for a, n in enumerate(grid.shape)]
        cuts = slabs(shape, self._cut_axis) if grid.kept else [slice(None)]
        self._slabs = [_ExactEvaluator(grid, self.points(cut), integrals) for cut in cuts]

    def points(self, cut: slice = slice(None)) -> PointSet:
        """Those of the kept axes, with a cut along the first."""
        grid = self.grid
        places: list[tuple[Array, Array] | None] = [None] * grid.space.dimension
        for axis in grid.kept:
            elements = grid.space.segments[axis].elements
            fractions = np.tile(gauss_rule(grid.count)[0], len(elements))
            part = cut if axis == self._cut_axis else slice(None)
            places[axis] = np.repeat(elements, grid.count)[part], fractions[part]
        return PointSet(grid.space.segments, places)

    def average(self, columns: Callable[[_ExactEvaluator], Sequence[Array]]) -> Array:
        parts = [np.stack(columns(slab), axis=-1) for slab in self._slabs]
        return self.grid.sum_shares(np.ascontiguousarray(np.concatenate(parts, self._cut_axis)))

    def positions(self) -> dict[str, Array]:
        return {}
