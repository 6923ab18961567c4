"""Writing a file from all ranks, so that it appears whole or not at all."""

import ctypes
import os
from collections.abc import Mapping
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING

import xxhash

from parales.arrays import Array
from parales.parallel.communicator import Communicator
from parales.storage import atomic
from parales.storage.agreement import OUT_OF_SPACE, Failures, on_root
from parales.storage.hdf5.blocks import STORED, Attributes, Block, Digests, digests, joint_checksum
from parales.storage.hdf5.transports import (
    CollectiveTransport,
    DirectTransport,
    StreamedTransport,
    choose_transport,
    write_at,
)

if TYPE_CHECKING:
    from parales.storage.hdf5.skeleton import FileSkeleton


def write_file(
    path: Path,
    comm: Communicator,
    attributes: Attributes,
    datasets: Mapping[str, Block | Array | str],
) -> None:
    """Write, sync and rename. Collective; attributes, plain arrays and text are the root's."""
    writer = _Writer(path, comm, {n: d for n, d in datasets.items() if isinstance(d, Block)})
    try:
        offsets = on_root(comm, path, lambda: writer.create(attributes, datasets))
        checksums = writer.fill(offsets)
        on_root(comm, path, lambda: writer.complete(checksums))
    finally:
        writer.clean_up()


class _Writer:
    def __init__(self, path: Path, comm: Communicator, blocks: Mapping[str, Block]) -> None:
        self._path, self._comm, self._blocks = path, comm, blocks
        self._partial = atomic.partial_path(path)
        self._size = sum(prod(block.shape) for block in blocks.values()) * STORED.itemsize
        self._transport = choose_transport(comm, self._partial, self._size)
        self._descriptor = -1
        self._skeleton: FileSkeleton | None = None

    def create(
        self, attributes: Attributes, datasets: Mapping[str, Block | Array | str]
    ) -> dict[str, int]:
        """On the root: an empty file, and where each block goes in it."""
        from parales.storage.hdf5.skeleton import FileSkeleton  # no other rank needs h5py

        self._path.parent.mkdir(parents=True, exist_ok=True)
        atomic.discard(self._path)  # a rank of a killed run may still be writing to it
        self._descriptor = os.open(self._partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self._skeleton = FileSkeleton(attributes, datasets)
        if self._transport == "collective" and self._blocks:
            last, offset = max(self._skeleton.offsets.items(), key=lambda entry: entry[1])
            _reserve(self._descriptor, offset + prod(self._blocks[last].shape) * STORED.itemsize)
        return self._skeleton.offsets

    def fill(self, offsets: Mapping[str, int]) -> dict[str, int]:
        """On all ranks: write the blocks, and return their checksums."""
        comm, failures = self._comm, Failures(self._comm)
        transport = self._connect(failures)
        found: dict[str, Digests] = {name: {} for name in self._blocks}
        for name, block in self._blocks.items():
            for piece in block.pieces(comm):
                planes = piece.gather()
                found[name].update(digests(piece.planes, planes))
                transport.write(offsets[name] + piece.planes.start * block.plane_bytes, planes)
        transport.close()
        if self._transport == "collective":
            with failures.held(self._path):
                self._read_back(offsets, found)
        failures.raise_everywhere()
        return {
            name: joint_checksum(comm, found[name], block.shape[0])
            for name, block in self._blocks.items()
        }

    def _connect(
        self, failures: Failures
    ) -> CollectiveTransport | DirectTransport | StreamedTransport:
        if self._transport == "collective":
            return CollectiveTransport(self._path, self._partial, self._comm, failures)
        if self._transport == "direct":
            return DirectTransport(self._path, self._partial, failures)
        return StreamedTransport(self._path, self._descriptor, self._comm, failures)

    def _read_back(self, offsets: Mapping[str, int], found: Mapping[str, Digests]) -> None:
        """Open MPI can report success for a write that failed."""
        with self._partial.open("rb") as file:
            for name, block in self._blocks.items():
                for plane, digest in found[name].items():
                    file.seek(offsets[name] + plane * block.plane_bytes)
                    if xxhash.xxh3_64_intdigest(file.read(block.plane_bytes)) != digest:
                        raise OSError("it reads back wrong, so the disk may be full or failing")

    def complete(self, checksums: Mapping[str, int]) -> None:
        """On the root: add the structure with its checksums, sync and rename."""
        assert self._skeleton is not None
        skeleton, self._skeleton = self._skeleton, None
        size, writes = skeleton.close(checksums)
        for offset, data in writes:
            write_at(self._descriptor, offset, data)
        os.ftruncate(self._descriptor, size)
        os.fsync(self._descriptor)
        atomic.publish(self._path)

    def clean_up(self) -> None:
        if self._skeleton is not None:
            self._skeleton.close({})
        if self._descriptor >= 0:
            atomic.discard(self._path)
            os.close(self._descriptor)


def _reserve(descriptor: int, size: int) -> None:
    """Claim the space first: a collective write that runs out of it can leave ranks waiting.

    os.posix_fallocate would write the whole file where the file system cannot reserve.
    """
    fallocate = getattr(ctypes.CDLL(None, use_errno=True), "fallocate64", None)
    if fallocate and fallocate(descriptor, 0, ctypes.c_int64(0), ctypes.c_int64(size)):
        code = ctypes.get_errno()
        if code in OUT_OF_SPACE:
            raise OSError(code, os.strerror(code))
