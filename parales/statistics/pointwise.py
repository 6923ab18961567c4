"""Averages by quadrature: on curved domains, on walls, and of powers above the second."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parales.arrays import Array
from parales.space import Field, Segment
from parales.space.faces import outer
from parales.space.geometry import Geometry, multiply
from parales.splines import gauss_rule
from parales.statistics.averager import Density, PointSet, slabs
from parales.statistics.components import CYLINDRICAL, find_revolution
from parales.statistics.grid import AveragingGrid
from parales.stepping.solver import VELOCITY_NAMES


class LineRule(NamedTuple):
    """Quadrature points along one axis of a rank's block."""

    elements: Array
    #: Of each element's width.
    fractions: Array
    weights: Array

    @classmethod
    def repeated(cls, segment: Segment, fractions: Array, weights: Array) -> "LineRule":
        """One rule on the unit interval, in every element."""
        elements, count = np.repeat(segment.elements, len(fractions)), len(segment.elements)
        weights = np.tile(weights, count) * segment.axis.widths[elements]
        return cls(elements, np.tile(fractions, count), weights)


class PointEvaluator:
    """See `parales.statistics.averager.Evaluator`. Its operands are values at the points."""

    def __init__(
        self, averager: "PointwiseAverager", rules: Sequence[LineRule], cut: slice
    ) -> None:
        self._averager, self._grid, space = averager, averager.grid, averager.grid.space
        self._curved, self._cut = (
            averager.geometry.curved,
            cut if 0 in self._grid.kept else slice(1),
        )
        rules = [LineRule(*(part[cut] for part in rules[0])), *rules[1:]]
        self._places = [rule[:2] for rule in rules]
        self._points = PointSet(space.segments, self._places)
        self._layers: dict[tuple[int, int, float], PointSet] = {}
        lines = [
            axis.breakpoints[rule.elements] + rule.fractions * axis.widths[rule.elements]
            for axis, rule in zip(space.axes, rules, strict=True)
        ]
        self.metric = averager.geometry.at(np.ix_(*lines))
        # A kept axis needs no weights, and so takes no room unless they vary along it.
        along = [np.ones(1) if a in self._grid.kept else r.weights for a, r in enumerate(rules)]
        self._weights = outer(along) * self.metric.volume
        for density in averager.densities:
            self._weights = self._weights * density(self.metric)
        if np.ptp(self._weights) == 0:  # a product of two factors is much faster than one of three
            self._weights = self._weights.ravel()[:1]

    def part_of(self, array: Array) -> Array:
        """This slab's part of an array on the grid."""
        return array[self._cut]

    def scalar(self, field: Field, level: float = 0.0) -> Array:
        return self._points.values(self._points.coefficients(field, level), field.kinds)

    def box_derivative(self, field: Field, axis: int) -> Array:
        return self._points.values(self._points.coefficients(field), field.kinds, axis)

    def on_layer(self, field: Field, axis: int, element: int, fraction: float) -> Array:
        """A field at the points moved along `axis`, to one place in an element."""
        if (key := (axis, element, fraction)) not in self._layers:
            places = [*self._places]
            places[axis] = np.array([element]), np.array([fraction])
            self._layers[key] = PointSet(self._grid.space.segments, places)
        return self._layers[key].values(self._layers[key].coefficients(field), field.kinds)

    def in_components(self, cartesian: Sequence[Array]) -> Sequence[Array]:
        """A vector in the averager's components."""
        return cartesian if self._basis is None else list(multiply(self._basis, cartesian))

    def vector(self, fields: Sequence[Field]) -> Sequence[Array]:
        parts = [self.scalar(field) for field in fields]
        return self.in_components(list(self.metric.velocity(parts))) if self._curved else parts

    def gradient(self, field: Field) -> Sequence[Array]:
        to_cartesian = self.metric.inverse.swapaxes(0, 1)
        return self.in_components(list(multiply(to_cartesian, self._box_gradient(field))))

    def vector_gradient(self, fields: Sequence[Field]) -> Sequence[Sequence[Array]]:
        tensor = np.array([self._box_gradient(field) for field in fields])
        if self._curved:
            tensor = self.metric.velocity_gradient([self.scalar(field) for field in fields], tensor)
        if (basis := self._basis) is not None:
            tensor = np.einsum("bj...,aj...->ab...", basis, multiply(basis, tensor))
        return [list(row) for row in tensor]

    def mean(self, *factors: Array) -> Array:
        """Of the product of arrays that have a value at every point."""
        axes = list(range(self._grid.space.dimension))
        terms = [part for factor in factors for part in (factor, axes)]
        if self._weights.size == 1:
            total = np.einsum(*terms, list(self._grid.kept)) * self._weights.item()
        else:
            total = np.einsum(*terms, self._weights, axes, list(self._grid.kept))
        return np.expand_dims(total, self._grid.averaged)

    product = mean

    def _box_gradient(self, field: Field) -> list[Array]:
        return [self.box_derivative(field, axis) for axis in range(len(field.kinds))]

    @cached_property
    def _basis(self) -> Array | None:
        revolution = self._averager.revolution
        return None if revolution is None else revolution.basis(self.metric.position)


class PointwiseAverager:
    """See `parales.statistics.averager.Averager`.

    Points count by their physical volume, times any `densities`. Where these leave no weight, the
    average is NaN. An averaged axis has k + 2 Gauss points an element, unless `rules` names it.
    """

    def __init__(
        self,
        grid: AveragingGrid,
        geometry: Geometry,
        rules: Mapping[int, LineRule] | None = None,
        densities: Sequence[Density] = (),
    ) -> None:
        self.grid, self.geometry, self.densities, space = grid, geometry, densities, grid.space
        self.revolution = find_revolution(geometry, grid.averaged)
        self.components = (CYLINDRICAL if self.revolution else VELOCITY_NAMES)[: space.dimension]
        varying = range(space.dimension) if geometry.curved else grid.kept
        names = CYLINDRICAL if self.revolution else "xyz"
        self.directions = {axis: names[axis] for axis in varying}
        counts = [
            grid.count if a in grid.kept else space.degree + 2 for a in range(len(grid.shape))
        ]
        lines = [
            (rules or {}).get(axis) or LineRule.repeated(segment, *gauss_rule(counts[axis]))
            for axis, segment in enumerate(space.segments)
        ]
        cuts = slabs([len(line.elements) for line in lines], 0)
        self._slabs = [PointEvaluator(self, lines, cut) for cut in cuts]
        total = self._sums(lambda slab: [slab.mean(np.broadcast_to(1.0, slab.metric.shape))])
        self._total = np.where(total > 0, total, np.nan)

    def average(self, columns: Callable[[PointEvaluator], Sequence[Array]]) -> Array:
        return np.asarray(self._sums(columns) / self._total)

    def positions(self) -> dict[str, Array]:
        if not self.geometry.curved:
            return {}
        names, revolution = (
            [f"position/{a}" for a in "xyz"[: self.geometry.dimension]],
            self.revolution,
        )
        if revolution is not None:
            names = ["radius", *names[revolution.axis : revolution.axis + 1]]

        def columns(slab: PointEvaluator) -> list[Array]:
            position = slab.metric.position
            if revolution is not None:
                axial = position[revolution.axis : revolution.axis + 1]
                position = np.array([revolution.radius(position), *axial])
            return [slab.mean(coordinate) for coordinate in position]

        return dict(zip(names, np.moveaxis(self.average(columns), -1, 0), strict=True))

    def _sums(self, columns: Callable[[PointEvaluator], Sequence[Array]]) -> Array:
        parts = [np.stack(columns(slab), axis=-1) for slab in self._slabs]
        whole = np.concatenate(parts) if 0 in self.grid.kept else np.sum(parts, axis=0)
        return self.grid.sum_shares(np.ascontiguousarray(whole))
