"""Three ways to bring every rank's bytes into one file."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from parales.arrays import Array
from parales.errors import InputError
from parales.parallel.communicator import Communicator
from parales.storage.agreement import Failures
from parales.storage.retry import with_retries

TRANSPORTS = ("streamed", "collective", "direct")

_WORTH_MPI_IO = 2**24  # bytes; a smaller file is written before MPI-IO has started
_LONGEST_MPI_PATH = 200  # bytes; Open MPI adds endings to a path in buffers of 256
_TAG = 4004


def write_at(descriptor: int, offset: int, data: bytes | Array) -> None:
    rest = np.frombuffer(data, np.uint8)
    while len(rest):
        written = os.pwrite(descriptor, rest.data, offset)
        rest, offset = rest[written:], offset + written


def choose_transport(comm: Communicator, path: Path, size: int) -> str:
    """One of `TRANSPORTS`, for a file of `size` bytes. Collective."""
    choice, name = comm.broadcast((os.environ.get("PARALES_IO") or "auto", os.path.abspath(path)))
    if choice not in ("auto", *TRANSPORTS):
        raise InputError(
            f"PARALES_IO is {choice!r}: set it to collective, direct or streamed, or unset it"
        )
    if comm.size == 1 or (choice == "auto" and size < _WORTH_MPI_IO):
        return "streamed"
    # ROMIO, the MPI-IO of MPICH and Intel MPI, reads "a:b" as a kind of file system and a path.
    suits_mpi = ":" not in name and len(os.fsencode(name)) <= _LONGEST_MPI_PATH
    if choice in ("auto", "collective"):
        return "collective" if suits_mpi else "direct"
    return choice


class StreamedTransport:
    """The root writes every rank's piece in turn. `descriptor` is its open file."""

    def __init__(self, path: Path, descriptor: int, comm: Communicator, failures: Failures) -> None:
        self._path, self._descriptor = path, descriptor
        self._comm, self._failures = comm, failures

    def write(self, offset: int, data: Array) -> None:
        sends = bool(data.size) and not self._comm.is_root
        senders = int(self._comm.sum(float(sends)))
        if sends:  # synchronously, or pieces would pile up on the root
            self._comm.mpi.ssend((offset, data), 0, _TAG)
        if self._comm.is_root:
            self._store(offset, data)
            for _ in range(senders):
                self._store(*self._comm.mpi.recv(tag=_TAG))

    def close(self) -> None:
        """The root syncs the file, once it has written the rest."""

    def _store(self, offset: int, data: Array) -> None:
        if data.size and not self._failures.first:
            with self._failures.held(self._path):
                write_at(self._descriptor, offset, data)


class DirectTransport:
    """Each rank writes its own pieces into the file that the root has made, without MPI."""

    def __init__(self, path: Path, partial: Path, failures: Failures) -> None:
        self._path, self._partial, self._failures = path, partial, failures
        self._descriptor: int | None = None

    def write(self, offset: int, data: Array) -> None:
        if data.size and not self._failures.first:
            with self._failures.held(self._path):
                if self._descriptor is None:  # another node may not see a new file at once
                    self._descriptor = with_retries(self._partial, self._open, final=())
                write_at(self._descriptor, offset, data)

    def close(self) -> None:
        if self._descriptor is not None:
            with self._failures.held(self._path):
                try:
                    os.fsync(self._descriptor)
                finally:
                    os.close(self._descriptor)

    def _open(self) -> int:
        return os.open(self._partial, os.O_WRONLY)


class CollectiveTransport:
    """All ranks write at once, by MPI-IO."""

    def __init__(self, path: Path, partial: Path, comm: Communicator, failures: Failures) -> None:
        from mpi4py import MPI

        self._path, self._failures, self._mpi = path, failures, MPI
        # For shared file pointers, which we do not use, these two make a file for each rank.
        os.environ.setdefault("OMPI_MCA_sharedfp", "^lockedfile,individual")
        self._attempt(lambda: self._open(partial, comm))
        failures.raise_everywhere()

    def _open(self, partial: Path, comm: Communicator) -> None:
        self._file = self._mpi.File.Open(comm.mpi, os.path.abspath(partial), self._mpi.MODE_WRONLY)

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
                raise OSError(f"{error} (PARALES_IO=direct avoids MPI-IO)") from None
