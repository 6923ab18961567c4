"""Averages of fields and of their products over some axes, at one instant."""

from collections.abc import Callable, Iterator, Sequence
from math import inf, prod
from typing import Any, Protocol

import numpy as np

from parales.arrays import Array, apply_along
from parales.space import Field, Segment
from parales.space.geometry import Metric
from parales.sparse import Sparse
from parales.statistics.grid import AveragingGrid

_POINTS_PER_SLAB = 2**18  # enough to hide Python's overhead, and a bound on the memory

#: A factor on the weight of each point, such as the share of fluid there.
Density = Callable[[Metric], Array]


class Evaluator(Protocol):
    """Turns fields into *operands* on one slab of points, and operands into averages.

    An average is this rank's share of it, in the grid's shape on the slab.
    """

    def scalar(self, field: Field, level: float = 0.0) -> Any:
        """The field less a constant."""

    def vector(self, fields: Sequence[Field]) -> Sequence[Any]: ...

    def gradient(self, field: Field) -> Sequence[Any]: ...

    def vector_gradient(self, fields: Sequence[Field]) -> Sequence[Sequence[Any]]:
        """[i][j] is the derivative of component i in direction j."""

    def mean(self, operand: Any) -> Array: ...

    def product(self, first: Any, second: Any) -> Array:
        """The mean of the product. It is cheaper if `second` is the operand that recurs."""


class Averager(Protocol):
    grid: AveragingGrid
    #: The names of a vector's components.
    components: tuple[str, ...]
    #: The directions in which a mean can vary, by their index.
    directions: dict[int, str]
    #: What weights its points. The higher moments and the walls follow it.
    densities: Sequence[Density]

    def average(self, columns: Callable[[Any], Sequence[Array]]) -> Array:
        """What `columns` finds with an `Evaluator`, as [*grid.shape, column]. Collective."""

    def positions(self) -> dict[str, Array]:
        """The physical coordinates of the grid, if they are not those of the box. Collective."""


def slabs(shape: Sequence[int], axis: int, deepest: float = inf) -> Iterator[slice]:
    """Cuts along `axis` of a grid of points."""
    depth = int(max(1, min(_POINTS_PER_SLAB * shape[axis] // prod(shape), deepest)))
    return (slice(first, first + depth) for first in range(0, shape[axis], depth))


class PointSet:
    """A tensor grid of points in a rank's block, at which splines are evaluated.

    `places` gives each axis its elements and the fractions of their widths. An axis with None is
    left as coefficients.
    """

    def __init__(
        self, segments: Sequence[Segment], places: Sequence[tuple[Array, Array] | None]
    ) -> None:
        self._segments = segments
        self._places = {axis: place for axis, place in enumerate(places) if place is not None}
        # The axes along which the array shrinks come first.
        self._order = sorted(
            self._places, key=lambda a: len(self._places[a][0]) / segments[a].extent
        )
        self._matrices: dict[tuple[int, int, int], Sparse] = {}
        self._reach = [slice(None)] * len(segments)
        for axis, (elements, _) in self._places.items():
            segment = segments[axis]
            first, last = elements[[0, -1]] * segment.axis.multiplicity - segment.start
            self._reach[axis] = slice(first, last + segment.axis.window)

    def coefficients(
        self, field: Field, level: float = 0.0, order: Sequence[int] | None = None
    ) -> Array:
        """Those that the points use, less a constant: doubles, with their axes in `order`."""
        block = field.coefficients[tuple(self._reach)]
        values = np.array(block if order is None else block.transpose(order), float, order="C")
        if level:
            values -= level
        return values

    def matrix(self, axis: int, kind: int, derivative: int) -> Sparse:
        """From `coefficients` to values along one axis."""
        if (key := (axis, kind, derivative)) not in self._matrices:
            whole = self._segments[axis].sparse_sampling(kind, *self._places[axis], derivative)
            self._matrices[key] = whole[:, self._reach[axis]]
        return self._matrices[key]

    def values(self, coefficients: Array, kinds: Sequence[int], along: int | None = None) -> Array:
        """From `coefficients`, with one derivative if `along` is an axis that has points."""
        for axis in self._order:
            matrix = self.matrix(axis, kinds[axis], int(axis == along))
            coefficients = apply_along(matrix, coefficients, axis)
        return coefficients
