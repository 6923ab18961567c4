"""A CSV file that grows by rows, and is cut back to a checkpoint's time on resuming."""

import mmap
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import nan
from pathlib import Path

from parales.storage import atomic
from parales.storage.folder import Superseded, set_aside


class CsvLog:
    """For the root alone. Rows wait in memory until `flush`."""

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self.path, self.columns = path, list(columns)
        self._waiting: list[str] = []

    def begin(self) -> None:
        atomic.replace_text(self.path, [_line(self.columns)])

    def rewind(self, time: float, superseded: Superseded) -> float | None:
        """Move the rows after `time` to `superseded`, and return the time of the last row left.

        Columns that only the file has, or only this run, are kept and filled with nan.
        """
        present = self._header()
        if "time" not in present:
            if self.path.exists():
                set_aside(self.path, "damaged")
            self.begin()
            return None
        size, last = self._end_of_rows(present, time)
        if size < self.path.stat().st_size:
            self._copy_tail(size, superseded.place_for(self.path))
            os.truncate(self.path, size)
        added = [name for name in self.columns if name not in present]
        self.columns = present + added
        if added:
            atomic.replace_text(self.path, self._widened(len(added)), sync=True)
        return last

    def append(self, row: Mapping[str, float]) -> None:
        self._waiting.append(_line([repr(row.get(name, nan)) for name in self.columns]))

    def flush(self, *, sync: bool = False) -> None:
        text, self._waiting = "".join(self._waiting), []
        if text or sync:
            with self.path.open("ab") as file:
                file.write(text.encode())
                if sync:
                    file.flush()
                    os.fsync(file.fileno())

    def _header(self) -> list[str]:
        try:
            with self.path.open("rb") as file:
                line = file.readline(2**20)
        except FileNotFoundError:
            return []
        return line.decode("utf-8-sig", "replace").strip().split(",") if b"\n" in line else []

    def _end_of_rows(self, columns: list[str], time: float) -> tuple[int, float | None]:
        """Search from the end: a crash can leave half a line there, or zeros."""
        with (
            self.path.open("rb") as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text,
        ):
            end = text.rfind(b"\n") + 1
            while start := text.rfind(b"\n", 0, end - 1) + 1:
                try:
                    row = dict(zip(columns, map(float, text[start:end].split(b",")), strict=True))
                except ValueError:
                    row = {"time": nan}
                if row["time"] <= time:
                    return end, row["time"]
                end = start
        return end, None

    def _copy_tail(self, start: int, target: Path) -> None:
        with self.path.open("rb") as file, target.open("wb") as copy:
            copy.write(file.readline())
            file.seek(start)
            copy.writelines(file)
            copy.flush()
            os.fsync(copy.fileno())

    def _widened(self, added: int) -> Iterator[str]:
        yield _line(self.columns)
        with self.path.open(encoding="utf-8", errors="replace") as file:
            next(file)
            for line in file:
                yield line.rstrip() + ",nan" * added + "\n"


def _line(entries: Iterable[str]) -> str:
    return ",".join(entries) + "\n"
