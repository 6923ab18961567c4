"""The bodies' surface as facets that each lie in one element, by marching simplices."""

from collections.abc import Sequence
from itertools import permutations, product
from math import factorial
from typing import NamedTuple

import numpy as np

from parales.arrays import Array
from parales.splines import Axis
from parales.terms.bodies.shapes import FLUID, Solid

_BISECTIONS = 16
#: By dimension and by the number of solid corners, which come first: the edges of each facet.
_FACETS = {
    (2, 1): [[(0, 1), (0, 2)]],
    (2, 2): [[(0, 2), (1, 2)]],
    (3, 1): [[(0, 1), (0, 2), (0, 3)]],
    (3, 2): [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    (3, 3): [[(0, 3), (1, 3), (2, 3)]],
}


class Facets(NamedTuple):
    """Triangles, or in 2-D line segments."""

    corners: Array  # [facet, corner, axis]
    normals: Array  # of unit length, into the fluid
    areas: Array
    elements: Array  # [facet, axis]
    widths: Array  # of those elements
    images: Array

    def chosen(self, which: Array) -> "Facets":
        return Facets(*(entries[which] for entries in self))


class CutCells:
    """The geometry in a block of elements. Any block finds the same facets in a given element."""

    def __init__(self, solid: Solid, axes: Sequence[Axis], block: Sequence[range]) -> None:
        self._solid, self._axes, self.block = solid, axes, block
        self._first = np.array([part.start for part in block])
        self._lines = [
            a.breakpoints[b.start : b.stop + 1] for a, b in zip(axes, block, strict=True)
        ]
        #: The image at each vertex.
        self.vertices = solid.images_on(self._lines)
        at_corners = [
            self.vertices[tuple(slice(o, o + len(b)) for o, b in zip(offset, block, strict=True))]
            for offset in product((0, 1), repeat=len(axes))
        ]
        #: For each element, an image that reaches into it, and the solid share of its volume.
        self.images = np.maximum.reduce(at_corners)
        self.fractions = (np.minimum.reduce(at_corners) != FLUID).astype(float)
        parts = self._march(np.argwhere((self.images != FLUID) & (self.fractions == 0)))
        facets = Facets(*map(np.concatenate, zip(*parts, strict=True)))
        self.facets = facets.chosen(facets.areas > 0)

    def _march(self, cut: Array) -> list[Facets]:
        """Split each cut element into Kuhn's simplices, and cut those."""
        dimension = len(self._axes)
        steps = np.eye(dimension, dtype=int)[list(permutations(range(dimension)))]
        offsets = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0), (0, 0)))
        elements = np.repeat(cut, len(offsets), axis=0)
        corners = (cut[:, None, None] + offsets).reshape(-1, dimension + 1, dimension)
        corners = np.ravel_multi_index(tuple(np.moveaxis(corners, -1, 0)), self.vertices.shape)
        fluid = self.vertices.ravel()[corners] == FLUID
        corners = np.take_along_axis(corners, np.argsort(fluid, axis=1, kind="stable"), axis=1)
        solid_corners = (~fluid).sum(axis=1)
        shares, parts = (solid_corners > dimension).astype(float), []
        for count in range(1, dimension + 1):
            chosen = solid_corners == count
            own, images = corners[chosen], self.vertices.ravel()[corners[chosen, 0]]
            inner, outer = np.broadcast_arrays(own[:, :count, None], own[:, None, count:])
            along = self._crossings(inner, outer)
            start, end = self._position(inner), self._position(outer)
            points = start + along[..., None] * (end - start)
            shares[chosen] = _solid_share(along)
            outwards = (end - start).mean(axis=(1, 2))
            homes = elements[chosen] + self._first
            widths = np.stack([a.widths[e] for a, e in zip(self._axes, homes.T, strict=True)], -1)
            for edges in _FACETS[dimension, count]:
                facet = np.stack([points[:, i, j - count] for i, j in edges], axis=1)
                geometry = _normals_and_areas(facet, outwards)
                parts.append(Facets(facet, *geometry, homes, widths, images))
        self.fractions[tuple(cut.T)] = shares.reshape(-1, len(offsets)).mean(axis=1)
        return parts

    def _position(self, vertices: Array) -> Array:
        indices = np.unravel_index(vertices.ravel(), self.vertices.shape)
        position = [line[index] for line, index in zip(self._lines, indices, strict=True)]
        return np.asarray(np.stack(position, -1).reshape(*vertices.shape, len(self._lines)))

    def _crossings(self, inner: Array, outer: Array) -> Array:
        """How far along each edge the solid ends. Bisection needs no distance function."""
        edges, which = np.unique(inner * self.vertices.size + outer, return_inverse=True)
        start, end = (self._position(ends).T for ends in np.divmod(edges, self.vertices.size))
        along, step = np.full(len(edges), 0.5), 0.5
        for _ in range(_BISECTIONS if len(edges) else 0):
            step /= 2
            fluid = self._solid.images_at(list(start + along * (end - start))) == FLUID
            along += np.where(fluid, -step, step)
        along = np.where(np.minimum(along, 1 - along) < 4 * step, np.rint(along), along)
        return np.asarray(along[which.ravel()].reshape(inner.shape))


def _solid_share(along: Array) -> Array:
    """Of a simplex, from the crossings of its edges as [simplex, solid corner, fluid corner]."""
    if along.shape[1] == 1:
        return np.asarray(along.prod(axis=(1, 2)))
    if along.shape[2] == 1:
        return np.asarray(1 - (1 - along).prod(axis=(1, 2)))
    (ac, ad), (bc, bd) = along.transpose(1, 2, 0)  # a prism, as three tetrahedra
    return np.asarray(ac * ad + ac * (1 - ad) * bd + (1 - ac) * bc * bd)


def _normals_and_areas(corners: Array, outwards: Array) -> tuple[Array, Array]:
    sides, dimension = corners[:, 1:] - corners[:, :1], corners.shape[-1]
    normals = sides[:, 0, ::-1] * [1, -1] if dimension == 2 else np.cross(sides[:, 0], sides[:, 1])
    sizes = np.linalg.norm(normals, axis=1)
    sizes[sizes < 1e-12 * np.linalg.norm(outwards, axis=1) ** (dimension - 1)] = 0
    signs = np.sign((normals * outwards).sum(axis=1))
    return normals * (signs / np.where(sizes, sizes, 1))[:, None], sizes / factorial(dimension - 1)
