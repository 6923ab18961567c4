"""The ranks of a run. One rank needs no MPI library at all."""

from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import Any, TypeVar, cast

import numpy as np

from parales.arrays import Array

T = TypeVar("T")
Numbers = TypeVar("Numbers", float, Array)
Layout = tuple[list[int], list[int]]  # counts and displacements, one of each for every rank
_TAG, _ANY_SOURCE_TAG = 4005, 4006


def end_to_end(counts: list[int]) -> Layout:
    return counts, [0, *accumulate(counts[:-1])]


@cache
def _constants(operation: str) -> tuple[Any, Any]:
    from mpi4py import MPI

    return MPI.IN_PLACE, getattr(MPI, operation)


@dataclass
class Traffic:
    """What this rank has sent to others through MPI, in array exchanges."""

    messages: int = 0
    bytes: int = 0


class Communicator:
    """A thin layer over an mpi4py communicator, or over none. Every method is collective."""

    def __init__(self, mpi: Any = None, traffic: Traffic | None = None) -> None:
        self.mpi = mpi
        self.rank: int = 0 if mpi is None else mpi.Get_rank()
        self.size: int = 1 if mpi is None else mpi.Get_size()
        self.traffic = traffic or Traffic()
        self._splits: dict[tuple[int, ...], Communicator] = {}
        self._node: Communicator | None = None
        self._private: Communicator | None = None
        #: See `parales.parallel.shared`.
        self.shared_arrays: dict[object, list[Array]] = {}

    def __repr__(self) -> str:
        return f"Communicator(rank {self.rank} of {self.size})"

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def split(self, colours: tuple[int, ...]) -> "Communicator":
        """The ranks that share this one's entry in `colours`. Kept, as MPI allows only so many."""
        if len(set(colours)) == 1:
            return self
        if len(set(colours)) == self.size:
            return Communicator(traffic=self.traffic)
        if colours not in self._splits:
            part = self.mpi.Split(colours[self.rank], self.rank)
            self._splits[colours] = Communicator(part, self.traffic)
        return self._splits[colours]

    def node(self) -> "Communicator":
        """The ranks that can share memory with this one, in the same order."""
        if self.size == 1:
            return self
        if self._node is None:
            from mpi4py import MPI

            part = self.mpi.Split_type(MPI.COMM_TYPE_SHARED, self.rank)
            self._node = Communicator(part, self.traffic)
        return self._node

    def private(self) -> "Communicator":
        """The same ranks, for point-to-point messages that cannot meet those of a user's script."""
        if self._private is None:
            self._private = Communicator(self.mpi.Dup(), self.traffic)
        return self._private

    def barrier(self) -> None:
        if self.size > 1:
            self.mpi.Barrier()

    def broadcast(self, value: T, root: int = 0) -> T:
        return value if self.size == 1 else cast(T, self.mpi.bcast(value, root))

    def gather(self, value: T, root: int = 0) -> list[T]:
        """Every rank's value on `root`; an empty list elsewhere."""
        return [value] if self.size == 1 else self.mpi.gather(value, root) or []

    def gather_some(self, value: T | None) -> list[T]:
        """Like `gather` to the root, but ranks that pass None cost the root nothing."""
        own = [] if value is None else [value]
        senders = int(self.sum(float(bool(own) and not self.is_root)))
        if self.is_root:
            received = dict(self.mpi.recv(tag=_ANY_SOURCE_TAG) for _ in range(senders))
            return own + [received[rank] for rank in sorted(received)]
        if own:
            self.mpi.send((self.rank, value), 0, _ANY_SOURCE_TAG)
        return []

    def gather_large(self, value: T) -> list[T]:
        """Like `gather` to the root, for arrays past the 2 GB that a pickled message holds."""
        if self.size == 1:
            return [value]
        from mpi4py.util import pkl5

        channel = pkl5.Intracomm(self.mpi)
        if self.is_root:
            return [value, *(channel.recv(source=rank, tag=_TAG) for rank in range(1, self.size))]
        channel.ssend(value, 0, _TAG)
        return []

    def shift(self, value: T, by: int) -> T | None:
        """Send `value` to the rank `by` places up, and get that of the rank as far down, if any."""
        if self.size == 1:
            return None
        from mpi4py import MPI

        to, source = (
            rank if 0 <= rank < self.size else MPI.PROC_NULL
            for rank in (self.rank + by, self.rank - by)
        )
        return cast(T | None, self.mpi.sendrecv(value, to, _TAG, source=source, recvtag=_TAG))

    def first(self, value: T | None) -> T | None:
        """The value of the lowest rank that has one, on every rank."""
        rank = int(self.min(float(self.size if value is None else self.rank)))
        return None if rank == self.size else self.broadcast(value, rank)

    def allgather(self, value: T) -> list[T]:
        return [value] if self.size == 1 else list(self.mpi.allgather(value))

    def alltoall(self, values: list[T]) -> list[T]:
        """This rank's own value is passed on as it is, and not pickled."""
        if self.size == 1:
            return values
        found = self.mpi.alltoall([*values[: self.rank], None, *values[self.rank + 1 :]])
        found[self.rank] = values[self.rank]
        return list(found)

    def sum(self, values: Numbers) -> Numbers:
        return self._reduced(values, "SUM")

    def max(self, values: Numbers) -> Numbers:
        return self._reduced(values, "MAX")

    def min(self, values: Numbers) -> Numbers:
        return self._reduced(values, "MIN")

    def _reduced(self, values: Numbers, operation: str) -> Numbers:
        if isinstance(values, np.ndarray):
            return self.reduce_in_place(np.array(values, order="C"), operation)
        return float(self.reduce_in_place(np.array([values], dtype=float), operation)[0])

    def reduce_in_place(self, values: Array, operation: str = "SUM") -> Array:
        if self.size > 1:
            in_place, reduction = _constants(operation)
            self.mpi.Allreduce(in_place, values, reduction)
        return values

    def exchange(self, send: Array, sent: Layout, receive: Array, received: Layout) -> None:
        """Send each rank its stretch of `send`. Stretches to send may overlap."""
        self.mpi.Alltoallv([send, sent], [receive, received])
        counts = sent[0]
        self.traffic.messages += self.size - counts.count(0) - (counts[self.rank] > 0)
        self.traffic.bytes += (sum(counts) - counts[self.rank]) * send.itemsize
