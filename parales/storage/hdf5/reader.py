"""Reading a file on all ranks, and saying exactly what is wrong with one that is not sound."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from parales.arrays import Array
from parales.errors import InputError
from parales.parallel.communicator import Communicator
from parales.parallel.decomposition import share
from parales.storage.agreement import on_root
from parales.storage.hdf5.blocks import (
    FORMAT,
    FORMAT_VERSION,
    STORED,
    Block,
    Digests,
    checksum_of,
    digests,
    joint_checksum,
)
from parales.storage.hdf5.source import opened
from parales.storage.retry import DamagedFileError, UnreadableFileError, with_retries

T = TypeVar("T")


class Reader:
    """A file's contents. Every method is collective, and fails on all ranks alike.

    DamagedFileError means that two readings found the structure or a checksum wrong. Any other
    failure is tried again, and then raised as UnreadableFileError.
    """

    def __init__(self, path: Path, comm: Communicator) -> None:
        self.path, self.comm = path, comm
        self._version = self._on_root(self._version_on_disk)
        #: The attributes of every group and dataset, with "/" for the file's; datasets' shapes.
        self.attributes, self.shapes = self._confirming(partial(self._on_root, self._survey))

    def arrays(self, names: list[str]) -> dict[str, Array]:
        """Whole datasets, on every rank."""
        return self._confirming(partial(self._on_root, partial(self._whole, names)))

    def fill(self, blocks: Mapping[str, Block]) -> None:
        """Read each rank's part of these datasets, and no more."""
        for name, block in blocks.items():
            self._require(name, block.shape)
        # The root has read the file, so a rank that cannot even find it is only behind.
        self._confirming(partial(with_retries, self.path, partial(self._fill, blocks), final=()))

    def verify(self, group: str) -> None:
        """Check a group of distributed arrays, whatever blocks they will be read into."""
        for name, shape in self.shapes.items():
            if name.startswith(group):
                planes = share(shape[0], self.comm.size)[self.comm.rank]
                values = np.empty((len(planes), *shape[1:]))
                self.fill({name: Block(values, shape, planes.start, Communicator())})

    def damaged(self, fault: str) -> DamagedFileError:
        return DamagedFileError(f"{self.path} is damaged: {fault}")

    def _on_root(self, read: Callable[[], T]) -> T:
        return on_root(self.comm, self.path, partial(with_retries, self.path, read))

    def _confirming(self, read: Callable[[], T]) -> T:
        """Damage counts only if it shows again, in a file that nobody has replaced meanwhile."""
        try:
            return read()
        except DamagedFileError:
            if self._on_root(self._version_on_disk) != self._version:
                raise UnreadableFileError(
                    f"{self.path} changed while it was being read. Repeat the command."
                ) from None
        return read()

    def _version_on_disk(self) -> tuple[int, int]:
        status = self.path.stat()
        return status.st_size, status.st_mtime_ns

    def _fill(self, blocks: Mapping[str, Block]) -> None:
        found: dict[str, Digests] = {name: {} for name in blocks}
        requests, failure = self._requests(blocks, found), None
        try:
            with opened(self.path) as file:
                for name, planes, values in requests:
                    file[name].read_direct(values, slice(planes.start, planes.stop))
        except (OSError, DamagedFileError) as error:  # the root has found the structure sound
            failure = error if isinstance(error, OSError) else OSError(str(error))
            deque(requests, maxlen=0)  # the other ranks still exchange pieces with this one
        if failure := self.comm.first(failure):
            raise failure
        for name, block in blocks.items():
            self._verify(name, joint_checksum(self.comm, found[name], block.shape[0]))

    def _requests(
        self, blocks: Mapping[str, Block], found: Mapping[str, Digests]
    ) -> Iterator[tuple[str, range, Array]]:
        """Planes for the caller to read into an array, which is then hashed and shared out."""
        for name, block in blocks.items():
            for piece in block.pieces(self.comm):
                values = np.zeros((len(piece.planes), *block.shape[1:]), STORED)
                if piece.planes:
                    yield name, piece.planes, values
                found[name].update(digests(piece.planes, values))
                piece.scatter(values)

    def _require(self, name: str, shape: tuple[int, ...] | None = None) -> None:
        if name not in self.shapes:
            raise self.damaged(f"it has no {name}")
        if shape not in (None, self.shapes[name]):
            raise self.damaged(f"{name} has the shape {self.shapes[name]}, not {shape}")

    def _verify(self, name: str, found: int) -> None:
        if found != self.attributes[name].get("checksum"):
            raise self.damaged(f"{name} does not match its checksum")

    def _whole(self, names: list[str]) -> dict[str, Array]:
        arrays = {}
        with opened(self.path) as file:
            for name in names:
                self._require(name)
                arrays[name] = array = file[name][...]
                self._verify(
                    name, checksum_of(array, self.attributes[name].get("checksum_parts", 1))
                )
        return arrays

    def _survey(self) -> tuple[dict[str, dict[str, Any]], dict[str, tuple[int, ...]]]:
        shapes: dict[str, tuple[int, ...]] = {}

        def note(name: str, entry: Any) -> None:
            attributes[name] = _plain(entry.attrs)
            if hasattr(entry, "shape"):
                shapes[name] = entry.shape

        with opened(self.path) as file:
            attributes = {"/": _plain(file.attrs)}
            self._check_format(attributes["/"])
            file.visititems(note)
        return attributes, shapes

    def _check_format(self, attributes: Mapping[str, Any]) -> None:
        if attributes.get("format") != FORMAT or "format_version" not in attributes:
            raise DamagedFileError(f"{self.path} is an HDF5 file, but ParaLES did not write it")
        if (version := attributes["format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has the newer format version {version}, and this ParaLES reads up "
                f"to version {FORMAT_VERSION}. Upgrade ParaLES."
            )


def _plain(attributes: Mapping[str, Any]) -> dict[str, Any]:
    values = {key: np.asarray(value).tolist() for key, value in attributes.items()}
    return {key: v.decode() if isinstance(v, bytes) else v for key, v in values.items()}
