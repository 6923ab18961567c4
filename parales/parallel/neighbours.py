"""Messages among a few ranks, at a cost that does not grow with the number of all."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

from parales.parallel.communicator import Communicator

T = TypeVar("T")

_TAG = 7351


def send_and_receive(
    comm: Communicator, outgoing: Mapping[int, T], senders: Sequence[int]
) -> Iterator[T]:
    """Send each rank in `outgoing` its value, and yield what each of `senders` sends here."""
    others = [rank for rank in outgoing if rank != comm.rank]
    requests = [comm.mpi.isend(outgoing[rank], rank, _TAG) for rank in others]
    for rank in senders:
        yield outgoing[rank] if rank == comm.rank else comm.mpi.recv(source=rank, tag=_TAG)
    for request in requests:
        request.wait()
