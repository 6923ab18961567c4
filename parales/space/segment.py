"""One rank's part of one axis, and its 1-D matrices."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from parales.arrays import Array
from parales.parallel.communicator import Communicator
from parales.sparse import Sparse
from parales.splines import Axis, gauss_rule


class Segment:
    """A run of elements along an axis, with the `extent` coefficients that they touch.

    The last `axis.halo` of those are copies of the next block's, except at the end of a closed
    axis, where this block owns them. There S0, being one shorter, ends in an unused zero.
    A *kind* is 0 for S0 and 1 for S1.
    """

    def __init__(self, axis: Axis, blocks: list[range], place: int, line: Communicator) -> None:
        self.axis, self.blocks, self.place, self.line = axis, blocks, place, line
        self.elements = blocks[place]
        self.start = self.elements.start * axis.multiplicity
        self.extent = len(self.elements) * axis.multiplicity + axis.halo
        #: Whether the block reaches the lower and the upper face of a closed axis.
        self.at_face = (
            not axis.periodic and place == 0,
            not axis.periodic and place == len(blocks) - 1,
        )
        self._products: dict[tuple[int, int, tuple[int, int]], Sparse] = {}

    @cached_property
    def row(self) -> list["Segment"]:
        """The segments of all ranks along this axis."""
        return [Segment(self.axis, self.blocks, at, self.line) for at in range(len(self.blocks))]

    @property
    def breakpoints(self) -> Array:
        return self.axis.breakpoints[self.elements.start : self.elements.stop + 1]

    def indices(self, kind: int) -> Array:
        """The global index of each local coefficient; -1 for the unused one."""
        return self.axis.bases[kind].global_index(self.start + np.arange(self.extent))

    def owned(self, kind: int) -> range:
        """The global indices that this block owns. They come first in it."""
        if self.at_face[1]:
            return range(self.start, self.axis.bases[kind].size)
        return range(self.start, self.elements.stop * self.axis.multiplicity)

    def gauss(self, count: int) -> tuple[Array, Array]:
        """Gauss points and weights of the local elements, flat."""
        points, weights = self.axis.gauss(count)
        return points[self.elements].ravel(), weights[self.elements].ravel()

    def sparse_collocation(self, kind: int, points: ArrayLike, derivative: int = 0) -> Sparse:
        """The matrix from local coefficients to values at points of this block."""
        elements, fractions = self.axis.bases[kind].locate(points, self.elements)
        return self.sparse_sampling(kind, elements, fractions, derivative)

    def sparse_gauss_collocation(self, kind: int, count: int, derivative: int = 0) -> Sparse:
        """`sparse_collocation` at the points of `gauss`."""
        fractions = np.tile(gauss_rule(count)[0], len(self.elements))
        return self.sparse_sampling(kind, np.repeat(self.elements, count), fractions, derivative)

    def sparse_sampling(
        self, kind: int, elements: Array, fractions: Array, derivative: int
    ) -> Sparse:
        """At given fractions of given elements, which settles the side of a facet."""
        basis = self.axis.bases[kind]
        entries = np.arange(len(elements))[:, None], basis.functions(elements) - self.start
        values = basis.values(elements, fractions, derivative)
        return Sparse((len(elements), self.extent), *entries, values)

    def trace(self, kind: int, side: int, derivative: int = 0) -> Array:
        """The row that evaluates at a face of the box; zero if the block does not reach it."""
        if not self.at_face[side]:
            return np.zeros(self.extent)
        element = np.array([self.elements[-side]])
        return self.sparse_sampling(kind, element, np.array([side]), derivative).sum(axis=0)

    def sparse_products(
        self, test: int, trial: int, derivatives: tuple[int, int] = (0, 0)
    ) -> Sparse:
        """∫ Nᵢ⁽ᵃ⁾ Tⱼ⁽ᵇ⁾ over the local elements alone, for bases N and T of the given kinds.

        (a, b) = `derivatives`. The blocks' matrices sum to the global one.
        """
        if (key := (test, trial, derivatives)) not in self._products:
            bases, elements = self.axis.bases, np.asarray(self.elements)
            rows = bases[test].functions(elements)[:, :, None] - self.start
            columns = bases[trial].functions(elements)[:, None, :] - self.start
            values = bases[test].element_products(bases[trial], derivatives)[elements]
            self._products[key] = Sparse((self.extent, self.extent), rows, columns, values)
        return self._products[key]

    @cached_property
    def sparse_derivative(self) -> Sparse:
        """D on local coefficients. Its last row, which no local element uses, is zero."""
        rows = np.arange(self.extent - 1)[:, None]
        values = np.array([-1, 1]) / self.axis.bases[0].integrals[self.start + rows]
        return Sparse((self.extent, self.extent), rows, rows + np.arange(2), values)

    def collocation(self, kind: int, points: ArrayLike, derivative: int = 0) -> Array:
        """`sparse_collocation` as a dense matrix, for a few points."""
        return self.sparse_collocation(kind, points, derivative).dense()
