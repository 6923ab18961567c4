"""Which saved states a run folder holds, and which of them a time names."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from parales.errors import InputError, ParalesError
from parales.storage.folder import RunFolder
from parales.storage.retry import UnreadableFileError
from parales.storage.state_file import StateFile

Times = float | Sequence[float] | Literal["all"] | None

_DIGITS = 7  # of a time in a message, which must find its snapshot when typed in
_TIMES_LISTED = 40


def state_files(run: Path) -> list[Path]:
    """The snapshots, damaged or not; or the checkpoints, while there is no snapshot."""
    folder = RunFolder(run)
    if files := folder.snapshots() or folder.checkpoints():
        return files
    raise InputError(
        f"{run} has no snapshot yet. A run writes one at each time in output.snapshots, "
        "and when it finishes."
    )


def survey(files: list[Path]) -> tuple[dict[Path, float], list[ParalesError]]:
    """The time in each file that opens, and what is wrong with the others."""
    times, faults = {}, []
    for path in files:
        try:
            times[path] = StateFile(path).time
        except UnreadableFileError:
            raise  # the file may be sound, so it must not go missing from the list
        except ParalesError as fault:
            faults.append(fault)
    return times, faults


def chosen(run: Path, times: Times) -> list[Path]:
    """The files of one time, of several, or of "all"; by default the last snapshot."""
    if isinstance(times, str):
        return state_files(run)
    if not np.size(times):  # type: ignore[arg-type]
        raise InputError("Give at least one time.")
    return list(dict.fromkeys(find(run, time) for time in np.ravel(times)))  # type: ignore[arg-type]


def find(run: Path, time: float | None) -> Path:
    """The snapshot at `time`, or failing that a checkpoint; by default the last snapshot."""
    files = state_files(run)
    if time is None:
        return files[-1]
    for candidates in (files, RunFolder(run).checkpoints()):
        # Names give the time to six digits, which spares opening every file.
        named = [path for path in candidates if _close(float(path.stem.split("_t")[1]), time, 5)]
        times = {path: StateFile(path).time for path in named}
        nearest = min(times, key=lambda path: abs(times[path] - time), default=None)
        if nearest and _close(times[nearest], time, _DIGITS - 1):
            return nearest
    times, faults = survey(files)
    listed = [f"{time:.{_DIGITS}g}" for time in times.values()]
    if len(listed) > _TIMES_LISTED:
        listed[_TIMES_LISTED // 2 : -_TIMES_LISTED // 2] = ["..."]
    message = f"{run} has no snapshot at t = {time:.{_DIGITS}g}."
    message += f" It has t = {', '.join(listed)}." if listed else ""
    raise InputError(" ".join([message, *map(str, faults)]))


def _close(a: float, b: float, digits: int) -> bool:
    return math.isclose(a, b, rel_tol=10.0**-digits)
