"""Arrays that the other ranks of a small group can read directly, if all are on one Linux node.

That spares a message MPI's system calls. The memory is an anonymous file, which the others open
through /proc: it needs no room in /dev/shm, and no rank can leave it behind.
"""

import os
from contextlib import suppress
from math import prod

import numpy as np
from numpy.typing import DTypeLike

from parales._kernels.vector import COUNTER_BYTES, Mapping
from parales.arrays import Array, aligned_zeros
from parales.parallel.communicator import Communicator

#: Among more ranks than this, MPI's own all-to-all paces the messages better.
MOST_DIRECT_PEERS = 16
_SWITCH = "PARALES_SHARED_MEMORY"
_SPARE_BYTES = 64  # for shifted loads, as `aligned_zeros` leaves


class Outbox:
    """`array` is aligned, and zero at first. Making one is collective."""

    def __init__(self, comm: Communicator, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype)
        size = COUNTER_BYTES + prod(shape) * self._dtype.itemsize + _SPARE_BYTES
        #: Each rank's memory, which starts with its counters; none if it could not be shared.
        self.memories = _memories(comm, size) if 1 < comm.size <= MOST_DIRECT_PEERS else []
        if self.memories:
            self.array = self.numbers(comm.rank)[: prod(shape)].reshape(shape)
        else:
            self.array = aligned_zeros(shape, dtype)

    def numbers(self, rank: int) -> Array:
        """That rank's array, flat."""
        return self.memories[rank][COUNTER_BYTES:].view(self._dtype)


def _memories(comm: Communicator, size: int) -> list[Array]:
    name, own, memories = f"parales-{os.urandom(12).hex()}", None, []
    try:
        with suppress(OSError):
            if hasattr(os, "memfd_create") and os.environ.get(_SWITCH) != "0":
                own = os.memfd_create(name)
                os.ftruncate(own, size)
        offers = comm.allgather((f"/proc/{os.getpid()}/fd/{own}", name, size))
        with suppress(OSError):
            memories = [_mapped(*offer) for offer in offers]
        return memories if comm.min(float(bool(memories))) else []
    finally:
        if own is not None:
            os.close(own)


def _mapped(path: str, name: str, size: int) -> Array:
    if name not in os.readlink(path):  # on another node, that is some other process's file
        raise FileNotFoundError(path)
    with open(path, "r+b", buffering=0) as file:
        if os.fstat(file.fileno()).st_size != size:
            raise FileNotFoundError(path)
        return np.frombuffer(Mapping(file.fileno(), size), np.uint8)
