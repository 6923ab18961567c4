"""Making a folder ready: old results go aside, or are cut back to the checkpoint. On the root."""

from math import inf

from parales.case import Case
from parales.output.messages import Messages
from parales.output.origin import Origin
from parales.output.tables import Tables
from parales.storage import atomic
from parales.storage.folder import RunFolder, set_aside, step_of


def open_folder(
    folder: RunFolder, case: Case, origin: Origin, tables: Tables, messages: Messages
) -> None:
    """Each change is safe to repeat, should the run be killed in the middle of them."""
    folder.remove_partial_files()
    if (checkpoint := origin.checkpoint) is None:
        if folder.results():
            messages.note(f"Moved the earlier results to {folder.move_results_aside()}")
        tables.begin()
    else:
        steady = case.time.scheme == "steady"  # which has one row and one snapshot, at its end
        at = "" if steady else f", at t = {checkpoint.time:g}"
        messages.note(f"Resuming from {checkpoint.path}{at}.")
        for path in folder.snapshots():
            if steady or step_of(path) > checkpoint.step:
                path.unlink()
        tables.rewind(-inf if steady else checkpoint.time, messages)
        for path in origin.damaged:
            set_aside(path, "damaged")
    atomic.replace_text(folder.case, [case.to_toml()])
