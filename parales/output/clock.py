"""Wall-clock limits: the user's and SLURM's."""

import math
import os
import re
import time

from parales.errors import InputError

_WALLTIME = re.compile(r"(?:(\d+)-)?(?:(?:(\d+):)?(\d+):)?(\d+(?:\.\d*)?)", re.ASCII)
_SLURM_TIME = re.compile(r"(?:(\d{1,9})-)?(\d{1,9}(?::\d{1,9}){0,2})", re.ASCII)


def walltime_seconds(walltime: float | str | None) -> float:
    """Seconds in a wall time given as a number of seconds, M:SS, H:MM:SS or DAYS-H:MM:SS."""
    seconds = math.nan
    if not isinstance(walltime, str):
        seconds = math.inf if walltime is None else float(walltime)
    elif (match := _WALLTIME.fullmatch(walltime.strip())) and (match[2] or not match[1]):
        days, hours, minutes, rest = (float(part or 0) for part in match.groups())
        seconds = ((days * 24 + hours) * 60 + minutes) * 60 + rest
    if not seconds >= 0:
        raise InputError(f"walltime is {walltime!r}: write it as H:MM:SS, such as 11:30:00")
    return seconds


def slurm_seconds(text: str) -> int | None:
    """Seconds in one of SLURM's time formats, where a bare number means minutes."""
    match = _SLURM_TIME.fullmatch(text)
    if match is None:
        return None
    parts = [int(part) for part in match[2].split(":")]
    units = (3600, 60, 1) if match[1] or len(parts) == 3 else (60, 1)
    within_day = sum(part * unit for part, unit in zip(parts, units, strict=False))
    return int(match[1] or 0) * 86400 + within_day


def slurm_time_left() -> float:
    """Seconds until SLURM ends the job that this process is in; infinite if it never will.

    SLURM 23.02 and later give the end in a variable, which stays as it is if the limit changes.
    """
    end = os.environ.get("SLURM_JOB_END_TIME", "")
    if end.isdecimal() and int(end) > time.time():
        return int(end) - time.time()
    left = queried_time_left(patience=20)
    return math.inf if left is None else left


def queried_time_left(patience: float) -> float | None:
    """The same by asking SLURM. None if it gives no answer within so many seconds."""
    if not (job := os.environ.get("SLURM_JOB_ID")):
        return None
    import subprocess

    # One task shares the whole array's id. Any other job may have inherited these variables.
    if os.environ.get("SLURM_ARRAY_JOB_ID") == job:
        job += f"_{os.environ.get('SLURM_ARRAY_TASK_ID')}"
    command = ["squeue", "--noheader", f"--jobs={job}", "--format=%L"]
    unfiltered = {name: text for name, text in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        answer = subprocess.run(
            command, env=unfiltered, capture_output=True, text=True, timeout=patience
        ).stdout.strip()
    except (OSError, subprocess.TimeoutExpired):
        return None
    return math.inf if answer == "UNLIMITED" else slurm_seconds(answer)
