"""The divergence-conforming spline spaces on a box, shared out over the ranks."""

from collections.abc import Sequence
from math import prod, sqrt
from typing import TypeVar

import numpy as np

from parales.arrays import Array
from parales.case_view import CaseView
from parales.parallel.communicator import Communicator
from parales.parallel.decomposition import Decomposition, process_grid
from parales.space.field import Field
from parales.space.segment import Segment
from parales.splines import Axis

_Width = TypeVar("_Width")


class Space:
    """Velocity component c uses S1 along axis c and S0 along the rest; scalars use S0 alone."""

    def __init__(
        self, axes: Sequence[Axis], comm: Communicator, grid: tuple[int, ...] | None = None
    ) -> None:
        self.axes, self.comm = tuple(axes), comm
        self.dimension = len(axes)
        self.degree = axes[0].degree
        self.elements = tuple(axis.elements for axis in axes)
        self.volume = prod(axis.length for axis in axes)
        grid = grid or process_grid(self.elements, comm.size)
        self.decomposition = split = Decomposition(self.elements, comm, grid)
        self.segments = tuple(map(Segment, axes, split.blocks, split.place, split.lines))
        #: The shape of every field's block on this rank, halo included.
        self.extent = tuple(segment.extent for segment in self.segments)
        self.scalar_kinds = (0,) * self.dimension
        self.velocity_kinds = tuple(
            tuple(int(axis == component) for axis in range(self.dimension))
            for component in range(self.dimension)
        )

    def __repr__(self) -> str:
        mesh = " x ".join(map(str, self.elements))
        return f"Space({mesh} elements, degree {self.degree}, {self.decomposition})"

    def scalar(self, block: Array | None = None) -> Field:
        """A new pressure or scalar field, or a view of a block that may be padded at its end."""
        coefficients = None if block is None else block[..., : self.extent[-1]]
        return Field(self, self.scalar_kinds, coefficients)

    def velocity(self) -> tuple[Field, ...]:
        return tuple(Field(self, kinds) for kinds in self.velocity_kinds)

    def holds(self, points: Array) -> Array:
        """Which of the points, [point, axis], fall to this rank. Each falls to exactly one."""
        mine = np.ones(len(points), dtype=bool)
        for along, segment in zip(points.T, self.segments, strict=True):
            elements, _ = segment.axis.bases[0].locate(along)
            mine &= (elements >= segment.elements.start) & (elements < segment.elements.stop)
        return mine

    def stencil(
        self, kinds: tuple[int, ...], points: Array, derivative: Sequence[int] = (0, 0, 0)
    ) -> tuple[tuple[Array, ...], Array]:
        """For points of this rank: local indices along each axis, and weights, as [point, term]."""
        bases = [axis.bases[kind] for axis, kind in zip(self.axes, kinds, strict=True)]
        terms = np.indices([basis.degree + 1 for basis in bases]).reshape(len(bases), -1)
        index, weights = [], np.ones((len(points), terms.shape[1]))
        for axis, (segment, basis) in enumerate(zip(self.segments, bases, strict=True)):
            elements, fractions = basis.locate(points[:, axis], segment.elements)
            index.append(basis.functions(elements)[:, terms[axis]] - segment.start)
            weights *= basis.values(elements, fractions, derivative[axis])[:, terms[axis]]
        return tuple(index), weights


def element_size(width: _Width, dimension: int) -> _Width:
    """h: √d times an element's width across a facet or a face. On a cube, that is its diameter."""
    return sqrt(dimension) * width  # type: ignore[operator, return-value]


def axes_of(case: CaseView) -> list[Axis]:
    return [
        Axis(case.breakpoints(axis), case.degree, case.continuity, periodic)
        for axis, periodic in enumerate(case.periodic)
    ]


def space_of(case: CaseView, comm: Communicator, grid: tuple[int, ...] | None = None) -> Space:
    return Space(axes_of(case), comm, grid)
