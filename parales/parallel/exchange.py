"""An exchange between fixed arrays that a time step repeats, and may overlap with other work."""

import weakref
from typing import Any

from parales._kernels.vector import Meeting
from parales.arrays import Array
from parales.parallel.communicator import Communicator, Layout
from parales.parallel.environment import ranks_share_cores
from parales.parallel.outbox import MOST_DIRECT_PEERS, Outbox

# The garbage collector may run in a thread that must not call MPI, so it only lists requests here.
_unused: list[Any] = []


class Exchange:
    """As `Communicator.exchange`, in two halves. Leave both arrays alone between them.

    If it has a `meeting`, that takes the place of `start` and `finish`. Making one is collective.
    `everyone` says that each rank may have a message for every other.
    """

    def __init__(
        self,
        comm: Communicator,
        outbox: Outbox,
        sent: Layout,
        receive: Array,
        received: Layout,
        everyone: bool = True,
    ) -> None:
        from mpi4py import MPI

        while _unused:
            _unused.pop().Free()
        send = outbox.array
        self._comm, self._persistent = comm, MPI.Prequest
        self._arguments = send, sent, receive, received
        self._messages = sum(count > 0 for count in sent[0])
        self._bytes = sum(sent[0]) * send.itemsize
        self._direct = not everyone or comm.size <= MOST_DIRECT_PEERS
        self._requests: list[Any] = []
        self.meeting: Meeting | None = None
        if memories := outbox.memories:
            starts = comm.alltoall(sent[1])
            incoming = [
                (memories[rank], outbox.numbers(rank)[starts[rank] :][: len(part)], part)
                for rank, part in _stretches(receive, received)
            ]
            takers = [memories[rank] for rank, _ in _stretches(send, sent)]
            self.meeting = _meeting(comm, outbox, incoming, takers)
        elif self._direct:
            mpi = comm.private().mpi
            self._requests += [mpi.Recv_init(a, rank) for rank, a in _stretches(receive, received)]
            self._requests += [mpi.Send_init(a, rank) for rank, a in _stretches(send, sent)]
            weakref.finalize(self, _unused.extend, self._requests)

    def start(self) -> None:
        if self._direct:
            self._persistent.Startall(self._requests)
            self._comm.traffic.messages += self._messages
            self._comm.traffic.bytes += self._bytes
        else:
            self._comm.exchange(*self._arguments)

    def finish(self) -> None:
        self._persistent.Waitall(self._requests)


def barrier(comm: Communicator, outbox: Outbox) -> Meeting:
    """A meeting at which nothing is copied, for ranks that work in each other's shared outbox."""
    nothing = [(memory, memory[:0], memory[:0]) for memory in outbox.memories]
    return _meeting(comm, outbox, nothing, [])


def _meeting(
    comm: Communicator, outbox: Outbox, incoming: list[Any], takers: list[Array]
) -> Meeting:
    spin_seconds = 1e-5 if ranks_share_cores() else 1e-3
    return Meeting(outbox.memories[comm.rank], incoming, takers, comm.mpi.Iprobe, spin_seconds)


def _stretches(array: Array, layout: Layout) -> list[tuple[int, Array]]:
    """Each rank that has a stretch of the array, and that stretch."""
    flat = array.reshape(-1)
    return [
        (rank, flat[at : at + n]) for rank, (n, at) in enumerate(zip(*layout, strict=True)) if n
    ]
