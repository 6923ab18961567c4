"""Everything that a run writes after a step, and how it takes that up again after a restart."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from math import prod
from typing import TYPE_CHECKING, Any

from parales.case import Case
from parales.errors import DivergedError, InputError
from parales.output.callbacks import Callbacks
from parales.output.health import Health, blow_up
from parales.output.messages import Messages
from parales.output.opening import open_folder
from parales.output.origin import Origin
from parales.output.series import TimeSeries
from parales.output.stopping import Stopped, StopRequests
from parales.output.summary import Summary
from parales.output.warnings import Watchdog
from parales.results import scales
from parales.stepping.schedule import Schedule, next_target, same_time
from parales.stepping.solver import Solver
from parales.storage import atomic
from parales.storage.agreement import on_root
from parales.storage.checkpoints import Checkpoints
from parales.storage.folder import RunFolder
from parales.storage.state_file import visible_state, write_state
from parales.timers import Timers

if TYPE_CHECKING:
    from parales.statistics import RunningStatistics

_MOST_MAPPED = 2**26  # elements: the first rank holds the map of the bodies, at a byte for each
_SHORTEST_STEP = 1e-10  # of the end time


def _stage_of(solver: Solver) -> tuple[float, tuple[int, ...]] | None:
    """The fluid and the mesh that a steady solve has reached on its way; None at its end."""
    state = solver.state()
    softening = state.numbers.get("softening")
    return None if softening is None else (softening, state.fields["u"].space.elements)


class Recorder:
    """A checkpoint is written only once all output up to its step is safely on the disk.

    Making a recorder changes nothing in the folder. Every method is collective.
    """

    def __init__(
        self,
        folder: RunFolder,
        case: Case,
        solver: Solver,
        origin: Origin,
        callbacks: Callbacks,
        stops: StopRequests,
        messages: Messages,
        timers: Timers,
    ) -> None:
        self._folder, self._case, self._solver, self._origin = folder, case, solver, origin
        self._callbacks, self._stops, self._messages = callbacks, stops, messages
        self._comm, self._timers = solver.space.comm, timers
        self._steady = case.time.scheme == "steady"
        self._snapshots = Schedule(
            times=case.output.snapshots, interval=case.output.snapshot_interval
        )
        self._row = {"step": solver.step, "time": solver.time, "dt": 0.0, **solver.diagnostics()}
        columns = [*self._row, *callbacks.columns]
        if taken := [name for name in callbacks.columns if columns.count(name) > 1]:
            raise InputError(f"history.csv has a column {taken[0]} already. Choose another name.")
        self._series = TimeSeries(folder, case, solver, columns)
        self._schedules = [Schedule(times=[case.time.end]), self._snapshots, *callbacks.schedules]
        self._schedules += self._series.streams.schedules
        resumed_at = origin.checkpoint.step if origin.checkpoint else None
        self._checkpoints = Checkpoints(folder, case, solver.space, resumed_at)
        self._resumed_stage = _stage_of(solver) if self._steady and origin.checkpoint else None
        self._summary = Summary(folder.summary, case, solver, timers, origin.summary)
        self._health = Health(**origin.progress.get("health", {}))
        self._watchdog = Watchdog(case, solver, messages, origin)
        self._fingerprints = case._fingerprints(case.time.end)  # before a callback can change them
        callbacks.restore(origin.progress.get("callbacks", {}))
        self._statistics: RunningStatistics | None = None
        if case.statistics is not None and not self._steady:
            from parales import statistics

            self._statistics = statistics.RunningStatistics(
                folder.statistics, case, solver, list(self._row)[3:]
            )

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Opens the folder, and leaves it in order however the run ends."""
        self._open()
        try:
            if self._origin.checkpoint is None and not self._steady:
                self.record()
            try:
                yield
            except Stopped as request:
                self._save()
                self._close("stopped", {"stop_reason": str(request)})
            else:
                self._snapshot()
                self._save()
                self._close("finished", self._results())
        except BaseException as error:
            if self._comm.is_root:  # with no collective call: this may be the one rank that failed
                self._note_failure(error)
            raise

    def at_the_end(self) -> bool:
        return same_time(self._solver.time, self._case.time.end)

    def next_target(self) -> float:
        """The next time that a step must end at."""
        return next_target(self._solver.time, self._schedules)

    def checked(self, step: float) -> float:
        """An adaptive step keeps a blow-up finite by shrinking for ever."""
        if not step > _SHORTEST_STEP * self._case.time.end:
            raise blow_up(self._row, f"its stable step fell to {step:.3g}", self._case)
        return step

    def record(self) -> None:
        """The output of the step that has just ended."""
        solver = self._solver
        with self._timers("diagnostics"):
            dt = solver.time - self._row["time"]
            self._row = row = {"step": solver.step, "time": solver.time, "dt": dt}
            row |= solver.diagnostics()
            self._health.check(row, self._case)
            self._watchdog.check(row)
        with self._timers("callbacks"):
            self._callbacks.add_entries(row, all_due=self._steady)
        with self._timers("history"):
            self._series.append(row)
            if not self._steady:
                self._messages.update(row, self._case.time.end)
        if self._statistics is not None:
            with self._timers("statistics"):
                self._statistics.sample(row)
        if self._snapshots.due(solver.step, solver.time):
            self._snapshot()

    def checkpoint_or_stop(self) -> None:
        """Write a checkpoint if any rank finds one due. Raise `Stopped` if any is asked to stop."""
        with self._timers("history"):
            verdict = self._stops.vote(
                checkpoint=self._checkpoints.due(self._solver.step),
                failure=self._series.failures.first is not None,
                seconds_to_save=self._checkpoints.seconds,
            )
        if verdict.failure:
            self._series.failures.raise_everywhere()
        if verdict.stop:
            raise Stopped(verdict.stop)
        if verdict.checkpoint:
            self._save()

    @contextmanager
    def stopping_at_reports(self) -> Iterator[None]:
        self._messages.after_report = self.checkpoint_or_stop
        try:
            yield
        finally:
            self._messages.after_report = None

    def _open(self) -> None:
        solid = None
        if self._case.bodies and prod(self._case.elements) <= _MOST_MAPPED:
            from parales.terms.bodies.solid_map import SolidMap

            solid = SolidMap.of(self._case, self._solver.space)

        def on_the_root() -> None:
            open_folder(self._folder, self._case, self._origin, self._series, self._messages)
            if solid:
                atomic.partial_path(self._folder.bodies).write_bytes(solid.to_bytes())
                atomic.publish(self._folder.bodies)
            self._write_summary("running")

        on_root(self._comm, self._folder.path, on_the_root)
        if self._statistics is not None and self._origin.checkpoint is not None:
            saved = self._origin.progress.get("statistics", {})
            self._statistics.resume(saved, self._origin.checkpoint, self._messages)

    def _snapshot(self) -> None:
        path = self._folder.snapshot(self._solver.step, self._solver.time)
        with self._timers("snapshots"):
            if not on_root(self._comm, path, path.exists):
                write_state(path, visible_state(self._solver), self._case)

    def _is_saved(self) -> bool:
        if not self._steady:
            return self._checkpoints.saved == self._solver.step
        # A job requeues only if it has a new checkpoint, so one that got no further must not write.
        return self._resumed_stage is not None and self._resumed_stage == _stage_of(self._solver)

    def _save(self) -> None:
        """A checkpoint, unless this state has one: the file resumed from is never rewritten."""
        if self._is_saved():
            return
        with self._timers("checkpoints"):
            self._series.flush(sync=True)
            self._series.failures.raise_everywhere()
            progress: dict[str, Any] = {
                "health": asdict(self._health),
                "callbacks": self._callbacks.memories(),
            }
            progress["warnings"] = self._watchdog.progress()
            progress["callables"] = self._fingerprints
            progress["streams"] = self._series.streams.progress()
            blocks = {}
            if self._statistics is not None:
                progress["statistics"] = self._statistics.progress()
                blocks = self._statistics.blocks()
            state = self._solver.state()
            self._checkpoints.write(state, progress, blocks, self._health.suspect_since)
            if self._statistics is not None:
                self._statistics.write()
            on_root(self._comm, self._folder.summary, lambda: self._write_summary("running"))

    def _results(self) -> dict[str, float]:
        with self._timers("diagnostics"):
            averages = {} if self._statistics is None else self._statistics.results(self._messages)
            return self._solver.results() | scales.results(self._case, self._solver) | averages

    def _close(self, status: str, entries: dict[str, Any]) -> None:
        def on_the_root() -> None:
            self._write_summary(status, entries)
            self._folder.stop.unlink(missing_ok=True)

        on_root(self._comm, self._folder.summary, on_the_root)

    def _note_failure(self, error: BaseException) -> None:
        diverged = isinstance(error, DivergedError)
        self._series.flush()
        with suppress(OSError):  # the first failure is the one to tell of
            if diverged and self._health.suspect_since is not None:
                self._checkpoints.withdraw(self._health.suspect_since)
            message = str(error) or type(error).__name__
            self._write_summary("diverged" if diverged else "failed", {"message": message})

    def _write_summary(self, status: str, entries: dict[str, Any] | None = None) -> None:
        always = {"checkpoint_step": self._checkpoints.saved, "warnings": self._messages.warnings}
        self._summary.write(status, always | (entries or {}))
