"""Integrals of formulas and fields over a box, a slab of elements at a time."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, reduce
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from parales.arrays import Array, apply_along
from parales.space.field import Field
from parales.space.space import Space
from parales.sparse import Sparse

Function = Callable[..., ArrayLike]  # of the keywords x, y, z and t

_POINTS_PER_SLAB = 2**17  # enough to hide Python's overhead, and few enough to stay in cache


class Quadrature:
    """A Gauss rule on this rank's elements. Iterate over it for `Slab`s of points."""

    def __init__(self, space: Space, count: int) -> None:
        self.space, self.count = space, count
        self.points, self.weights = zip(*(s.gauss(count) for s in space.segments), strict=True)
        self._matrices: dict[tuple[int, int, int], Sparse] = {}
        self._tests: dict[tuple[int, int], Sparse] = {}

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

    def tests(self, axis: int, kind: int) -> Sparse:
        """The basis along one axis times the weights: [local function, point]."""
        if (axis, kind) not in self._tests:
            self._tests[axis, kind] = self.matrix(axis, kind).T * self.weights[axis]
        return self._tests[axis, kind]

    def add_loads(self, functions: Sequence[Function], loads: Sequence[Field], time: float) -> None:
        """Add (f, v) over this rank's elements to each load, for every basis function v."""
        for slab in self:
            for function, load in zip(functions, loads, strict=True):
                if not getattr(function, "is_zero", False):
                    slab.add_load(function(**slab.coordinates, t=time), load)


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
        self._layer_tests: dict[int, Sparse] = {}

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

    def add_load(self, values: ArrayLike, load: Field) -> None:
        """Add (values, v) over the slab to `load`, for every basis function v."""
        tested = np.asarray(values, dtype=float)
        tested = tested.reshape((1,) * (len(self.shape) - tested.ndim) + tested.shape)
        planes, tests = self._tests(load.kinds)
        for axis, test in reversed(list(enumerate(tests))):
            constant = tested.shape[axis] == 1
            tested = apply_along(test.sum(axis=1)[:, None] if constant else test, tested, axis)
        load.coefficients[planes] += tested

    def _tests(self, kinds: tuple[int, ...]) -> tuple[slice, list[Sparse]]:
        """The planes that the slab touches, and `Quadrature.tests` along each axis of the slab."""
        planes, matrix = self._across_layers(kinds[0])
        if kinds[0] not in self._layer_tests:
            self._layer_tests[kinds[0]] = matrix.T * self._weights[0]
        others = (self._rule.tests(axis, kind) for axis, kind in enumerate(kinds[1:], 1))
        return planes, [self._layer_tests[kinds[0]], *others]
