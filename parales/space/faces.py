"""The faces of the domain: their geometry, and functions projected onto their trace spaces."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parales.arrays import Array, apply_along
from parales.case import Formula
from parales.space.field import Field
from parales.space.geometry import Geometry
from parales.splines import points_per_element


def outer(lines: Sequence[Array]) -> Array:
    return reduce(np.multiply.outer, lines)


class Surface:
    """Gauss points on a face, with one point along `axis`. `lines` has coordinates and weights."""

    def __init__(
        self, geometry: Geometry, axis: int, side: int, lines: Sequence[tuple[Array, Array]]
    ) -> None:
        self.geometry, self.axis, self.side = geometry, axis, side
        self.sign = 1 if side else -1
        end = geometry.axes[axis].breakpoints[[-side]], np.ones(1)
        points, weights = zip(*lines[:axis], end, *lines[axis + 1 :], strict=True)
        self.lines = [np.ravel(along) for along in points]
        self.weights = [np.ravel(along) for along in weights]
        self.metric = geometry.at(np.ix_(*self.lines))
        #: How much thinner a layer along the face is in the domain than in the box.
        self.thinning = np.linalg.norm(self.metric.inverse[axis], axis=0)
        self.normal = self.sign * self.metric.inverse[axis] / self.thinning
        self.areas = outer(self.weights) * self.metric.volume * self.thinning

    def evaluate(self, formulas: Sequence[Formula], time: float) -> Array:
        return self.metric.stack(
            [formula(**self.metric.coordinates, t=time) for formula in formulas]
        )


class WholeFace(Surface):
    """A face as every rank sees it alike: no rank needs another to project onto it."""

    def __init__(self, geometry: Geometry, axis: int, side: int) -> None:
        count = points_per_element(geometry.axes[0].degree, "accurate")
        super().__init__(geometry, axis, side, [along.gauss(count) for along in geometry.axes])
        self._others = [along for along in range(geometry.dimension) if along != axis]

    @cached_property
    def _projectors(self) -> dict[tuple[int, int], Array]:
        projectors = {}
        for along in self._others:
            for kind, basis in enumerate(self.geometry.axes[along].bases):
                tests = basis.collocation(self.lines[along]).T * self.weights[along]
                projectors[along, kind] = np.linalg.solve(basis.mass, tests)
        return projectors

    def trace(self, velocity: Sequence[ArrayLike] | Array) -> list[Array]:
        """For each component, the face's coefficients that come nearest to a Cartesian velocity."""
        traces = list(self.metric.box_velocity(list(velocity)))
        for component in range(len(traces)):
            for along in self._others:
                projector = self._projectors[along, int(along == component)]
                traces[component] = apply_along(projector, traces[component], along)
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
