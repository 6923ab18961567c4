"""An exchange between fixed arrays that a time step repeats, and may overlap with other work."""

import weakref
from typing import Any

from parales.arrays import Array
from parales.parallel.communicator import Communicator, Layout

# Among more ranks than this, MPI's own all-to-all paces the messages better.
_MOST_DIRECT_PEERS = 16
# The garbage collector may run in a thread that must not call MPI, so it only lists requests here.
_unused: list[Any] = []


class Exchange:
    """As `Communicator.exchange`, in two halves. Leave both arrays alone between them.

    Making one is collective. `everyone` says that each rank may have a message for every other.
    """

    def __init__(
        self,
        comm: Communicator,
        send: Array,
        sent: Layout,
        receive: Array,
        received: Layout,
        everyone: bool = True,
    ) -> None:
        from mpi4py import MPI

        while _unused:
            _unused.pop().Free()
        self._comm, self._persistent = comm, MPI.Prequest
        self._arguments = send, sent, receive, received
        self._messages = sum(count > 0 for count in sent[0])
        self._bytes = sum(sent[0]) * send.itemsize
        self._direct = not everyone or comm.size <= _MOST_DIRECT_PEERS
        self._requests: list[Any] = []
        if self._direct:
            mpi = comm.private().mpi
            for make, array, layout in (
                (mpi.Recv_init, receive, received),
                (mpi.Send_init, send, sent),
            ):
                stretches = enumerate(zip(*layout, strict=True))
                flat = array.reshape(-1)
                self._requests += [
                    make(flat[at : at + n], rank) for rank, (n, at) in stretches if n
                ]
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
