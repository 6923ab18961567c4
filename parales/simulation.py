"""A case, run into a folder: the time loop."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, cast

from parales.analysis import Run
from parales.case import Case
from parales.errors import InputError
from parales.flow import Flow
from parales.output.built_in import case_to_resume
from parales.output.callbacks import Callback, Callbacks
from parales.output.clock import walltime_seconds
from parales.output.messages import Messages, Progress
from parales.output.origin import find_origin
from parales.output.recorder import Recorder
from parales.output.stopping import StopRequests
from parales.parallel.startup import chosen
from parales.resources import refuse_if_too_large
from parales.routes import create_solver
from parales.space import space_of
from parales.stepping.solver import MarchingSolver, Solver
from parales.stepping.stepper import Stepper
from parales.storage.folder import RunFolder
from parales.storage.lock import locked
from parales.timers import Timers


def _march(stepper: Stepper, recorder: Recorder, timers: Timers) -> None:
    """Step to the end time, or until any rank is asked to stop."""
    while not recorder.at_the_end():
        recorder.checkpoint_or_stop()
        with timers("step"):
            stepper.step(recorder.next_target())
        recorder.record()


def _solve_steady(solver: Solver, recorder: Recorder, timers: Timers) -> None:
    """Solve for the steady state. It can be stopped where it reports, between its stages."""
    with timers("step"), recorder.stopping_at_reports():
        solver.advance(solver.time)
    recorder.record()


class Simulation:
    """Runs `case` into the folder `out`, or carries on from the checkpoint that is there.

    `out` defaults to runs/NAME. `fresh` moves earlier results aside and starts again. After
    `walltime`, in seconds or as "H:MM:SS", the run stops with a checkpoint. Under MPI, every rank
    of `comm`, an mpi4py communicator that defaults to all ranks, makes the same calls.
    """

    def __init__(
        self,
        case: Case,
        out: str | PathLike[str] | None = None,
        *,
        fresh: bool = False,
        walltime: float | str | None = None,
        petsc_options: Sequence[str] = (),
        progress: Progress | None = None,
        comm: Any = None,
    ) -> None:
        if not isinstance(case, Case):
            raise InputError(f"Simulation needs a Case: pass parales.Case.load({case!r:.60}).")
        case.require_callables()
        self.case, self.out = case, Path("runs", case.name) if out is None else Path(out)
        self._fresh, self._walltime = fresh, walltime_seconds(walltime)
        self._petsc_options, self._progress = petsc_options, progress
        self._comm = chosen(comm)
        self._callbacks: list[Callback] = []

    def __repr__(self) -> str:
        return f"Simulation({self.case!r}, out={str(self.out)!r})"

    def add_callback(
        self,
        function: Callable[[Flow], Any],
        *,
        every: int | None = None,
        interval: float | None = None,
        times: Iterable[float] | None = None,
        column: str | None = None,
    ) -> None:
        """Call `function(flow)` on every rank: by default at the start and after each step.

        It is due `every` so many steps, at the multiples of an `interval` of time, and at listed
        `times`; steps end exactly at those. With `column`, its number goes into history.csv.
        """
        self._callbacks.append(Callback(function, every, interval, times, column))

    def run(self) -> Run:
        """The results. Their `status` is "finished" or "stopped"; a failure raises."""
        comm, folder = self._comm, RunFolder(self.out)
        with StopRequests(comm, folder.stop, self._walltime) as stops, locked(folder, comm):
            self._solve(folder, stops, Messages(self._progress, comm.is_root))
        self._fresh = False  # another call carries on
        return Run(folder.path, comm)

    def _solve(self, folder: RunFolder, stops: StopRequests, messages: Messages) -> None:
        case, timers = self.case, Timers()
        with timers("setup"):
            if not self._fresh:
                case = case_to_resume(case, folder, self._comm)
            refuse_if_too_large(case, self._comm)
            space = space_of(case, self._comm)
            origin = find_origin(folder, case, space, messages, fresh=self._fresh)
            if origin.finished:
                return messages.note(f"{folder.path} is complete: there is nothing left to do.")
            options = self._petsc_options
            solver = create_solver(
                case, space, timers, petsc_options=options, report=messages.report
            )
            stops.listen()
            solver.start(origin.take_state())
            callbacks = Callbacks(self._callbacks, partial(Flow, case, solver, stops))
            recorder = Recorder(folder, case, solver, origin, callbacks, stops, messages, timers)
        with recorder.recording():
            if case.time.scheme == "steady":
                return _solve_steady(solver, recorder, timers)
            stepper = Stepper(case, cast(MarchingSolver, solver), messages.warn, recorder.checked)
            _march(stepper, recorder, timers)
