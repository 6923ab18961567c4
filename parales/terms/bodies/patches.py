"""The surface in patches, each of which carries one multiplier.

Constraints at sparse points would let the flow leak between them. A mean over a patch does not.
"""

from collections.abc import Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.parallel.communicator import end_to_end
from parales.space import Field, Space
from parales.terms.bodies.cut_cells import CutCells, Facets
from parales.terms.bodies.lattice import Lattice
from parales.terms.bodies.shapes import Solid

_GAUSS = (1 + 3**-0.5) / 2
#: Barycentric coordinates of quadrature points of equal weight, as [point, corner].
_RULES = {2: np.array([[_GAUSS, 1 - _GAUSS], [1 - _GAUSS, _GAUSS]]), 3: (1 + 3 * np.eye(3)) / 6}
_OBLIQUE_GAIN = 0.7  # fitted to Poiseuille flow in slots at slopes of 1/4, 1/2, 2/3 and 1
_OPPOSITE = -0.5  # the cosine below which two facets are on different sides of a thin part


class Patches:
    """Those that this rank's elements touch. Ranks that share one hold the same bits for it."""

    def __init__(self, solid: Solid, space: Space) -> None:
        self.space, own, rule = space, space.decomposition.elements, _RULES[space.dimension]
        self.cut_cells = CutCells(solid, space.axes, Lattice.reach(space))
        facets = self.cut_cells.facets
        self._lattice = lattice = Lattice(space, facets.chosen(_within(facets.elements, own)))
        pairs = zip(space.axes, facets.elements.T, strict=True)
        lows = np.stack([axis.breakpoints[elements] for axis, elements in pairs], -1)
        fractions = (rule @ facets.corners - lows[:, None]) / facets.widths[:, None]
        across = np.linalg.norm(facets.widths * facets.normals, axis=1) / space.axes[0].multiplicity
        slip_lengths = _slip_lengths(space.degree, facets, fractions, across)

        # From here on, a facet is listed once for each patch that has a share in it.
        which, cells, shares = lattice.share_out(facets.elements, fractions)
        kept = lattice.meets(cells, own) & (shares.sum(axis=1) > 1e-9)
        which, cells, shares = which[kept], cells[kept], shares[kept]
        self._facets = facets = facets.chosen(which)
        self._points, self._weights = (
            rule @ facets.corners,
            shares * facets.areas[:, None] / len(rule),
        )
        cell_numbers = np.ravel_multi_index(tuple(cells.T), tuple(lattice.shape))
        keys = cell_numbers * len(solid.bodies) + facets.images
        keys = 2 * keys + _on_the_far_side(facets, keys)
        #: A number for each patch that does not depend on the ranks, and the patch of each facet.
        self.keys, first, self._patch = np.unique(keys, return_index=True, return_inverse=True)
        self._cells, self.bodies = cells[first], solid.bodies[facets.images[first]]
        self._in_cell = np.arange(len(first)) - np.searchsorted(*[cell_numbers[first]] * 2)
        self._areas = self._weights.sum(axis=1)
        self.areas = np.bincount(self._patch, self._areas, len(first))

        # Positions are those on the body as given, and not on its image across a seam.
        middles = np.einsum("fp,fpa->fa", self._weights / self._areas[:, None], self._points)
        middles -= solid.shifts[facets.images]
        self.centres = self._mean(middles)
        #: The means of n, and of the outer product of position and n.
        self.normals = self._mean(facets.normals)
        self.normal_moments = self._mean(middles[:, :, None] * facets.normals[:, None])
        self.tangents = _tangents(self.normals)
        #: The mean width of the elements along each axis, and across the surface.
        self.widths, self.depths = self._mean(facets.widths), self._mean(across[which])
        self.slip_lengths = self._mean(slip_lengths[which])

        #: Whether this rank is the one that counts the patch in a sum.
        self.counted = _within(lattice.elements_of(self._cells)[0], own)
        self._shared = self._sharers()

    def __len__(self) -> int:
        return len(self.keys)

    def _mean(self, on_facets: Array) -> Array:
        columns = on_facets.reshape(len(on_facets), prod(on_facets.shape[1:])).T
        sums = [np.bincount(self._patch, column * self._areas, len(self)) for column in columns]
        return np.asarray((sums / self.areas).T.reshape(len(self), *on_facets.shape[1:]))

    def quadrature(self) -> tuple[Array, Array, Array, Array]:
        """The points in this rank's own elements, with their weights, normals and patches."""
        mine, dimension = (
            _within(self._facets.elements, self.space.decomposition.elements),
            self.space.dimension,
        )
        normals, patches = (
            np.repeat(a[mine], dimension, 0) for a in (self._facets.normals, self._patch)
        )
        return (
            self._points[mine].reshape(-1, dimension),
            self._weights[mine].ravel(),
            normals,
            patches,
        )

    # Between ranks

    def _sharers(self) -> dict[int, Array]:
        """For each rank whose elements meet cells of ours, the patches in those cells."""
        split, found = self.space.decomposition, {}
        near = [
            [
                (at, b)
                for at, b in enumerate(blocks)
                if b.start < grown.stop and b.stop > grown.start
            ]
            for blocks, grown in zip(split.blocks, self.cut_cells.block, strict=True)
        ]
        for choice in product(*near):
            place, block = zip(*choice, strict=True)
            shared = np.flatnonzero(self._lattice.meets(self._cells, block))
            found[int(np.ravel_multi_index(place, split.grid))] = shared
        return found

    def total(self, parts: Array) -> Array:
        """The sum over the ranks of their parts, given as [patch, entry]. Collective."""
        comm = self.space.comm
        if comm.size == 1:
            return parts
        others = {rank: shared for rank, shared in self._shared.items() if rank != comm.rank}
        layout = end_to_end([len(others.get(r, ())) * parts.shape[1] for r in range(comm.size)])
        sent = np.concatenate([parts[:0], *(parts[shared] for shared in others.values())])
        received, total = np.empty_like(sent), np.zeros_like(parts)
        comm.exchange(sent, layout, received, layout)
        for rank, shared in self._shared.items():  # in one order on every rank
            start = layout[1][rank] // parts.shape[1]
            total[shared] += parts if rank == comm.rank else received[start : start + len(shared)]
        return total

    # In checkpoints, which hold fields: each number has a coefficient in its patch's cell.

    def _slots(self, entries: int) -> tuple[int, Array, Array, Array]:
        """The count of fields; and by [patch, entry]: the field, the index, and if it is ours."""
        width, own = self._lattice.width, self.space.decomposition.elements
        layer, slot = np.divmod(self._in_cell[:, None] * entries + np.arange(entries), prod(width))
        elements = (self._cells * width)[:, None] + np.array(list(np.ndindex(*width)))[slot]
        index = (elements - [part.start for part in own]) * self.space.axes[0].multiplicity
        count = 1 + int(self.space.comm.max(float(layer.max(initial=0))))
        return count, layer, index, _within(elements, own)

    def to_fields(self, name: str, values: Array) -> dict[str, Field]:
        """Collective."""
        count, layer, index, mine = self._slots(values.shape[1])
        stack = np.zeros((count, *self.space.extent))
        stack[(layer[mine], *index[mine].T)] = values[mine]
        return {f"{name} {at}": self.space.scalar(block) for at, block in enumerate(stack)}

    def from_fields(self, name: str, fields: Any, entries: int) -> Array:
        """Zero where `fields` has none. Collective."""
        count, layer, index, mine = self._slots(entries)
        values = np.zeros(layer.shape)
        for at in range(count):
            if field := fields.get(f"{name} {at}"):
                chosen = mine & (layer == at)
                values[chosen] = field.coefficients[tuple(index[chosen].T)]
        return self.total(values)


def _within(elements: Array, block: Sequence[range]) -> Array:
    inside = (elements >= [b.start for b in block]) & (elements < [b.stop for b in block])
    return np.asarray(inside.all(axis=-1))


def _on_the_far_side(facets: Facets, groups: Array) -> Array:
    """Whether each facet faces away from the largest of its group."""
    order = np.lexsort((-facets.areas, groups))
    largest = order[np.searchsorted(groups[order], groups)]
    return np.asarray((facets.normals * facets.normals[largest]).sum(axis=1) < _OPPOSITE)


def _tangents(normals: Array) -> Array:
    """Unit vectors, as [patch, tangent, axis]."""
    unit = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    if normals.shape[1] == 2:
        return np.asarray((unit[:, ::-1] * [1, -1])[:, None])
    first = np.cross(unit, np.eye(3)[np.abs(unit).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    return np.stack([first, np.cross(unit, first)], axis=1)


def _slip_lengths(degree: int, facets: Facets, fractions: Array, across: Array) -> Array:
    """How far a spline misses, on the surface, a kink of unit slope: max(n·(x - x₀), 0).

    At degree 1 that is the value of the kink's interpolant: f (1 - f) Δ for a wall that lies along
    the mesh, a fraction f into an element. At a slant, Galerkin's solution does better than the
    interpolant. Smooth splines are near the spectral limit, Δ/π².
    """
    if degree > 1:
        return across / np.pi**2
    lengths, widths = np.zeros(fractions.shape[:2]), facets.widths
    for corner in product((0, 1), repeat=fractions.shape[-1]):
        heights = ((corner - fractions) * (widths * facets.normals)[:, None]).sum(axis=-1)
        lengths += np.where(corner, fractions, 1 - fractions).prod(axis=-1) * heights.clip(min=0)
    obliquity = 1 - (((widths * facets.normals) / across[:, None]) ** 4).sum(axis=1)
    return np.asarray(lengths.mean(axis=1) * (1 - _OBLIQUE_GAIN * obliquity))
