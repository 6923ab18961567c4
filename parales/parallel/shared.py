"""Large constant arrays that one rank computes, and of which each node holds a single copy."""

from collections.abc import Callable, Hashable, Sequence
from math import prod

import numpy as np

from parales.arrays import Array, padded
from parales.parallel.communicator import Communicator

_CACHE_LINE = 64
_BYTES_PER_MESSAGE = 2**30  # counts are 32-bit before MPI 4


def once_for_all(
    comm: Communicator, key: Hashable, compute: Callable[[], Sequence[Array]]
) -> Sequence[Array]:
    """The arrays that `compute` returns on the first rank, read-only on every rank. Collective.

    Shared memory can only be freed by all ranks together, so it is kept with the communicator,
    and a later call with the same `key` gets it back.
    """
    if comm.size == 1:
        return compute()
    if key not in comm.shared_arrays:
        comm.shared_arrays[key] = _shared(comm, compute() if comm.is_root else ())
    return comm.shared_arrays[key]


def _shared(comm: Communicator, originals: Sequence[Array]) -> list[Array]:
    from mpi4py import MPI

    kinds = comm.broadcast([(array.shape, array.dtype) for array in originals])
    sizes = [padded(prod(shape) * dtype.itemsize, _CACHE_LINE) for shape, dtype in kinds]
    node = comm.node()
    window = MPI.Win.Allocate_shared(sum(sizes) * node.is_root, 1, comm=node.mpi)
    memory = np.frombuffer(window.Shared_query(0)[0], np.uint8, sum(sizes))
    parts = zip(kinds, np.cumsum([0, *sizes]), strict=False)
    arrays: list[Array] = [np.ndarray(shape, dtype, memory, at) for (shape, dtype), at in parts]

    window.Fence()
    for array, original in zip(arrays, originals, strict=False):
        array[...] = original
    leaders = comm.mpi.Split(0 if node.is_root else MPI.UNDEFINED, comm.rank)
    if node.is_root:
        for start in range(0, len(memory), _BYTES_PER_MESSAGE):
            leaders.Bcast(memory[start : start + _BYTES_PER_MESSAGE])
        leaders.Free()
    window.Fence()
    for array in arrays:
        array.flags.writeable = False
    return arrays
