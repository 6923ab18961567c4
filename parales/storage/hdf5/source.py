"""Opening one of our files so that a fault in its bytes can be told from a failure to get them.

HDF5 reads through a Python file object. It therefore takes no lock, does not mind that a notebook
has the file open, and cannot disguise an error of the operating system as one of its own.
"""

import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from parales.errors import ParalesError
from parales.storage.retry import DamagedFileError

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SUPERBLOCK_BYTES = 48
# What HDF5 says of bytes that break its format. Its other errors prove nothing.
_BAD_STRUCTURE = re.compile(
    r"checksum|signature|version number|wrong .*version|bad (byte|object|superblock|flag)"
    r"|addr overflow|exceeds EOA|past (the )?end of|ran off (the )?end"
    r"|corrupt|unknown object header",
    re.IGNORECASE,
)


class _WatchedFile(io.FileIO):
    """Fills each request in full, which h5py takes for granted, and remembers a failure."""

    failure: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        rest = view = memoryview(buffer).cast("B")
        start = self.tell()
        try:
            while rest and (count := os.preadv(self.fileno(), [rest], self.tell())):
                rest = rest[count:]
                self.seek(count, io.SEEK_CUR)
            if rest and self.tell() < os.fstat(self.fileno()).st_size:
                raise OSError("a read ended before the file does")
        except OSError as error:
            self.failure = self.failure or error
        rest[:] = bytes(len(rest))
        self.seek(start + len(view))
        return len(view)


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """An `h5py.File` to read. Any failure becomes a DamagedFileError, on proof, or an OSError."""
    import h5py

    with _WatchedFile(path) as source:
        try:
            _check_start(source, path)
            with h5py.File(source, "r") as file:
                yield file
        except (ParalesError, MemoryError):
            raise
        except Exception as error:  # h5py raises errors of many kinds
            raise _explained(error, path) from None
        finally:
            if source.failure:  # whatever HDF5 made of the zeros that it got instead
                raise source.failure


def _check_start(source: _WatchedFile, path: Path) -> None:
    size, start = os.fstat(source.fileno()).st_size, bytearray(len(_SIGNATURE))
    source.readinto(start)
    if not size:
        raise DamagedFileError(f"{path} is empty")
    if not _SIGNATURE.startswith(start[:size]):
        raise DamagedFileError(f"{path} is not an HDF5 file")
    if size < _SUPERBLOCK_BYTES:
        raise DamagedFileError(f"{path} is truncated")


def _explained(error: Exception, path: Path) -> Exception:
    if getattr(error, "errno", None):
        return error
    if "truncated file" in str(error):
        return DamagedFileError(f"{path} is truncated")
    if _BAD_STRUCTURE.search(str(error)):
        return DamagedFileError(f"{path} is damaged: its structure is wrong ({error})")
    return OSError(str(error) or type(error).__name__)
