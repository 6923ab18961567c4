"""Integrals of formulas and fields over a box, a slab of elements at a time."""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from parales.arrays import Array, apply_along
from parales.space.field import Field
from parales.space.space import Space
from parales.sparse import Sparse

_POINTS_PER_SLAB = 2**17  # enough to hide Python's overhead, and few enough to stay in cache


class Quadrature:
    """A Gauss rule on this rank's elements. Iterate over it for `Slab`s of points."""

    def __init__(self, space: Space, count: int) -> None:
        self.space, self.count = space, count
        self.points, self.weights = zip(*(s.gauss(count) for s in space.segments), strict=True)
        self._matrices: dict[tuple[int, int, int], Sparse] = {}

    def __iter__(self) -> Iterator["Slab"]:
        return iter(self._slabs)

    @cached_property
    def _slabs(self) -> list["Slab"]:
        plane = prod(map(len, self.points[1:]))
        depth = self.count * max(1, _POINTS_PER_SLAB // (plane * self.count))
        firsts = range(0, len(self.points[0]), depth)
        return [Slab(self, slice(first, first + depth)) for first in firsts]

    def matrix(self, axis: int, kind: int, derivative: int = 0) -> Sparse:
        """The basis along one axis at the points: [point, local function]."""
        key = axis, kind, derivative
        if key not in self._matrices:
            segment = self.space.segments[axis]
            self._matrices[key] = segment.sparse_gauss_collocation(kind, self.count, derivative)
        return self._matrices[key]


class Slab:
    """The Gauss points of a few layers of elements."""

    def __init__(self, rule: Quadrature, layers: slice) -> None:
        self._rule = rule
        self._cuts = (layers, *[slice(None)] * (rule.space.dimension - 1))
        self.lines = [line[cut] for line, cut in zip(rule.points, self._cuts, strict=True)]
        self._weights = [line[cut] for line, cut in zip(rule.weights, self._cuts, strict=True)]
        self.shape = tuple(map(len, self.lines))
        #: x, y and z, shaped to broadcast against each other.
        self.coordinates = dict(zip("xyz", np.ix_(*self.lines), strict=False))
        self._layers: dict[tuple[int, int], tuple[slice, Sparse]] = {}

    def _across_layers(self, kind: int, derivative: int = 0) -> tuple[slice, Sparse]:
        """The planes that the slab touches, and their functions at its points: [point, plane]."""
        if (kind, derivative) not in self._layers:
            matrix = self._rule.matrix(0, kind, derivative)[self._cuts[0]]
            self._layers[kind, derivative] = matrix.span, matrix[:, matrix.span]
        return self._layers[kind, derivative]

    def values(self, field: Field, derivative: Sequence[int] = (0, 0, 0)) -> Array:
        planes, matrix = self._across_layers(field.kinds[0], derivative[0])
        values = apply_along(matrix, field.coefficients[planes], 0)
        for axis, kind in enumerate(field.kinds[1:], 1):
            values = apply_along(self._rule.matrix(axis, kind, derivative[axis]), values, axis)
        return values

    def integral(self, values: ArrayLike) -> float:
        values = np.broadcast_to(values, self.shape)
        return float(reduce(np.matmul, reversed(self._weights), values))
