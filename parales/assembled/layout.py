"""How unknowns are numbered, and how they move between PETSc's vectors and the kernels' blocks."""

from collections.abc import Collection, Sequence
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from parales._kernels.assembly import PACK_BYTES
from parales.arrays import Array
from parales.assembled.library import petsc, petsc_comm
from parales.case.boundary import End
from parales.forms.grid import in_three
from parales.space import Field, Space

_LANES = PACK_BYTES // 8


def block_shape(space: Space) -> tuple[int, ...]:
    """One field's block, with room after each row for the stencils' whole packs."""
    *leading, last = space.extent
    return *leading, last + (_LANES - 1) * (space.axes[-1].multiplicity + 1)


class Layout:
    """Several fields, less the coefficients that boundary conditions fix.

    The unknowns are numbered by rank, then field, then position. A *vector* holds this rank's own.
    *Blocks* hold all its coefficients, with halos and spare room, as [field, i0, i1, i2].
    """

    def __init__(
        self, space: Space, kinds: Sequence[tuple[int, ...]], fixed: Sequence[Collection[End]]
    ) -> None:
        self.space, self.kinds = space, list(kinds)
        self.shape = (len(kinds), *in_three(block_shape(space), 1))
        #: [field][axis]: the global indices that are unknowns, for each rank along that axis.
        self.shares = [self._shares(*field) for field in zip(kinds, fixed, strict=True)]
        places = np.ndindex(*space.decomposition.grid)
        counts = np.array([list(map(prod, self._shapes_at(place))) for place in places])
        self._starts = np.reshape(np.cumsum(counts) - counts.ravel(), counts.shape)
        self.shapes = self._shapes_at(space.decomposition.place)
        self.first, self.size = int(self._starts[space.comm.rank, 0]), sum(map(prod, self.shapes))
        self.global_size = int(counts.sum())
        self.margin = space.axes[0].window

    def _shares(self, kinds: tuple[int, ...], fixed: Collection[End]) -> list[list[range]]:
        shares = []
        for axis, (segment, kind) in enumerate(zip(self.space.segments, kinds, strict=True)):
            low, high = (
                int((axis, 0) in fixed),
                segment.axis.bases[kind].size - ((axis, 1) in fixed),
            )
            owned = (other.owned(kind) for other in segment.row)
            shares.append([range(max(own.start, low), min(own.stop, high)) for own in owned])
        return shares

    def _shapes_at(self, place: tuple[int, ...]) -> list[tuple[int, ...]]:
        return [
            tuple(len(along[at]) for along, at in zip(shares, place, strict=True))
            for shares in self.shares
        ]

    def free(self, field: int, axis: int) -> slice:
        """The global indices along an axis that are unknowns."""
        along = self.shares[field][axis]
        return slice(along[0].start, along[-1].stop)

    def zeros(self) -> Array:
        return np.zeros(self.shape)

    def views(self, blocks: Array) -> Array:
        """The blocks with the axes of the space."""
        return blocks[:, :, 0] if self.space.dimension == 2 else blocks

    def fields(self, blocks: Array) -> list[Field]:
        """Views of the blocks."""
        unpadded = self.views(blocks)[..., : self.space.extent[-1]]
        return [Field(self.space, *field) for field in zip(self.kinds, unpadded, strict=True)]

    def split(self, vector: Array) -> list[Array]:
        """Views of a vector, one for each field and in its shape."""
        parts = np.split(vector, np.cumsum([prod(shape) for shape in self.shapes[:-1]], dtype=int))
        return [part.reshape(shape) for part, shape in zip(parts, self.shapes, strict=True)]

    @cached_property
    def numbers(self) -> Array:
        """Global numbers on the blocks widened by `margin`; -1 where there is no unknown."""
        return np.array([self._numbers(field) for field in range(len(self.kinds))])

    @property
    def block_numbers(self) -> Array:
        """`numbers` without the margin."""
        return self.numbers[(..., *[slice(self.margin, -self.margin)] * self.space.dimension)]

    def _numbers(self, field: int) -> Array:
        rank, within, exists = np.array(0), np.array(0), np.array(True)
        parts = zip(self.space.segments, self.kinds[field], self.shares[field], strict=True)
        for segment, kind, along in parts:
            index = segment.start + np.arange(-self.margin, segment.extent + self.margin)
            if segment.axis.periodic:
                index %= segment.axis.bases[kind].size
            starts, counts = np.array([(share.start, len(share)) for share in along]).T
            place = np.maximum(np.searchsorted(starts, index, side="right") - 1, 0)
            rank = rank[..., None] * len(along) + place
            within = within[..., None] * counts[place] + index - starts[place]
            exists = exists[..., None] & (index >= along[0].start) & (index < along[-1].stop)
        return np.where(exists, self._starts[rank, field] + within, -1)

    @cached_property
    def _scatter(self) -> tuple[Any, Any, Any]:
        PETSc, numbers = petsc(), np.full(self.shape, -1.0)
        for field, block in zip(self.fields(numbers), self.block_numbers, strict=True):
            field.coefficients[...] = block
        places = np.flatnonzero(numbers >= 0)
        source, target = (
            PETSc.IS().createGeneral(indices.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
            for indices in (numbers.ravel()[places], places)
        )
        sizes = self.size, self.global_size
        vector = PETSc.Vec().createMPI(sizes, comm=petsc_comm(self.space.comm))
        blocks = PETSc.Vec().createSeq(numbers.size, comm=PETSc.COMM_SELF)
        return PETSc.Scatter().create(vector, source, blocks, target), vector, blocks

    def fill(self, blocks: Array, vector: Array) -> Array:
        """Write the unknowns into `blocks`, halos included. Collective."""
        scatter, whole, local = self._scatter
        whole.array[:] = vector
        local.placeArray(blocks.reshape(-1))
        scatter.scatter(whole, local)
        local.resetArray()
        return blocks

    def collect(self, integrals: Array) -> Array:
        """The vector that sums every rank's integrals over its own elements. Collective."""
        scatter, whole, local = self._scatter
        whole.zeroEntries()
        local.placeArray(integrals.reshape(-1))
        scatter.scatter(local, whole, addv=True, mode="reverse")
        local.resetArray()
        return np.array(whole.array_r)

    def unknowns(self, blocks: Array) -> Array:
        """The vector of the blocks' own unknowns."""
        parts = []
        for field, shares in zip(self.fields(blocks), self.shares, strict=True):
            own = (
                slice(along[s.place].start - s.start, along[s.place].stop - s.start)
                for s, along in zip(self.space.segments, shares, strict=True)
            )
            parts.append(field.coefficients[tuple(own)].ravel())
        return np.concatenate(parts)
