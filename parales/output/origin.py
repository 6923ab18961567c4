"""Where a run starts: at a checkpoint, at another run's state, or at the beginning.

Finding that out changes nothing in the folder, so a refusal leaves it as it was.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from parales.case import Case
from parales.errors import InputError
from parales.output.messages import Messages
from parales.output.summary import read_summary
from parales.space import Space
from parales.stepping.schedule import same_time
from parales.stepping.solver import VELOCITY_NAMES, State
from parales.storage.agreement import on_root
from parales.storage.checkpoints import progress_of
from parales.storage.folder import RunFolder, step_of
from parales.storage.state_file import DamagedFileError, StateFile

_START_AGAIN = "Use --fresh to start again (the old results are kept), or choose another --out."


@dataclass
class Origin:
    #: For `Solver.start`; None for the case's initial condition.
    state: State | None = None
    #: The checkpoint to resume from, and what the outputs had put in it.
    checkpoint: StateFile | None = None
    progress: dict[str, Any] = field(default_factory=dict)
    #: Newer checkpoints that proved not to be sound.
    damaged: list[Path] = field(default_factory=list)
    #: Whether there is nothing left to do.
    finished: bool = False
    #: The summary of the run so far, if this resumes one.
    summary: dict[str, Any] = field(default_factory=dict)

    def take_state(self) -> State | None:
        """Hand the state over, so that its memory is free once the solver has it."""
        state, self.state = self.state, None
        return state


def find_origin(
    folder: RunFolder, case: Case, space: Space, messages: Messages, *, fresh: bool
) -> Origin:
    """Collective."""
    paths, summary = on_root(
        space.comm, folder.path, lambda: (folder.checkpoints(), read_summary(folder.summary))
    )
    if paths and not fresh:
        origin = _newest_sound(paths, case, space, messages)
        assert origin.checkpoint is not None
        origin.summary = summary
        origin.finished = (
            (summary.get("status"), summary.get("steps")) == ("finished", origin.checkpoint.step)
            and origin.checkpoint.case_text == case.to_toml()
            and not origin.damaged
        )
        return origin
    if summary.get("checkpoint_step") is not None and not fresh:
        raise InputError(
            f"The checkpoints of {folder.path} are gone, so it cannot resume. {_START_AGAIN}"
        )
    if case.initial.from_run is None:
        return Origin()
    return Origin(_other_run(Path(case.initial.from_run), case, space, messages))


def _newest_sound(paths: list[Path], case: Case, space: Space, messages: Messages) -> Origin:
    damaged = []
    for path in reversed(paths):
        try:
            file = StateFile(path, space.comm)
            progress = progress_of(file)
            _check_same_run(file, case, space)
            # A steady solve may have stopped on one of its coarser meshes.
            state = file.read(space if file.fits(space) else None)
            file.reader.verify("statistics/")
        except DamagedFileError as error:
            messages.warn(f"{error}.")
            damaged.append(path)
        else:
            return Origin(state, file, progress, damaged)
    raise InputError(
        f"No checkpoint in {paths[0].parent} is sound, so nothing was changed. "
        f"If no backup has one, the run cannot resume. {_START_AGAIN}"
    )


def _check_same_run(file: StateFile, case: Case, space: Space) -> None:
    folder, stored = file.path.parent.parent, Case.from_toml(file.case_text)
    keys = [key for key in case.physics_differences(stored) if not _only_moved(key, case, stored)]
    steady = case.time.scheme == "steady"
    if steady != (stored.time.scheme == "steady"):
        keys.append("time.scheme")
    if not keys and not steady and not file.fits(space):
        keys.append("mesh.grading")  # a callable, which the stored case cannot show
    if keys:
        raise InputError(
            f"{folder} holds a run with other physics, which differs in {', '.join(keys)}. "
            f"{_START_AGAIN} To go on from its flow in a new folder, set initial.from_run."
        )
    if not steady and file.time > case.time.end and not same_time(file.time, case.time.end):
        raise InputError(
            f"{folder} has already reached t = {file.time:g}, which is past time.end = "
            f"{case.time.end:g}. A later time.end extends it. {_START_AGAIN}"
        )


def _only_moved(key: str, case: Case, stored: Case) -> bool:
    """A project that is copied to another place or machine must still resume."""
    if key not in ("initial.from_run", "initial.array"):
        return False
    new, old = (getattr(each.initial, key.removeprefix("initial.")) for each in (case, stored))
    return isinstance(new, Path) and isinstance(old, Path) and new.name == old.name


def _other_run(source: Path, case: Case, space: Space, messages: Messages) -> State:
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
