"""Two ways to bring every rank's bytes into one file."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from parales.arrays import Array
from parales.errors import InputError
from parales.parallel.communicator import Communicator
from parales.storage.agreement import Failures

_WORTH_MPI_IO = 2**24  # bytes; a smaller file is written before MPI-IO has started
_TAG = 4004


def write_at(descriptor: int, offset: int, data: bytes | Array) -> None:
    rest = np.frombuffer(data, np.uint8)
    while len(rest):
        written = os.pwrite(descriptor, rest.data, offset)
        rest, offset = rest[written:], offset + written


def wants_collective(comm: Communicator, size: int) -> bool:
    choice = comm.broadcast(os.environ.get("PARALES_IO") or "auto")
    if choice not in ("auto", "collective", "streamed"):
        raise InputError(f"PARALES_IO is {choice!r}: set it to collective or streamed, or unset it")
    return comm.size > 1 and (size >= _WORTH_MPI_IO if choice == "auto" else choice == "collective")


class Streamed:
    """The root writes every rank's piece in turn. `descriptor` is its open file."""

    def __init__(self, path: Path, descriptor: int, comm: Communicator, failures: Failures) -> None:
        self._path, self._descriptor, self._comm, self._failures = (
            path,
            descriptor,
            comm,
            failures,
        )

    def write(self, offset: int, data: Array) -> None:
        places = self._comm.gather((offset, data.size))
        if data.size and not self._comm.is_root:
            self._comm.mpi.Ssend(data, 0, _TAG)  # synchronous, or pieces would pile up on the root
        for rank, (start, size) in enumerate(places):
            if size and rank:
                data = np.empty(size, data.dtype)
                self._comm.mpi.Recv(data, rank, _TAG)
            if size and not self._failures.first:
                with self._failures.held(self._path):
                    write_at(self._descriptor, start, data)

    def close(self) -> None:
        """The root syncs the file, once it has written the rest."""


class Collective:
    """All ranks write at once, by MPI-IO."""

    def __init__(self, path: Path, partial: Path, comm: Communicator, failures: Failures) -> None:
        from mpi4py import MPI

        self._path, self._failures, self._mpi = path, failures, MPI
        self._attempt(lambda: self._open(partial, comm))
        failures.raise_everywhere()

    def _open(self, partial: Path, comm: Communicator) -> None:
        self._file = self._mpi.File.Open(comm.mpi, str(partial), self._mpi.MODE_WRONLY)

    def write(self, offset: int, data: Array) -> None:
        self._attempt(lambda: self._file.Write_at_all(offset, data))

    def close(self) -> None:
        self._attempt(self._file.Sync)
        self._attempt(self._file.Close)

    def _attempt(self, action: Callable[[], object]) -> None:
        with self._failures.held(self._path):
            try:
                action()
            except self._mpi.Exception as error:
                raise OSError(f"{error} (PARALES_IO=streamed avoids MPI-IO)") from None
