"""The padded layout: a rank's block as [plane, row, column], with rows of whole vectors."""

import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from parales._kernels.vector import Tape, instruction_sets
from parales.arrays import Array, Matrix, aligned_copy, aligned_zeros, padded
from parales.errors import InputError
from parales.parallel.communicator import Communicator
from parales.parallel.decomposition import share
from parales.space import Segment, Space

_CHOICE = "PARALES_INSTRUCTION_SET"
_STRIP_BYTES = 384


def instruction_set(comm: Communicator) -> str:
    """The fastest that every rank has, unless the environment names another. Collective.

    Ranks on unlike processors must agree, as the width of a vector shapes their messages.
    """
    own = instruction_sets()  # fastest first; a processor that has one has all the slower ones
    available = own[-int(comm.min(float(len(own)))) :]
    chosen: str = comm.broadcast(os.environ.get(_CHOICE)) or available[0]
    if chosen not in available:
        raise InputError(f"{_CHOICE} is {chosen!r}. This processor has {', '.join(available)}.")
    return chosen


def lanes(instruction_set: str, dtype: DTypeLike) -> int:
    """How many numbers fill a vector."""
    return Tape(instruction_set, dtype).lanes


class IndexMap(NamedTuple):
    """The map from local to global coefficients along one axis, for each rank along that axis."""

    line: Communicator
    #: For each rank, the global index of each local coefficient; -1 if it is not an unknown.
    indices: list[Array]
    #: For each rank, the global indices that it owns, and the unwrapped ones that it holds.
    owned: list[range]
    held: list[range]

    @classmethod
    def of(cls, segment: Segment | None, kind: int = 0, fixed: Sequence[int] = ()) -> "IndexMap":
        """`fixed` lists the sides whose end coefficient is given."""
        if segment is None:
            return cls(Communicator(), [np.zeros(1, int)], [range(1)], [range(1)])
        indices = [part.indices(kind) for part in segment.row]
        for side in fixed:
            for local in indices:
                local[local == side * (segment.axis.bases[kind].size - 1)] = -1
        owned = [part.owned(kind) for part in segment.row]
        held = [range(part.start, part.start + part.extent) for part in segment.row]
        return cls(segment.line, indices, owned, held)


class PaddedLayout:
    """Allocates blocks of shape (planes, rows, width), where `width` pads `columns` with zeros.

    There are three axes in any dimension: in 2-D the first has one plane, and no segment.
    A *stack* is several blocks in one array.
    """

    def __init__(self, space: Space, dtype: DTypeLike = float) -> None:
        self.space, self.dtype = space, np.dtype(dtype)
        self.instruction_set = instruction_set(space.comm)
        self.lanes = lanes(self.instruction_set, dtype)
        #: The layout's axis is this much higher than the space's.
        self.shift = 3 - space.dimension
        self.segments: list[Segment | None] = [*[None] * self.shift, *space.segments]
        self.planes, self.rows, self.columns = (*[1] * self.shift, *space.extent)
        self.width = padded(self.columns, self.lanes)
        self._scratch: dict[tuple[str, int, int], Array] = {}

    def zeros(self, *shape: int) -> Array:
        return aligned_zeros(shape, self.dtype)

    def stack(self, count: int) -> Array:
        """New blocks: [block, plane, row, column]."""
        return self.zeros(count, self.planes, self.rows, self.width)

    def blocks(self, stack: Array) -> Array:
        """A view of a stack in the space's own dimension."""
        return stack[:, 0] if self.shift else stack

    def scratch(self, name: str, rows: int | None = None, width: int | None = None) -> Array:
        """A work array, by default a plane. Callers share each one, which keeps it in cache."""
        key = name, max(1, self.rows if rows is None else rows), width or self.width
        if key not in self._scratch:
            self._scratch[key] = self.zeros(*key[1:])
        return self._scratch[key]

    def strips(self, rows: int | None = None) -> list[slice]:
        """Cut a plane's rows into strips, whose transposes fit in the nearest caches."""
        count, vector = self.rows if rows is None else rows, self.lanes
        vectors = -(-count // vector)
        parts = share(vectors, -(-vectors * vector * self.dtype.itemsize // _STRIP_BYTES))
        return [slice(part.start * vector, min(count, part.stop * vector)) for part in parts]

    def in_lanes(self, table: Array) -> Array:
        """A table of [column, ...] as [vector, ..., lane], padded with zeros."""
        whole = np.zeros((padded(len(table), self.lanes), *table.shape[1:]))
        whole[: len(table)] = table
        vectors = whole.reshape(-1, self.lanes, *table.shape[1:])
        return aligned_copy(np.moveaxis(vectors, 1, -1), self.dtype)

    def lines_of(self, plane: int) -> slice:
        """Where a plane's lines along the second axis lie among those of a block."""
        return slice(plane * self.width, (plane + 1) * self.width)

    def transposed(self, name: str, strip: slice, rows: int | None = None) -> Array:
        """Scratch for the transpose of a strip."""
        count = self.columns if rows is None else rows
        return self.scratch(
            f"transposed {name}", count, padded(strip.stop - strip.start, self.lanes)
        )

    def three(self, matrices: Sequence[Matrix], absent: float = 1.0) -> list[Matrix]:
        """One matrix for each of the layout's axes, from one for each of the space's."""
        return [*[np.array([[absent]])] * self.shift, *matrices]


def across(block: Array) -> Array:
    """A view of a block in which each plane is one row."""
    return block.reshape(len(block), -1)
