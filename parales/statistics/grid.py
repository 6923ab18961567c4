"""Where statistics live: at points along the axes that are kept, averaged along the rest."""

from collections.abc import Collection

import numpy as np

from parales.arrays import Array, apply_along
from parales.space import Field, Space
from parales.storage.hdf5 import Block


class Grid:
    """Its arrays keep every axis, with length one if averaged, and may have more axes after them.

    Each rank holds the points in its own elements. A profile has k + 1 Gauss points in each
    element; a plane or a volume, which would be too large that way, has the midpoints.
    """

    def __init__(self, space: Space, averaged: Collection[int]) -> None:
        self.space = space
        self.averaged = tuple(sorted(averaged))
        self.kept = tuple(axis for axis in range(space.dimension) if axis not in averaged)
        self.count = space.degree + 1 if len(self.kept) == 1 else 1
        self.shape = tuple(
            len(segment.elements) * self.count if axis in self.kept else 1
            for axis, segment in enumerate(space.segments)
        )
        self._matrices: dict[tuple[int, int, int], Array] = {}
        self._masses: dict[tuple[int, int, int], Array] = {}

    def mean(self, field: Field, along: int | None = None) -> Array:
        """This rank's share of the mean, or of its derivative along a kept axis."""
        kinds = enumerate(field.kinds)
        return field.contract([self._matrix(a, kind, int(a == along)) for a, kind in kinds])

    def at_points(self, field: Field) -> Array:
        """Values along the kept axes, and still coefficients along the others."""
        values = np.asarray(field.coefficients, dtype=float)
        for axis in self.kept:
            values = apply_along(self._matrix(axis, field.kinds[axis], 0), values, axis)
        return values

    def mean_product(
        self, first: Array, second: Array, kinds: tuple[tuple[int, ...], tuple[int, ...]]
    ) -> Array:
        """This rank's share of the exact mean product of two fields, each given `at_points`."""
        for axis in self.averaged:
            second = apply_along(self.mass(axis, kinds[0][axis], kinds[1][axis]), second, axis)
        return np.asarray((first * second).sum(axis=self.averaged, keepdims=True))

    def mass(self, axis: int, test: int, trial: int) -> Array:
        """The local mass matrix, divided by the length of the axis."""
        if (axis, test, trial) not in self._masses:
            segment = self.space.segments[axis]
            self._masses[axis, test, trial] = segment.products(test, trial) / segment.axis.length
        return self._masses[axis, test, trial]

    def sum_shares(self, values: Array) -> Array:
        """Add up, in place, the shares of the ranks that have the same points. Collective."""
        for axis in self.averaged:
            self.space.decomposition.lines[axis].reduce_in_place(values)
        return values

    def block(self, values: Array, *, squeezed: bool = False) -> Block:
        """A view for a file. Of the ranks that have the same points, the first stands for all."""
        split, dimension = self.space.decomposition, self.space.dimension
        own = [slice(0 if a in self.averaged and at else None) for a, at in enumerate(split.place)]
        shape = [n * self.count if a in self.kept else 1 for a, n in enumerate(self.space.elements)]
        return Block(
            values[tuple(own)],
            (*shape, *values.shape[dimension:]),
            start=split.elements[0].start * self.count if 0 in self.kept else 0,
            line=split.lines[1],
            dropped=self.averaged if squeezed else (),
        )

    def coordinates(self) -> dict[str, Array]:
        """The points of each whole kept axis, and weights that integrate over it."""
        found = {}
        for axis in self.kept:
            points, weights = self.space.axes[axis].gauss(self.count)
            found[f"points/{'xyz'[axis]}"] = points.ravel()
            found[f"weights/{'xyz'[axis]}"] = weights.ravel()
        return found

    def _matrix(self, axis: int, kind: int, derivative: int) -> Array:
        if (key := (axis, kind, derivative)) not in self._matrices:
            segment, exact = self.space.segments[axis], self.space.degree + 1
            if axis in self.kept:
                self._matrices[key] = segment.gauss_collocation(kind, self.count, derivative)
            else:
                weights = segment.gauss(exact)[1][None] / segment.axis.length
                self._matrices[key] = weights @ segment.gauss_collocation(kind, exact)
        return self._matrices[key]
