"""The HDF5 structure of a file, made in memory with gaps for the large arrays.

The HDF5 library thus never writes to the disk: a serial h5py is as good as a parallel one, it
takes no file locks, and a full disk is a plain OSError instead of a crash on closing.
"""

import io
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from h5py import h5a, h5d, h5f, h5fd, h5g, h5p, h5s, h5t
from numpy.typing import DTypeLike

from parales.arrays import Array
from parales.storage.hdf5.blocks import (
    FORMAT,
    FORMAT_VERSION,
    STORED,
    Attributes,
    Block,
    checksum_of,
)


class _SparseFile(io.RawIOBase):
    """Remembers what is written where."""

    def __init__(self) -> None:
        self.writes: list[tuple[int, bytes]] = []
        self.size = self._position = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def write(self, data: Any) -> int:
        self.writes.append((self._position, bytes(data)))
        self._position += len(data)
        self.size = max(self.size, self._position)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        start, content = self._position, bytearray(len(buffer))
        for offset, data in self.writes:
            low, high = (max(offset, start), min(offset + len(data), start + len(content)))
            if low < high:
                content[low - start : high - start] = data[low - offset : high - offset]
        memoryview(buffer).cast("B")[:] = content
        self._position += len(content)
        return len(content)

    def truncate(self, size: int | None = None) -> int:
        self.size = self._position if size is None else size
        return self.size


class FileSkeleton:
    """Gives each block an offset in the file, and at last the bytes that go around them.

    It uses h5py's low-level calls, which are several times faster and can leave out time stamps.
    """

    def __init__(self, attributes: Attributes, datasets: Mapping[str, Block | Array | str]) -> None:
        self._image = _SparseFile()
        access = h5p.create(h5p.FILE_ACCESS)
        access.set_fileobj_driver(h5fd.fileobj_driver, self._image)
        access.set_fclose_degree(h5f.CLOSE_STRONG)
        # From version 1.8 of its format on, HDF5 keeps checksums of its own structure.
        access.set_libver_bounds(h5f.LIBVER_V18, h5f.LIBVER_V18)
        name = repr(self._image).encode()
        self._file = h5f.create(name, h5f.ACC_TRUNC, _timeless(h5p.FILE_CREATE), access)
        self._objects: dict[str, Any] = {"/": h5g.open(self._file, b"/")}
        self.offsets: dict[str, int] = {}
        self._annotate("/", {"format": FORMAT, "format_version": FORMAT_VERSION})
        for path, data in datasets.items():
            if isinstance(data, Block):
                self.offsets[path] = self._dataset(path, STORED, data.stored_shape).get_offset()
                self._annotate(path, {"checksum_parts": data.shape[0]})
            else:
                array = _storable(data)
                self._dataset(path, array.dtype, array.shape).write(h5s.ALL, h5s.ALL, array)
                self._annotate(
                    path, {"checksum_parts": 1, "checksum": np.uint64(checksum_of(array))}
                )
        for path, values in attributes.items():
            self._annotate(path, values)

    def close(self, checksums: Mapping[str, int]) -> tuple[int, list[tuple[int, bytes]]]:
        """The size of the file, and all but the blocks as offsets and bytes, in order."""
        for path, value in checksums.items():
            self._annotate(path, {"checksum": np.uint64(value)})
        self._objects.clear()
        self._file.close()
        return self._image.size, self._image.writes

    def _object(self, path: str) -> Any:
        """A dataset or group; a new group if there is neither."""
        if path not in self._objects:
            settings = _timeless(h5p.GROUP_CREATE)
            self._objects[path] = h5g.create(*self._place(path), gcpl=settings)
        return self._objects[path]

    def _place(self, path: str) -> tuple[Any, bytes]:
        parent, _, name = path.rpartition("/")
        return self._object(parent or "/"), name.encode()

    def _dataset(self, path: str, dtype: DTypeLike, shape: tuple[int, ...]) -> Any:
        kind, space = _type(np.dtype(dtype)), _extent(shape)
        self._objects[path] = h5d.create(*self._place(path), kind, space, dcpl=_dataset_settings())
        return self._objects[path]

    def _annotate(self, path: str, values: Mapping[str, Any]) -> None:
        holder = self._object(path)
        for key, value in values.items():
            array = _storable(value)
            kind = _type(array.dtype)
            h5a.create(holder, key.encode(), kind, _extent(array.shape)).write(array, mtype=kind)


_type, _extent = cache(h5t.py_create), cache(h5s.create_simple)


@cache
def _dataset_settings() -> Any:
    settings = _timeless(h5p.DATASET_CREATE)
    settings.set_alloc_time(h5d.ALLOC_TIME_EARLY)
    settings.set_fill_time(h5d.FILL_TIME_NEVER)
    return settings


def _timeless(kind: Any) -> Any:
    settings = h5p.create(kind)
    settings.set_obj_track_times(False)
    return settings


def _storable(value: Any) -> Array:
    """Text gets a fixed length: HDF5 keeps other text on a heap that has no checksum."""
    if not isinstance(value, str):
        return np.array(value, order="C")
    encoded = value.encode("utf-8", "replace")
    return np.array(encoded, dtype=h5t.string_dtype("utf-8", max(1, len(encoded))))
