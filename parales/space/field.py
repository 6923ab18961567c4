"""A scalar spline, distributed by blocks."""

from collections.abc import Sequence
from math import prod
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from parales.arrays import Array, Matrix, apply_along
from parales.space.halo import sum_halo, update_halo
from parales.sparse import Sparse

if TYPE_CHECKING:
    from parales.space.space import Space

_NUMBERS_AT_ONCE = 2**16  # that are copied to double precision


class Field:
    """A velocity component, the pressure or a scalar, in the coordinates of the box.

    `kinds` names the basis along each axis. `coefficients` holds this rank's block with its
    halo, in the shape `space.extent`; it may be a view of a solver's own memory. If the mesh has
    moved by `shift`, the point x of the laboratory lies at x - shift on it.
    """

    def __init__(
        self,
        space: "Space",
        kinds: tuple[int, ...],
        coefficients: Array | None = None,
        shift: Array | None = None,
    ) -> None:
        self.space, self.kinds = space, kinds
        self.coefficients = np.zeros(space.extent) if coefficients is None else coefficients
        self.shift = np.zeros(space.dimension) if shift is None else shift
        self._parts = list(zip(space.segments, kinds, strict=True))

    def __repr__(self) -> str:
        return f"Field({' x '.join(map(str, self.global_shape))} coefficients)"

    @property
    def global_shape(self) -> tuple[int, ...]:
        return tuple(segment.axis.bases[kind].size for segment, kind in self._parts)

    @property
    def owned_slices(self) -> tuple[slice, ...]:
        """Where `owned` lies in the global array."""
        ranges = (segment.owned(kind) for segment, kind in self._parts)
        return tuple(slice(owned.start, owned.stop) for owned in ranges)

    @property
    def owned(self) -> Array:
        """A view of the coefficients without the halo. After writing it, call `update_halo`."""
        return self.coefficients[tuple(slice(s.stop - s.start) for s in self.owned_slices)]

    def copy(self) -> "Field":
        """An independent copy, in double precision."""
        return Field(self.space, self.kinds, self.coefficients.astype(float), self.shift.copy())

    def shares_mesh_with(self, other: "Field") -> bool:
        return self.space is other.space and np.array_equal(self.shift, other.shift)

    def on_mesh(self, coordinates: Sequence[Array] | Array) -> list[Array]:
        """Where points of the laboratory lie on the mesh, from one array for each axis."""
        return self._moved(coordinates, -self.shift)

    def in_laboratory(self, coordinates: Sequence[Array] | Array) -> list[Array]:
        """The inverse of `on_mesh`."""
        return self._moved(coordinates, self.shift)

    def _moved(self, coordinates: Sequence[Array] | Array, by: Array) -> list[Array]:
        return [
            axis.breakpoints[0] + (x + shift - axis.breakpoints[0]) % axis.length if shift else x
            for axis, x, shift in zip(self.space.axes, coordinates, by, strict=True)
        ]

    def update_halo(self) -> None:
        """Fill the halo from its owners. Collective."""
        for axis, (segment, kind) in enumerate(self._parts):
            update_halo(self.coefficients, axis, segment, kind)

    def sum_halo(self) -> None:
        """Turn integrals over each rank's elements into integrals over all. Collective."""
        for axis, (segment, kind) in enumerate(self._parts):
            sum_halo(self.coefficients, axis, segment, kind)
        self.update_halo()

    def contract(self, matrices: Sequence[Matrix]) -> Array:
        """Apply one matrix along each axis, skipping the planes that the first does not use."""
        planes = Sparse.of(matrices[0]).span
        values = apply_along(matrices[0][:, planes], self.coefficients[planes], 0)
        for axis in range(1, len(matrices)):
            values = apply_along(matrices[axis], values, axis)
        return values

    def on_grid(self, lines: Sequence[ArrayLike], derivative: Sequence[int] = (0, 0, 0)) -> Array:
        """Values on a tensor grid inside this rank's block. `derivative` is an order per axis."""
        parts = zip(self._parts, lines, derivative, strict=False)
        return self.contract([s.sparse_collocation(k, line, d) for (s, k), line, d in parts])

    def at(self, points: ArrayLike, derivative: Sequence[int] = (0, 0, 0)) -> Array:
        """Values at scattered points of the box, [point, axis], on every rank. Collective."""
        points = np.column_stack(self.on_mesh(np.atleast_2d(np.asarray(points, dtype=float)).T))
        mine = self.space.holds(points)
        values = np.zeros(len(points))
        index, weights = self.space.stencil(self.kinds, points[mine], derivative)
        values[mine] = (self.coefficients[index] * weights).sum(axis=1)
        return self.space.comm.sum(values)

    def mean(self) -> float:
        """The average over the box. Collective."""
        owned, parts = self.owned, zip(self._parts, self.owned_slices, strict=True)
        first, *others = (segment.axis.bases[kind].integrals[own] for (segment, kind), own in parts)
        step, total = max(1, _NUMBERS_AT_ONCE // max(1, prod(owned.shape[1:]))), 0.0
        for start in range(0, len(owned), step):
            sums = owned[start : start + step].astype(float)
            for along in reversed(others):
                sums = sums.reshape(-1, len(along)) @ along
            total += float(sums @ first[start : start + step])
        return self.space.comm.sum(total) / self.space.volume

    def mean_square(self) -> float:
        """The average of the square over the box. Collective."""
        masses = [segment.sparse_products(kind, kind) for segment, kind in self._parts]
        square = float(np.vdot(self.coefficients, self.contract(masses)))
        return self.space.comm.sum(square) / self.space.volume

    def add_constant(self, value: float) -> None:
        # S0 on a closed axis is followed by an unused coefficient, which must stay zero.
        used = (
            slice(None if segment.axis.periodic else segment.axis.bases[kind].size - segment.start)
            for segment, kind in self._parts
        )
        self.coefficients[tuple(used)] += value
