"""Slip, friction and element sizes on a wall, from the spline fields."""

from collections.abc import Sequence
from functools import cache
from math import sqrt
from typing import NamedTuple

import numpy as np

from parales.arrays import Array, apply_along
from parales.case import Case, Formula
from parales.case.boundary import End
from parales.space import Field, Space, element_size
from parales.space.geometry import Geometry
from parales.terms.nitsche import penalty

_MOST_ELEMENTS = 32  # that are sampled along each axis
_FRACTION = 0.37  # of each: the error of a spline vanishes at the middle or at the Gauss points


class WallState(NamedTuple):
    """Means over a wall. The arrays have an entry for each axis of the mesh."""

    slip: float
    friction_velocity: float
    #: That of the wall itself.
    speed: float
    widths: Array
    stresses: Array


class WallSample:
    """One point in each of some elements on a wall, the same on any number of ranks."""

    def __init__(self, case: Case, space: Space, geometry: Geometry, end: End) -> None:
        self._case, self._space, self._end = case, space, end
        self._matrix = cache(self._collocation)
        normal, side = end
        self._lines, widths = [], []
        for number, segment in enumerate(space.segments):
            axis, elements = segment.axis, np.asarray(segment.elements)
            if number == normal:
                elements, fraction = elements[elements == side * (axis.elements - 1)], float(side)
            else:
                stride = -(-axis.elements // _MOST_ELEMENTS)
                elements, fraction = elements[elements % stride == stride // 2], _FRACTION
            widths.append(axis.widths[elements])
            self._lines.append(axis.breakpoints[elements] + fraction * widths[-1])
        self._is_empty = not all(map(len, self._lines))
        if self._is_empty:
            return
        self._metric = metric = geometry.at(np.ix_(*self._lines))
        lengths, across = np.linalg.norm(metric.jacobian, axis=0), metric.inverse[normal]
        self._tangents = metric.jacobian / lengths
        self._inward = (1 - 2 * side) * across / np.linalg.norm(across, axis=0)
        self._widths = metric.stack(np.ix_(*widths)) * lengths
        self._areas = np.delete(self._widths, normal, axis=0).prod(axis=0)

    def state(self, velocity: Sequence[Field], time: float) -> WallState:
        """Collective."""
        dimension = self._space.dimension
        means = self._means(
            [] if self._is_empty else self._measures(velocity, time), 3 + 2 * dimension
        )
        slip, stress, speed = means[:3].tolist()
        widths, stresses = means[3:].reshape(2, dimension)
        return WallState(slip, sqrt(stress), speed, widths, stresses)

    def mismatch(self, scalar: Field, value: Formula, time: float) -> float:
        """The mean distance of a scalar from the value that it is held to. Collective."""
        found = []
        if not self._is_empty:
            found = [np.abs(self._values(scalar) - value(**self._points(scalar), t=time))]
        return float(self._means(found, 1)[0])

    def _measures(self, velocity: Sequence[Field], time: float) -> list[Array]:
        case, metric, inward = self._case, self._metric, self._inward
        values = [self._values(field) for field in velocity]
        axes = range(case.dimension) if case.mesh.map else [self._end[0]]
        derivatives = np.zeros((case.dimension, case.dimension, *metric.shape))
        for axis in axes:  # in a box, only those across the wall count
            derivatives[:, axis] = [self._values(field, axis) for field in velocity]
        gradient = metric.velocity_gradient(values, derivatives)
        own = metric.stack(
            [part(**self._points(velocity[0]), t=time) for part in case.face(*self._end).velocity]
        )
        slip = metric.velocity(values) - own
        sigma = penalty(case.degree, element_size(self._widths[self._end[0]], case.dimension))
        stress = case.viscosity * ((gradient * inward).sum(axis=1) + sigma * slip)
        stress -= (stress * inward).sum(axis=0) * inward
        along_axes = np.abs((stress[:, None] * self._tangents).sum(axis=0))
        sizes = (np.linalg.norm(vector, axis=0) for vector in (slip, stress, own))
        return [*sizes, *self._widths, *along_axes]

    def _points(self, field: Field) -> dict[str, Array]:
        """x, y and z in the laboratory, which differ from those of a moving mesh."""
        coordinates = self._metric.coordinates
        return dict(zip(coordinates, field.in_laboratory([*coordinates.values()]), strict=True))

    def _values(self, field: Field, derivative_along: int | None = None) -> Array:
        """The wall's own axis is contracted first, since that leaves a single layer."""
        values = field.coefficients
        for axis in sorted(range(values.ndim), key=lambda axis: axis != self._end[0]):
            used, matrix = self._matrix(axis, field.kinds[axis], int(axis == derivative_along))
            values = apply_along(matrix, values.take(used, axis), axis)
        return values

    def _collocation(self, axis: int, kind: int, derivative: int) -> tuple[Array, Array]:
        """The coefficients that the points use along an axis, and the matrix from them."""
        matrix = self._space.segments[axis].collocation(kind, self._lines[axis], derivative)
        used = np.flatnonzero(matrix.any(axis=0))
        return used, matrix[:, used]

    def _means(self, quantities: list[Array], count: int) -> Array:
        sums = np.zeros(count + 1)
        if quantities:
            sums[:] = [np.sum(self._areas * quantity) for quantity in (*quantities, 1.0)]
        sums = self._space.comm.sum(sums)
        return np.asarray(sums[:-1] / sums[-1])
