"""`initial.from_run`: starting from the flow that another run has stored."""

from pathlib import Path

import numpy as np

from parales.case import Case
from parales.errors import InputError
from parales.output.messages import Messages
from parales.parallel.decomposition import process_grid
from parales.space import Field, Space
from parales.stepping.schedule import same_time
from parales.stepping.solver import VELOCITY_NAMES, State
from parales.storage.agreement import Failures, on_root
from parales.storage.folder import RunFolder, step_of
from parales.storage.state_file import DamagedFileError, StateFile

_WHOLE_NUMBER = 1e-6  # of periods, as a box's length may have been typed to seven digits


def state_of_other_run(source: Path, case: Case, space: Space, messages: Messages) -> State:
    """The velocity and scalars of another run on their own mesh, with its clock."""
    for path in on_root(space.comm, source, lambda: _candidates(source)):
        try:
            file = StateFile(path, space.comm)
            stored = Case.from_toml(file.case_text)
            notes = _changes_of_domain(path, stored, case)
            wanted = (*VELOCITY_NAMES[: space.dimension], *case.scalars)
            fields = _read(file, [name for name in wanted if name in file.field_names])
        except DamagedFileError as error:
            if path == source:
                raise InputError(f"initial.from_run: {error}") from None
            messages.warn(f"{error}.")
            continue
        steady = case.time.scheme == "steady"
        if not steady:
            _check_time_left(file, case, messages)
            messages.note(f"Starting from {path}, at t = {file.time:g}.")
        if lost := [name for name in stored.scalars if name not in case.scalars]:
            notes.append(f"This case has no scalar {', '.join(lost)}, so that is left behind.")
        for note in notes:
            messages.note(note)
        _warn_of_replaced_keys(stored, case, messages)
        return State(0.0 if steady else file.time, 0, fields)
    raise InputError(f"initial.from_run: {source} holds no sound checkpoint or snapshot")


def _candidates(source: Path) -> list[Path]:
    """The file itself, or a run's state files from the newest back."""
    if not source.exists():
        raise InputError(f"initial.from_run: {source} does not exist. Name a run folder or a file.")
    if not source.is_dir():
        return [source]
    folder = RunFolder(source)
    return sorted(folder.checkpoints() + folder.snapshots(), key=step_of, reverse=True)


def _read(file: StateFile, names: list[str]) -> dict[str, Field]:
    """Shared out over the ranks; or whole on each, if its mesh is too coarse for so many."""
    try:
        process_grid(tuple(axis.elements for axis in file.axes), file.comm.size)
    except InputError:
        failures, fields = Failures(file.comm), {}
        with failures.held(file.path):
            fields = dict(StateFile(file.path).read(names=names).fields)
        failures.raise_everywhere()
        return fields
    return dict(file.read(names=names).fields)


def _changes_of_domain(path: Path, stored: Case, case: Case) -> list[str]:
    """A note on each periodic axis of the stored flow that this case lengthens or closes."""

    def refusal(difference: str) -> InputError:
        return InputError(
            f"initial.from_run: {path} differs from this case in {difference}. The mesh and the "
            "degree may change. An axis that was periodic may also be opened or closed, or stay "
            "periodic over a whole number of its periods."
        )

    if stored.dimension != case.dimension:
        raise refusal("the number of axes of mesh.box")
    if "mesh.map" in case.physics_differences(stored):
        raise refusal("mesh.map")
    notes = []
    for axis, name in enumerate("xyz"[: case.dimension]):
        old, new = stored.box[axis], case.box[axis]
        periods = (new[1] - new[0]) / (old[1] - old[0])
        if not stored.periodic[axis]:
            if case.periodic[axis]:
                raise refusal(f"which axes are periodic: its {name} is not")
            if not np.allclose(old, new, 1e-9, 1e-12):
                raise refusal(f"mesh.box along {name}, which runs from {old[0]:g} to {old[1]:g}")
        elif not case.periodic[axis]:
            notes.append(
                f"It was periodic along {name}, where this box takes {periods:.4g} periods."
            )
        elif abs(periods - round(periods)) > _WHOLE_NUMBER * periods:
            raise refusal(f"mesh.box: along {name} this box holds {periods:.7g} of its periods")
        elif round(periods) > 1:
            notes.append(
                f"It is repeated {round(periods)} times along {name}. The copies stay alike until "
                "something, such as a brief force, tells them apart."
            )
    return notes


def _check_time_left(file: StateFile, case: Case, messages: Messages) -> None:
    problem = (
        f"initial.from_run carries on from t = {file.time:g}, the time of {file.path}, but "
        f"time.end is {case.time.end:g}"
    )
    cure = "Set a later time.end, or name an earlier snapshot."
    if same_time(file.time, case.time.end):
        messages.warn_of_input(f"{problem}, so the run takes no step. {cure}")
    elif file.time > case.time.end:
        raise InputError(f"{problem}. {cure}")


def _warn_of_replaced_keys(stored: Case, case: Case, messages: Messages) -> None:
    given = {
        "initial.velocity": not all(part.is_zero for part in case.initial.velocity),
        "initial.random": case.initial.random is not None,
        "initial.array": case.initial.array is not None,
    }
    for name in [name for name in case.scalars if name in stored.scalars]:
        given[f"scalars.{name}.initial"] = not case.scalars[name].initial.is_zero
    if not (keys := [key for key, is_given in given.items() if is_given]):
        return
    # Formulas that the other run itself started from have had their effect, through it.
    lost = {"initial.random", "initial.array", *case.physics_differences(stored)}.intersection(keys)
    messages.warn(
        f"initial.from_run takes the place of {' and '.join(keys)}, which this run does not use. "
        "Remove either it or them.",
        topic="replaced by from_run" if lost else None,
    )
