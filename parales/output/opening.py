"""Making a folder ready: the old results go aside, or those after the checkpoint. On the root."""

import shutil
from math import inf
from pathlib import Path

from parales.case import Case
from parales.errors import InputError
from parales.output.messages import Messages
from parales.output.origin import Origin
from parales.output.series import TimeSeries
from parales.parallel.communicator import Communicator
from parales.storage import atomic
from parales.storage.folder import RunFolder, Superseded, set_aside, step_of
from parales.storage.hdf5 import Reader


def open_folder(
    folder: RunFolder, case: Case, origin: Origin, series: TimeSeries, messages: Messages
) -> None:
    """Each change is safe to repeat, should the run be killed in the middle of them."""
    folder.remove_partial_files()
    if (checkpoint := origin.checkpoint) is None:
        if folder.results():
            messages.note(f"Moved the earlier results to {folder.move_results_aside()}")
        series.begin()
    else:
        steady = case.time.scheme == "steady"  # which has one row and one snapshot, at its end
        at = "" if steady else f", at t = {checkpoint.time:g}"
        messages.note(f"Resuming from {checkpoint.path}{at}.")
        superseded = Superseded(folder, checkpoint.step)
        for path in folder.snapshots():
            if steady or step_of(path) > checkpoint.step:
                superseded.move(path)
        if _has_statistics_after(folder, checkpoint.time):
            superseded.move(folder.statistics)
        step, time = (-1, -inf) if steady else (checkpoint.step, checkpoint.time)
        series.rewind(step, time, origin.progress.get("streams", {}), superseded, messages)
        if superseded.used:
            for path in filter(Path.exists, (folder.case, folder.summary)):
                shutil.copyfile(path, superseded.place_for(path))
            messages.note(f"Moved the output that will be made again to {superseded.path}")
        for path in origin.damaged:
            set_aside(path, "damaged")
    atomic.replace_text(folder.case, [case.to_toml()])


def _has_statistics_after(folder: RunFolder, time: float) -> bool:
    """Whether statistics.h5 may hold samples that the checkpoint at `time` does not."""
    if not folder.statistics.exists():
        return False
    try:
        return bool(Reader(folder.statistics, Communicator()).attributes["/"]["end"] > time)
    except (InputError, KeyError):
        return True
