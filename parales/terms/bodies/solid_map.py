"""Where the bodies are, as the mesh holds them, in one byte for each vertex.

Figures and exports use it, so that they need neither a body's file nor its Python function.
"""

from collections.abc import Sequence
from io import BytesIO
from itertools import product
from pathlib import Path

import numpy as np

from parales.arrays import Array, apply_along
from parales.case_view import CaseView
from parales.space import Space
from parales.sparse import Sparse
from parales.terms.bodies.cut_cells import CutCells
from parales.terms.bodies.shapes import FLUID, Solid

_PER_ELEMENT, _FARTHEST = 60, 120  # in the units of the stored integers


class SolidMap:
    """The signed distance to the surface, in elements: negative in a body, and at most 2."""

    def __init__(self, lines: Sequence[Array], levels: Array) -> None:
        self.lines, self.levels = list(lines), levels

    @classmethod
    def of(cls, case: CaseView, space: Space) -> "SolidMap | None":
        """On the first rank; None on the others. Collective."""
        own = zip(space.decomposition.elements, space.elements, strict=True)
        block = [range(max(part.start - 1, 0), min(part.stop + 1, count)) for part, count in own]
        levels = _levels(CutCells(Solid(case, space.comm), space.axes, block), space)
        place = [slice(part.start, part.stop + 1) for part in space.decomposition.elements]
        inner = (
            slice(p.start - b.start, p.stop - b.start) for p, b in zip(place, block, strict=True)
        )
        if not (parts := space.comm.gather((tuple(place), levels[tuple(inner)]))):
            return None
        whole = np.empty([count + 1 for count in space.elements], np.int8)
        for where, values in parts:
            whole[where] = values
        return cls([axis.breakpoints for axis in space.axes], whole)

    @classmethod
    def read(cls, path: Path) -> "SolidMap":
        with np.load(path) as file:
            levels = file["levels"]
            return cls([file[name] for name in "xyz"[: levels.ndim]], levels)

    def to_bytes(self) -> bytes:
        lines = dict(zip("xyz", self.lines, strict=False))
        np.savez_compressed(buffer := BytesIO(), levels=self.levels, **lines)
        return buffer.getvalue()

    def _indices(self, points: Sequence[Array]) -> list[Array]:
        pairs = zip(points, self.lines, strict=True)
        return [np.asarray(np.interp(x, line, np.arange(len(line)))) for x, line in pairs]

    def at(self, points: Sequence[Array]) -> Array:
        """At points given as one array for each axis."""
        from scipy.ndimage import map_coordinates

        indices = np.array(np.broadcast_arrays(*self._indices(points)))
        levels: Array = map_coordinates(self.levels, indices, float, order=1)
        return levels / _PER_ELEMENT

    def on_grid(self, lines: Sequence[Array]) -> Array:
        """The same on a tensor grid, which is much faster."""
        indices, ends = self._indices(lines), np.array(self.levels.shape) - 2
        below = [
            np.minimum(index.astype(int), end) for index, end in zip(indices, ends, strict=True)
        ]
        values = self.levels[tuple(slice(b.min(), b.max() + 2) for b in below)] / _PER_ELEMENT
        for axis, (index, first) in enumerate(zip(indices, below, strict=True)):
            rows, columns = np.arange(len(index))[:, None], (first - first.min())[:, None] + [0, 1]
            weights = np.stack([1 - (index - first), index - first], -1)
            matrix = Sparse((len(index), values.shape[axis]), rows, columns, weights)
            values = apply_along(matrix, values, axis)
        return np.asarray(values)

    def contains(self, points: Sequence[Array]) -> Array:
        return np.asarray(self.at(points) < 0)


def _levels(cut_cells: CutCells, space: Space) -> Array:
    """Each corner of a cut element takes the mean of its heights above the facets there."""
    facets, solid = cut_cells.facets, cut_cells.vertices != FLUID
    first, found, sums = [part.start for part in cut_cells.block], [], []
    slopes = facets.normals / np.linalg.norm(facets.widths * facets.normals, axis=1, keepdims=True)
    for corner in product((0, 1), repeat=space.dimension):
        vertices = facets.elements + corner
        places = [axis.breakpoints[at] for axis, at in zip(space.axes, vertices.T, strict=True)]
        heights = ((np.transpose(places) - facets.corners[:, 0]) * slopes).sum(axis=1)
        found.append(np.ravel_multi_index(tuple((vertices - first).T), solid.shape))
        sums.append(np.abs(heights) * facets.areas)
    near, which = np.unique(np.concatenate(found), return_inverse=True)
    areas = np.bincount(which, np.tile(facets.areas, len(found)))
    levels = np.full(solid.shape, _FARTHEST, np.int8)
    distances = _PER_ELEMENT * np.bincount(which, np.concatenate(sums)) / areas
    levels.flat[near] = np.rint(distances).clip(1, _FARTHEST)
    return np.where(solid, -levels, levels)
