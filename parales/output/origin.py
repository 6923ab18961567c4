"""Where a run starts: at a checkpoint, at another run's state, or at the beginning.

Finding that out changes nothing in the folder, so a refusal leaves it as it was.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from parales.case import Case
from parales.case.fingerprints import differing_keys
from parales.case.source import EARLIER_EDITION
from parales.case.writing import differences
from parales.errors import InputError
from parales.output.messages import Messages
from parales.output.other_run import state_of_other_run
from parales.output.summary import read_summary
from parales.space import Space
from parales.stepping.schedule import same_time
from parales.stepping.solver import VELOCITY_NAMES, State
from parales.storage.agreement import on_root
from parales.storage.checkpoints import progress_of
from parales.storage.folder import RunFolder
from parales.storage.retry import with_retries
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
    #: The kinetic energy of another run's flow in a box, before it is moved to this mesh.
    energy: float = 0.0

    def take_state(self) -> State | None:
        """Hand the state over, so that its memory is free once the solver has it."""
        state, self.state = self.state, None
        return state


def find_origin(
    folder: RunFolder, case: Case, space: Space, messages: Messages, *, fresh: bool
) -> Origin:
    """Collective."""
    paths, summary = on_root(space.comm, folder.path, lambda: _survey(folder))
    if paths and not fresh:
        if case._source.edition == EARLIER_EDITION:
            messages.note(
                f"The built-in case {case.name} has changed since {folder.path} was begun, so the "
                f"run keeps the settings in {folder.case}. Use --fresh for the new ones."
            )
        origin = _newest_sound(paths, case, space, messages)
        assert origin.checkpoint is not None
        origin.summary = summary
        origin.finished = (
            (summary.get("status"), summary.get("steps")) == ("finished", origin.checkpoint.step)
            and _is_same_case(origin.checkpoint.case_text, case)
            and not origin.damaged
            and not (case.exact and case.has_callables)  # its errors may be against another one
        )
        return origin
    if summary.get("checkpoint_step") is not None and not fresh:
        raise InputError(
            f"The checkpoints of {folder.path} are gone, so it cannot resume. {_START_AGAIN}"
        )
    if case.initial.from_run is not None:
        state = state_of_other_run(Path(case.initial.from_run), case, space, messages)
        velocity = [state.fields[name] for name in VELOCITY_NAMES[: case.dimension]]
        energy = 0.0 if case.mesh.map else sum(field.mean_square() for field in velocity) / 2
        return Origin(state, energy=energy)
    for note in case._notes:
        messages.note(note)
    if isinstance(case.initial.array, Path):
        _announce_arrays(case.initial.array, case, space, messages)
    return Origin()


def _announce_arrays(path: Path, case: Case, space: Space, messages: Messages) -> None:
    from parales.initial.gridded_field import describe_gridded

    taken, warnings = on_root(space.comm, path, lambda: describe_gridded(case, space))
    messages.note(taken)
    for warning in warnings:
        messages.warn(warning, topic=warning)


def _survey(folder: RunFolder) -> tuple[list[Path], dict[str, Any]]:
    """The checkpoints and the summary. One that cannot be read must not pass for a missing one."""
    with_retries(folder.summary, lambda: folder.summary.is_file() and folder.summary.read_bytes())
    return folder.checkpoints(), read_summary(folder.summary)


def _newest_sound(paths: list[Path], case: Case, space: Space, messages: Messages) -> Origin:
    damaged = []
    for path in reversed(paths):
        try:
            file = StateFile(path, space.comm)
            progress = progress_of(file)
            _check_same_run(file, progress, case, space)
            _warn_of_random_callables(progress, messages)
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


def _warn_of_random_callables(progress: dict[str, Any], messages: Messages) -> None:
    for key, fingerprints in progress.get("callables", {}).items():
        if not all(fingerprints):
            messages.warn(
                f"{key} is a function that draws new random numbers on each call, so a change in "
                "it cannot be seen, and the stored run carries on. If it has changed, start afresh."
            )


def _check_same_run(file: StateFile, progress: dict[str, Any], case: Case, space: Space) -> None:
    folder, stored = file.path.parent.parent, Case.from_toml(file.case_text)
    keys = [key for key in case.physics_differences(stored) if not _only_moved(key, case, stored)]
    if not keys and (sampled := progress.get("callables")):  # release 1 stored only their names
        keys = differing_keys(sampled, case._fingerprints(stored.time.end))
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


def _is_same_case(text: str, case: Case) -> bool:
    """An earlier release wrote fewer defaults, and sampled statistics at another default rate."""
    if text == case.to_toml():
        return True
    stored, new = (Case.from_toml(each)._written for each in (text, case.to_toml()))
    return set(differences(stored, new)) <= {"statistics.every"}


def _only_moved(key: str, case: Case, stored: Case) -> bool:
    """A project that is copied to another place or machine must still resume."""
    new, old = (_files(each).get(key) for each in (case, stored))
    return isinstance(new, Path) and isinstance(old, Path) and new.name == old.name


def _files(case: Case) -> dict[str, object]:
    files = {"initial.from_run": case.initial.from_run, "initial.array": case.initial.array}
    files |= {f"bodies.{name}.file": body.file for name, body in case.bodies.items()}
    for name, face in case.boundary.items():
        if face.from_run:
            files |= {f"boundary.{key}.from_run": face.from_run for key in (name, name[0])}
    return dict(files)
