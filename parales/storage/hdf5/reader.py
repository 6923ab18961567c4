"""Reading a file on all ranks, and saying exactly what is wrong with one that is not sound."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.errors import InputError, ParalesError
from parales.parallel.communicator import Communicator
from parales.parallel.decomposition import share
from parales.storage.agreement import Failures, on_root
from parales.storage.hdf5.blocks import (
    FORMAT,
    FORMAT_VERSION,
    STORED,
    Block,
    Digests,
    checksum,
    checksum_of,
    digests,
)

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class DamagedFileError(InputError):
    """A file is empty, cut short, corrupt or not one of ours."""


class Reader:
    """A file's contents. Every method is collective, and fails on all ranks alike."""

    def __init__(self, path: Path, comm: Communicator) -> None:
        self.path, self.comm = path, comm
        #: The attributes of every group and dataset, with "/" for the file's; datasets' shapes.
        self.attributes, self.shapes = on_root(comm, path, self._survey)

    def arrays(self, names: list[str]) -> dict[str, Array]:
        """Whole datasets, on every rank."""
        return on_root(self.comm, self.path, lambda: self._whole(names))

    def fill(self, blocks: Mapping[str, Block]) -> None:
        """Read each rank's part of these datasets, and no more."""
        failures, file = Failures(self.comm), None
        found: dict[str, Digests] = {name: {} for name in blocks}
        for name, block in blocks.items():
            self._require(name, block.shape)
        with ExitStack() as stack:
            with failures.held(self.path):
                file = stack.enter_context(self._open())
            for name, block in blocks.items():
                for piece in block.pieces(self.comm):
                    planes = np.zeros((len(piece.planes), *block.shape[1:]), STORED)
                    with failures.held(self.path), self._blaming_the_file():
                        if file is not None and piece.planes:
                            wanted = slice(piece.planes.start, piece.planes.stop)
                            file[name].read_direct(planes, wanted)
                    found[name].update(digests(piece.planes, planes))
                    piece.scatter(planes)
        everyone = self.comm.gather(found)
        with failures.held(self.path):
            for name in blocks if everyone else ():
                self._verify(name, checksum(rank[name] for rank in everyone))
        failures.raise_everywhere()

    def verify(self, group: str) -> None:
        """Check a group of distributed arrays, whatever blocks they will be read into."""
        for name, shape in self.shapes.items():
            if name.startswith(group):
                planes = share(shape[0], self.comm.size)[self.comm.rank]
                values = np.empty((len(planes), *shape[1:]))
                self.fill({name: Block(values, shape, planes.start, Communicator())})

    def damaged(self, fault: str) -> DamagedFileError:
        return DamagedFileError(f"{self.path} is damaged: {fault}")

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
        with self._open() as file, self._blaming_the_file():
            for name in names:
                self._require(name)
                arrays[name] = array = file[name][...]
                self._verify(name, checksum_of(array, self.attributes[name]["checksum_parts"]))
        return arrays

    def _survey(self) -> tuple[dict[str, dict[str, Any]], dict[str, tuple[int, ...]]]:
        shapes: dict[str, tuple[int, ...]] = {}

        def note(name: str, entry: Any) -> None:
            attributes[name] = _plain(entry.attrs)
            if hasattr(entry, "shape"):
                shapes[name] = entry.shape

        with self._open() as file, self._blaming_the_file():
            attributes = {"/": _plain(file.attrs)}
            self._check_format(attributes["/"])
            file.visititems(note)
        return attributes, shapes

    def _check_format(self, attributes: Mapping[str, Any]) -> None:
        if attributes.get("format") != FORMAT:
            raise DamagedFileError(f"{self.path} is an HDF5 file, but ParaLES did not write it")
        if (version := attributes["format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has the newer format version {version}, and this ParaLES reads up "
                f"to version {FORMAT_VERSION}. Upgrade ParaLES."
            )

    def _open(self) -> Any:
        import h5py

        try:
            with self.path.open("rb") as file:
                start = file.read(len(_SIGNATURE))
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}") from None
        if not start:
            raise DamagedFileError(f"{self.path} is empty")
        if not _SIGNATURE.startswith(start):
            raise DamagedFileError(f"{self.path} is not an HDF5 file")
        with self._blaming_the_file():
            if self.path.stat().st_size < 48:  # HDF5's first block, which gives the file's size
                raise OSError("truncated")
            # These files never change, and some cluster file systems have no locks.
            return h5py.File(self.path, "r", locking=False)

    @contextmanager
    def _blaming_the_file(self) -> Iterator[None]:
        try:
            yield
        except (ParalesError, MemoryError):
            raise
        except Exception as error:  # h5py raises errors of many kinds for a corrupt structure
            if "truncated" in str(error):
                raise DamagedFileError(f"{self.path} is truncated") from None
            raise self.damaged(f"its structure cannot be read ({error})") from None


def _plain(attributes: Mapping[str, Any]) -> dict[str, Any]:
    values = {key: np.asarray(value).tolist() for key, value in attributes.items()}
    return {key: v.decode() if isinstance(v, bytes) else v for key, v in values.items()}
