"""Averages in a box, which are exact: along an averaged axis, ⟨a b⟩ = aᵀ M b / length."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from parales.arrays import Array, apply_along
from parales.space import Field
from parales.splines import gauss_rule
from parales.statistics.averager import Density, PointSet, slabs
from parales.statistics.grid import AveragingGrid
from parales.stepping.solver import VELOCITY_NAMES

_PROFILE_POINTS = 128  # in a slab: a Gram matrix grows as their square

#: A kind of basis, and the order of a derivative.
_Basis = tuple[int, int]


class _Spline(NamedTuple):
    """A field, or its derivative `along` an axis."""

    #: The coefficients that the slab uses, with the kept axes first.
    coefficients: Array
    kinds: tuple[int, ...]
    along: int | None
    #: What has been made of these coefficients, by the steps that were taken.
    partial: dict[tuple[object, ...], Array]

    def basis(self, axis: int) -> _Basis:
        return self.kinds[axis], int(axis == self.along)


class _ExactEvaluator:
    """See `parales.statistics.averager.Evaluator`. It keeps partial results, for one instant."""

    def __init__(self, grid: AveragingGrid, points: PointSet, integrals: dict[int, Array]) -> None:
        self._grid, self._points, self._integrals = grid, points, integrals
        self._length = np.prod([grid.space.axes[axis].length for axis in grid.averaged])
        self._order = (*grid.kept, *grid.averaged)
        self._valued: dict[Field, _Spline] = {}

    def scalar(self, field: Field, level: float = 0.0) -> _Spline:
        coefficients = self._points.coefficients(field, level, self._order)
        return _Spline(coefficients, field.kinds, None, {})

    def vector(self, fields: Sequence[Field]) -> list[_Spline]:
        self._valued = {field: self.scalar(field) for field in fields}
        return list(self._valued.values())

    def gradient(self, field: Field) -> list[_Spline]:
        spline = self._valued.get(field) or self.scalar(field)
        return [spline._replace(along=axis) for axis in range(len(field.kinds))]

    def vector_gradient(self, fields: Sequence[Field]) -> list[list[_Spline]]:
        return [self.gradient(field) for field in fields]

    def mean(self, spline: _Spline) -> Array:
        key = ("mean", *map(spline.basis, self._grid.averaged))
        if key not in spline.partial:
            values = spline.coefficients
            for axis in reversed(self._grid.averaged):
                line = self._integrals[axis][spline.basis(axis)]
                values = (values.reshape(-1, len(line)) @ line).reshape(values.shape[:-1])
            spline.partial[key] = values
        return self._on_the_grid(self._at_points(spline.partial[key], spline))

    def product(self, first: _Spline, second: _Spline) -> Array:
        kept, weighted = self._grid.kept, self._weighted(first, second)
        if len(kept) == 1:
            # A profile has k + 1 points for each coefficient, so it is cheaper to multiply those.
            lines = (each.reshape(len(each), -1) for each in (first.coefficients, weighted))
            gram = next(lines) @ next(lines).T
            left = self._at_points(gram, first)
            right = self._points.matrix(kept[0], *second.basis(kept[0]))
            terms = left[right.rows, right.columns] * right.values
            return self._on_the_grid(np.bincount(right.rows, terms, len(right)))
        key = ("points", *map(first.basis, kept))
        if key not in first.partial:
            first.partial[key] = self._at_points(first.coefficients, first)
        axes = list(range(weighted.ndim))
        both = first.partial[key], axes, self._at_points(weighted, second), axes
        return self._on_the_grid(np.einsum(*both, axes[: len(kept)]))

    def _weighted(self, test: _Spline, trial: _Spline) -> Array:
        """The coefficients of `trial`, times the mass matrix of each averaged axis."""
        values, key = trial.coefficients, tuple[object, ...]()
        for axis in self._grid.averaged:
            kinds, orders = zip(test.basis(axis), trial.basis(axis), strict=True)
            if (key := (*key, kinds, orders)) not in trial.partial:
                mass = self._grid.space.segments[axis].sparse_products(*kinds, orders)
                trial.partial[key] = apply_along(mass, values, self._order.index(axis))
            values = trial.partial[key]
        return values

    def _at_points(self, values: Array, spline: _Spline) -> Array:
        for place, axis in enumerate(self._grid.kept):
            values = apply_along(self._points.matrix(axis, *spline.basis(axis)), values, place)
        return values

    def _on_the_grid(self, integrals: Array) -> Array:
        return np.expand_dims(integrals / self._length, self._grid.averaged)


class ExactAverager:
    """See `parales.statistics.averager.Averager`."""

    def __init__(self, grid: AveragingGrid) -> None:
        self.grid, segments = grid, grid.space.segments
        self.components = VELOCITY_NAMES[: grid.space.dimension]
        self.directions = {axis: "xyz"[axis] for axis in grid.kept}
        self.densities: Sequence[Density] = ()
        # S0 sums to one, so the column sums of a mass matrix are the functions' integrals.
        self._integrals = {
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
        deepest = _PROFILE_POINTS if len(grid.kept) == 1 else shape[self._cut_axis]
        cuts = slabs(shape, self._cut_axis, deepest) if grid.kept else [slice(None)]
        self._slabs = [self.points(cut) for cut in cuts]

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
        evaluators = (_ExactEvaluator(self.grid, slab, self._integrals) for slab in self._slabs)
        parts = [np.stack(columns(evaluator), axis=-1) for evaluator in evaluators]
        return self.grid.sum_shares(np.ascontiguousarray(np.concatenate(parts, self._cut_axis)))

    def positions(self) -> dict[str, Array]:
        return {}
