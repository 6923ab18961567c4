"""Planes and profiles against time: appended as the run goes, and cut back when it resumes."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from parales.arrays import Array
from parales.case import Case
from parales.output.messages import Messages
from parales.output.planes import PlaneSource
from parales.stepping.schedule import Schedule
from parales.stepping.solver import Solver
from parales.storage.folder import RunFolder, Superseded, set_aside
from parales.storage.hdf5 import DamagedFileError
from parales.storage.record_log import RecordLog
from parales.storage.stream_file import StreamDescription, StreamFile


class StreamSource(Protocol):
    description: StreamDescription

    def sample(self) -> Mapping[str, Array]:
        """A record, which only the root gets. Collective."""


@dataclass
class _Stream:
    source: StreamSource
    schedule: Schedule
    log: RecordLog
    #: How many records there are, as the root counts them.
    count: int = 0
    #: Whether other settings have made it start again.
    is_new: bool = False


class Streams:
    """The root keeps the files. Records wait in `logs` until they are flushed."""

    def __init__(self, folder: RunFolder, case: Case, solver: Solver) -> None:
        self._folder, self._case, self._solver = folder, case, solver
        self._streams: dict[Path, _Stream] = {}
        for name, plane in case.output.planes.items():
            schedule = Schedule(every=plane.every, interval=plane.interval)
            self._add(folder.plane(name), PlaneSource(case, solver, plane), schedule)
        if (profiles := case.output.profiles) is not None:
            from parales.output.profiles import ProfileSource

            schedule = Schedule(every=profiles.every, interval=profiles.interval)
            self._add(folder.profiles, ProfileSource(case, solver, profiles), schedule)
        self.schedules = [stream.schedule for stream in self._streams.values()]
        self.logs = [stream.log for stream in self._streams.values()]

    def _add(self, path: Path, source: StreamSource, schedule: Schedule) -> None:
        log = RecordLog(path.with_suffix(".npy"), source.description.shapes)
        self._streams[path] = _Stream(source, schedule, log)

    def begin(self) -> None:
        """On the root: make the files that are not there."""
        for path, stream in self._streams.items():
            if not path.exists():
                stream.source.description.create(path, self._case)

    def rewind(
        self, step: int, counts: Mapping[str, int], superseded: Superseded, messages: Messages
    ) -> None:
        """On the root: move the records after `step` aside. `counts` is `progress` then."""
        for path in self._folder.streams():
            try:
                self._rewind(StreamFile(path), step, superseded, messages)
            except DamagedFileError as error:
                messages.warn(f"{error}.")
                for part in filter(Path.exists, (path.with_suffix(".npy"), path)):
                    set_aside(part, "damaged")
        for path, stream in self._streams.items():
            if (lost := counts.get(self._name(path), 0) - stream.count) > 0 and not stream.is_new:
                messages.warn(f"{stream.log.path} has lost {lost} of the records before this step.")
        self.begin()

    def _rewind(
        self, file: StreamFile, step: int, superseded: Superseded, messages: Messages
    ) -> None:
        path, log = file.path, file.log
        if (count := log.count_up_to(step)) < len(log):
            log.copy_from(count, superseded.place_for(log.path))
            shutil.copyfile(path, superseded.place_for(path))
        log.rewind(step)
        if (stream := self._streams.get(path)) is None:  # taken out of the case
            return
        if file.matches(stream.source.description):
            stream.count = count
            return
        aside = path.with_stem(f"{path.stem}-before-step-{step}")
        while aside.exists():
            aside = aside.with_stem(f"{aside.stem}-again")
        log.path.rename(aside.with_suffix(".npy"))
        path.rename(aside)
        stream.is_new = True
        messages.warn(f"The settings of {path} have changed. Its earlier records are in {aside}.")

    def append(self) -> None:
        """The records that are due after this step. Collective."""
        step, time, steady = (
            self._solver.step,
            self._solver.time,
            self._case.time.scheme == "steady",
        )
        for stream in self._streams.values():
            if (steady or stream.schedule.due(step, time)) and (record := stream.source.sample()):
                stream.log.append(step, time, record)
                stream.count += 1

    def progress(self) -> dict[str, int]:
        """For a checkpoint: how many records each stream has."""
        return {self._name(path): stream.count for path, stream in self._streams.items()}

    def _name(self, path: Path) -> str:
        return path.relative_to(self._folder.path).as_posix()
