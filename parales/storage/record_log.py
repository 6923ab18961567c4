"""A .npy file that grows by records of one size, each with a step, a time and a checksum.

HDF5 cannot be appended to safely: a kill while it updates its index spoils the whole file. Here a
kill can spoil only the last record, which readers then leave out. `numpy.load` opens the file.
"""

import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xxhash
from numpy.typing import ArrayLike

from parales.arrays import Array
from parales.storage import atomic
from parales.storage.hdf5 import DamagedFileError

_MAGIC = b"\x93NUMPY\x03\x00"
_ALIGNMENT = 64


class RecordLog:
    """`shapes` names the arrays of doubles in a record. Not collective: only the root writes.

    Records wait in memory until `flush`.
    """

    def __init__(self, path: Path, shapes: Mapping[str, Sequence[int]]) -> None:
        self.path = path
        arrays = [(name, "<f8", tuple(shape)) for name, shape in shapes.items()]
        self.dtype = np.dtype([("step", "<i8"), ("time", "<f8"), *arrays, ("checksum", "<u8")])
        self._start = len(self._header(0))
        self._waiting: list[bytes] = []

    @property
    def waiting_bytes(self) -> int:
        return len(self._waiting) * self.dtype.itemsize

    def begin(self) -> None:
        """Make a file with no records."""
        self.path.write_bytes(self._header(0))

    def append(self, step: int, time: float, arrays: Mapping[str, ArrayLike]) -> None:
        record = np.zeros((), self.dtype)
        for name, values in {"step": step, "time": time, **arrays}.items():
            record[name] = values
        content = record.tobytes()[:-8]
        self._waiting.append(content + _checksum(content))

    def flush(self, *, sync: bool = False) -> None:
        records, self._waiting = self._waiting, []
        if records or sync:
            with self.path.open("r+b") as file:
                file.seek(0, os.SEEK_END)
                file.writelines(records)
                self._write_count(file)
                if sync:
                    file.flush()
                    os.fsync(file.fileno())

    def rewind(self, step: int) -> int:
        """Drop the records after `step`, and return how many are left."""
        count = self.count_up_to(step)
        with self.path.open("r+b") as file:
            file.seek(file.truncate(self._offset(count)))
            self._write_count(file)
        return count

    def copy_from(self, first: int, path: Path) -> None:
        """Write the records from number `first` on to a file of their own."""
        with self.path.open("rb") as source, atomic.partial_path(path).open("w+b") as copy:
            source.seek(self._offset(first))
            copy.write(self._header(len(self) - first))
            shutil.copyfileobj(source, copy)
        atomic.publish(path)

    def __len__(self) -> int:
        """The number of records, up to the last sound one."""
        return self.count_up_to(None)

    def count_up_to(self, step: int | None) -> int:
        """Searches from the end, where a crash can leave part of a record, or zeros."""
        count = max(self.path.stat().st_size - self._start, 0) // self.dtype.itemsize
        while count:
            record = self._sound(count - 1)
            if record is not None and (step is None or record["step"] <= step):
                break
            count -= 1
        return count

    def read(self, number: int) -> Any:
        """One record, with its checksum verified."""
        if (record := self._sound(number)) is None:
            raise DamagedFileError(
                f"{self.path} is damaged: record {number} does not match its checksum"
            )
        return record

    def clock(self) -> tuple[Array, Array]:
        """The step and the time of each record."""
        with self.path.open("rb") as file:
            heads = [os.pread(file.fileno(), 16, self._offset(n)) for n in range(len(self))]
        found = np.frombuffer(b"".join(heads), [("step", "<i8"), ("time", "<f8")])
        return found["step"].copy(), found["time"].copy()

    def _offset(self, number: int) -> int:
        return self._start + number * self.dtype.itemsize

    def _sound(self, number: int) -> Any:
        with self.path.open("rb") as file:
            file.seek(self._offset(number))
            data = file.read(self.dtype.itemsize)
        sound = len(data) == self.dtype.itemsize and _checksum(data[:-8]) == data[-8:]
        return np.frombuffer(data, self.dtype)[0] if sound else None

    def _write_count(self, file: Any) -> None:
        """For `numpy.load`: the count of the records before the file's position."""
        count = (file.tell() - self._start) // self.dtype.itemsize
        file.seek(0)
        file.write(self._header(count))

    def _header(self, count: int) -> bytes:
        """Version 3.0 of NumPy's format, of the same length for any count."""
        text = f"{{'descr': {self.dtype.descr}, 'fortran_order': False, 'shape': ({count:20},)}}"
        encoded = text.encode()
        encoded += b" " * (-(len(_MAGIC) + 4 + len(encoded) + 1) % _ALIGNMENT) + b"\n"
        return _MAGIC + len(encoded).to_bytes(4, "little") + encoded


def _checksum(content: bytes) -> bytes:
    return xxhash.xxh3_64_intdigest(content).to_bytes(8, "little")
