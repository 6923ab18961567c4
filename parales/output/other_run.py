"""`initial.from_run`: starting from the flow that another run has stored."""

from pathlib import Path

import numpy as np

from parales.case import Case
from parales.errors import InputError
from parales.output.messages import Messages
from parales.space import Space
from parales.stepping.schedule import same_time
from parales.stepping.solver import VELOCITY_NAMES, State
from parales.storage.agreement import on_root
from parales.storage.folder import RunFolder, step_of
from parales.storage.state_file import DamagedFileError, StateFile


def state_of_other_run(source: Path, case: Case, space: Space, messages: Messages) -> State:
    """The velocity and scalars of another run on their own mesh, with its clock."""
    for path in on_root(space.comm, source, lambda: _candidates(source)):
        try:
            file = StateFile(path, space.comm)
            _check_same_domain(file, case, space)
            wanted = (*VELOCITY_NAMES[: space.dimension], *case.scalars)
            fields = file.read(names=[name for name in wanted if name in file.field_names]).fields
        except DamagedFileError as error:
            if path == source:
                raise InputError(f"initial.from_run: {error}") from None
            messages.warn(f"{error}.")
            continue
        if case.time.scheme == "steady":
            return State(0.0, 0, fields)
        if file.time > case.time.end and not same_time(file.time, case.time.end):
            raise InputError(
                f"initial.from_run carries on from t = {file.time:g}, the time of {path}, but "
                f"time.end is {case.time.end:g}. Set a later time.end, or name an earlier snapshot."
            )
        messages.note(f"Starting from {path}, at t = {file.time:g}.")
        return State(file.time, 0, fields)
    raise InputError(f"initial.from_run: {source} holds no sound checkpoint or snapshot")


def _candidates(source: Path) -> list[Path]:
    """The file itself, or a run's state files from the newest back."""
    if not source.exists():
        raise InputError(f"initial.from_run: {source} does not exist. Name a run folder or a file.")
    if not source.is_dir():
        return [source]
    folder = RunFolder(source)
    return sorted(folder.checkpoints() + folder.snapshots(), key=step_of, reverse=True)


def _check_same_domain(file: StateFile, case: Case, space: Space) -> None:
    stored = Case.from_toml(file.case_text)
    same_box = len(file.axes) == space.dimension and np.allclose(stored.box, case.box, 1e-9, 1e-12)
    faults = {
        "mesh.box": not same_box,
        "mesh.map": "mesh.map" in case.physics_differences(stored),
        "which axes are periodic": stored.periodic != case.periodic,
    }
    if differences := [name for name, differs in faults.items() if differs]:
        raise InputError(
            f"initial.from_run: {file.path} differs from this case in {' and '.join(differences)}. "
            "The mesh and the degree may change, but the domain may not."
        )
