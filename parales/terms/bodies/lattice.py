"""The cells that cut the surface into patches, and the shape of the multiplier along each axis.

Where the surface slants through the mesh, a constraint in every element would lock the flow, so a
cell is two elements wide. That leaves the shortest waves free to cross the surface. Viscosity damps
them if the elements are small, but not along an axis on which they are long. There a cell is one
element wide. Along an axis to which the surface is parallel nothing can lock, and the multiplier
is linear: it has a hat function, and a cell, for each vertex.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.space import Space
from parales.terms.bodies.cut_cells import Facets

_PARALLEL = 0.01  # the mean square of a normal's component, with lengths in elements
_LONG = 2.0  # the mean width along an axis, over the least along any


class Lattice:
    """One for all bodies. Collective."""

    def __init__(self, space: Space, own: Facets) -> None:
        """`own` holds the facets in this rank's elements."""
        self._elements = np.array(space.elements)
        slopes = (own.widths * own.normals) ** 2
        slopes = slopes / slopes.sum(axis=1, keepdims=True)
        slopes, widths = space.comm.sum(np.array([own.areas @ slopes, own.areas @ own.widths]))
        self._linear = slopes < _PARALLEL * slopes.sum()
        narrow = self._linear | (widths > (1 + 1e-9) * _LONG * widths.min())
        narrow |= (self._elements == 1) | (space.axes[0].multiplicity > 1)
        self.width = np.where(narrow, 1, 2)
        self.shape = self._elements // self.width

    @staticmethod
    def reach(space: Space) -> list[range]:
        """The elements of every cell that this rank's can touch, whatever the lattice."""
        pairs = zip(space.decomposition.elements, space.elements, strict=True)
        return [range(max(part.start - 2, 0), min(part.stop + 2, count)) for part, count in pairs]

    def _cells_of(self, elements: Any) -> Array:
        """The last cell takes what is left over."""
        return np.asarray(np.minimum(elements // self.width, self.shape - 1))

    def elements_of(self, cells: Array) -> tuple[Array, Array]:
        """The first of each cell, and one past its last."""
        stops = np.where(cells == self.shape - 1, self._elements, (cells + 1) * self.width)
        return np.maximum(cells * self.width - self._linear, 0), stops

    def meets(self, cells: Array, block: Sequence[range]) -> Array:
        starts, stops = self.elements_of(cells)
        overlaps = (starts < [b.stop for b in block]) & (stops > [b.start for b in block])
        return np.asarray(overlaps.all(axis=1))

    def share_out(self, elements: Array, fractions: Array) -> tuple[Array, Array, Array]:
        """Split facets among cells: for each part, its facet, its cell, and its points' shares.

        `fractions` places the quadrature points in their elements, as [facet, point, axis].
        """
        parts = []
        for corner in product(*([0, 1] if linear else [0] for linear in self._linear)):
            hats = np.where(corner, fractions, 1 - fractions)[..., self._linear]
            cells = self._cells_of(elements + corner)
            parts.append((np.arange(len(elements)), cells, hats.prod(axis=-1)))
        facets, cells, shares = map(np.concatenate, zip(*parts, strict=True))
        return facets, cells, shares
