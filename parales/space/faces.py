"""The faces of the domain: their geometry, and functions projected onto their trace spaces."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parales.arrays import Array, apply_along
from parales.banded import BandedCholesky
from parales.formula import Formula
from parales.space.field import Field
from parales.space.geometry import Geometry, Metric
from parales.sparse import Sparse
from parales.splines import points_per_element


def outer(lines: Sequence[Array]) -> Array:
    return reduce(np.multiply.outer, lines)


class WholeFace:
    """Gauss points on a face, as every rank sees it alike: none needs another to project onto it.

    Arrays keep the axis across the face, with one point along it.
    """

    def __init__(self, geometry: Geometry, axis: int, side: int) -> None:
        self.geometry, self.axis, self.side = geometry, axis, side
        self.sign = 1 if side else -1
        self._others = [along for along in range(geometry.dimension) if along != axis]

    @cached_property
    def _rules(self) -> list[list[Array]]:
        """Coordinates and weights along each axis."""
        count = points_per_element(self.geometry.axes[0].degree, "accurate")
        rules = [[np.ravel(part) for part in along.gauss(count)] for along in self.geometry.axes]
        rules[self.axis] = [self.geometry.axes[self.axis].breakpoints[[-self.side]], np.ones(1)]
        return rules

    @cached_property
    def metric(self) -> Metric:
        return self.geometry.at(np.ix_(*(points for points, _ in self._rules)))

    @cached_property
    def areas(self) -> Array:
        across = np.linalg.norm(self.metric.inverse[self.axis], axis=0)
        return np.asarray(
            outer([weights for _, weights in self._rules]) * self.metric.volume * across
        )

    def evaluate(self, formulas: Sequence[Formula], time: float, rate: bool = False) -> Array:
        """Formulas at the points, or their rates of change."""
        formulas = [formula.derivative("t") if rate else formula for formula in formulas]
        return self.metric.stack([f(**self.metric.coordinates, t=time) for f in formulas])

    @cached_property
    def _projectors(self) -> dict[tuple[int, int], tuple[Sparse, BandedCholesky]]:
        projectors = {}
        for along in self._others:
            points, weights = self._rules[along]
            for kind, basis in enumerate(self.geometry.axes[along].bases):
                tests = basis.sparse_collocation(points).T * weights
                projectors[along, kind] = tests, BandedCholesky(basis.sparse_mass)
        return projectors

    def trace(self, velocity: Sequence[ArrayLike] | Array) -> list[Array]:
        """For each component, the face's coefficients that come nearest to a Cartesian velocity."""
        traces = list(self.metric.box_velocity(list(velocity)))
        for component in range(len(traces)):
            for along in self._others:
                tests, mass = self._projectors[along, int(along == component)]
                traces[component] = mass.solve(apply_along(tests, traces[component], along), along)
        return traces

    @cached_property
    def flux_weights(self) -> Array:
        """The outward flux of each normal coefficient."""
        lines = [along.bases[0].integrals[: along.bases[0].size] for along in self.geometry.axes]
        lines[self.axis] = np.array([self.sign])
        return outer(lines)

    def write(self, field: Field, trace: ArrayLike) -> None:
        """Set this rank's share of a field's coefficients on the face."""
        places: list[Any] = []
        sources: list[Any] = []
        for along, (segment, kind) in enumerate(
            zip(field.space.segments, field.kinds, strict=True)
        ):
            indices = segment.indices(kind)
            end = self.side * (field.global_shape[along] - 1)
            places.append(np.flatnonzero(indices == end if along == self.axis else indices >= 0))
            sources.append(indices[places[-1]] * (along != self.axis))
        values = np.asarray(trace)
        field.coefficients[np.ix_(*places)] = values[np.ix_(*sources)] if values.ndim else values
