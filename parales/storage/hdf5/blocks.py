"""A distributed array, regrouped into whole planes: the unit of both transfers and checksums."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import xxhash

from parales.arrays import Array
from parales.parallel.communicator import Communicator
from parales.parallel.decomposition import share
from parales.space import Field

FORMAT, FORMAT_VERSION = "ParaLES", 1
STORED = np.dtype("<f8")
PIECE_BYTES = 2**22  # far below the 2 GB that MPI can count, and small enough to stay in cache

Attributes = Mapping[str, Mapping[str, Any]]  # by the name of a group or dataset, "/" among them
Digests = dict[int, int]  # by plane


@dataclass(frozen=True)
class Block:
    """One rank's part of an array that is split along its first two axes at most."""

    values: Array
    #: Of the whole array.
    shape: tuple[int, ...]
    #: The index of this part's first plane.
    start: int
    #: The ranks that share this one's planes, in their order along the second axis.
    line: Communicator
    #: Axes of length one that the file leaves out.
    dropped: tuple[int, ...] = ()

    @classmethod
    def of(cls, field: Field) -> "Block":
        line = field.space.decomposition.lines[1]
        return cls(field.owned, field.global_shape, field.owned_slices[0].start, line)

    @property
    def stored_shape(self) -> tuple[int, ...]:
        return tuple(length for axis, length in enumerate(self.shape) if axis not in self.dropped)

    @property
    def plane_bytes(self) -> int:
        return prod(self.shape[1:]) * STORED.itemsize

    def pieces(self, comm: Communicator) -> Iterator["Piece"]:
        """As many pieces on every rank, some perhaps empty. Collective."""
        planes, depth = (len(self.values), self.line.size * max(1, PIECE_BYTES // self.plane_bytes))
        for first in range(0, depth * int(comm.max(float(-(-planes // depth)))), depth):
            yield Piece(self, range(min(first, planes), min(first + depth, planes)))


class Piece:
    """A few planes of a block. Each rank of the line takes some of them whole."""

    def __init__(self, block: Block, local: range) -> None:
        self._line = line = block.line
        shares = share(len(local), line.size)
        values = block.values[local.start : local.stop]
        self._parts = [values[planes.start : planes.stop] for planes in shares]
        first = block.start + local.start
        #: The planes that fall to this rank, by their index in the whole array.
        self.planes = range(first + shares[line.rank].start, first + shares[line.rank].stop)

    def gather(self) -> Array:
        """This rank's planes, as they lie in the file. Collective."""
        parts = self._line.alltoall(self._parts)
        whole = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        return np.ascontiguousarray(whole, dtype=STORED)

    def scatter(self, whole: Array) -> None:
        """Fill the block from every rank's whole planes. Collective."""
        ends = np.cumsum(self._line.allgather(self._parts[0].shape[1]))
        received = self._line.alltoall(np.split(whole, ends[:-1], axis=1))
        for part, values in zip(self._parts, received, strict=True):
            part[...] = values


def digests(planes: range, whole: Array) -> Digests:
    hashes = (xxhash.xxh3_64_intdigest(plane.data) for plane in whole)
    return dict(zip(planes, hashes, strict=True))


def joint_checksum(comm: Communicator, own: Digests, planes: int) -> int:
    """The hash of the planes' hashes, of which each is on one rank. Collective."""
    hashes = np.zeros(planes, np.uint64)
    hashes[list(own)] = np.fromiter(own.values(), np.uint64)
    return xxhash.xxh3_64_intdigest(comm.reduce_in_place(hashes, "BOR").astype("<u8").data)


def checksum_of(array: Array, parts: int = 1) -> int:
    """The checksum of an array that one rank holds, cut into equal parts."""
    data = np.frombuffer(array.tobytes(), np.uint8).reshape(parts, array.nbytes // parts)
    return joint_checksum(Communicator(), digests(range(parts), data), parts)
