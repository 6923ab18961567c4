"""Calling the monitors as a run goes, and keeping their warnings across restarts."""

from collections.abc import Iterable, Iterator
from typing import Any

from parales.case import Case
from parales.case.boundary import ends_of
from parales.output.messages import Messages
from parales.output.origin import Origin
from parales.output.warnings.budget import EnergyBudget
from parales.output.warnings.inputs import input_warnings
from parales.output.warnings.monitor import Monitor, Row
from parales.output.warnings.precision import ScalarPrecision
from parales.output.warnings.projection import InitialProjection, transfer_warnings
from parales.output.warnings.steps import AveragingSteps, PassingProbes, StreamAtTheLimit
from parales.output.warnings.unused import is_users
from parales.stepping.schedule import same_time
from parales.stepping.solver import Solver
from parales.terms.wall_model import modelled_walls

# The flow is inspected at this many even times, and in a long run every so many steps besides.
_INSPECTIONS, _MOST_STEPS_BETWEEN = 12, 500


def _monitors_for(case: Case) -> Iterator[type[Monitor]]:
    """The larger ones are imported only if they are needed, to keep start-up short."""
    yield EnergyBudget
    if case.time.scheme == "steady":
        from parales.output.warnings.resolution import SteadyResolution

        yield SteadyResolution
    elif case.initial.from_run is None and not case.bodies:  # a body displaces the flow on purpose
        yield InitialProjection
    if ends_of(case, "wall") or (case.scalars and ends_of(case, "slip")):
        from parales.output.warnings.walls import WallResolution

        yield WallResolution
    if modelled_walls(case):
        from parales.output.warnings.wall_model import ModelledLayer

        yield ModelledLayer
    if case.output.probes and case.method.frame != "fixed":
        yield PassingProbes
    if case.statistics is not None:
        yield AveragingSteps
    if case.time.step == "auto" and case.time.scheme in ("rk4", "auto"):
        yield StreamAtTheLimit
    if case.bodies:
        from parales.output.warnings.bodies import BodyResolution

        yield BodyResolution
    if case.scalars:
        from parales.output.warnings.scalars import ScalarRange

        yield ScalarRange
        if case.solver.precision == "single":
            yield ScalarPrecision


class Watchdog:
    """Gives the warnings on the input at once. Every method is collective."""

    def __init__(self, case: Case, solver: Solver, messages: Messages, origin: Origin) -> None:
        self._case, self._solver, self._messages = case, solver, messages
        saved = origin.progress.get("warnings", {})
        self._given_energy = origin.energy
        self._start: float = saved.get("start", solver.time)
        self._memories: dict[str, dict[str, Any]] = saved.get("monitors", {})
        self._monitors = [
            kind(case, solver, self._memories.setdefault(kind.__name__, {}))
            for kind in _monitors_for(case)
        ]
        messages.recall(saved.get("given", {}))
        for text in (*input_warnings(case), *self._missed_snapshots(origin)):
            messages.warn_of_input(text)

    def _missed_snapshots(self, origin: Origin) -> Iterator[str]:
        """Those before the time at which this start takes up the flow."""
        now = self._solver.time
        missed = {t for t in self._case.output.snapshots if t < now and not same_time(t, now)}
        if missed and origin.checkpoint is not None:
            earlier = Case.from_toml(origin.checkpoint.case_text).output.snapshots
            missed -= {*earlier}
        if missed and is_users(self._case, "output.snapshots"):
            yield (
                f"The time {min(missed):g} in output.snapshots has no effect: the run starts from "
                f"t = {now:g}. Remove it, or start from an earlier state."
            )

    def progress(self) -> dict[str, Any]:
        """All that a checkpoint needs, the same on every rank."""
        given = self._solver.space.comm.broadcast(self._messages.lasting)
        return {"start": self._start, "monitors": self._memories, "given": given}

    def check(self, row: Row) -> None:
        """The state that this row of the history describes."""
        done = self._share_done(row["time"])
        before = self._share_done(row["time"] - row["dt"])
        due = int(done * _INSPECTIONS) > int(before * _INSPECTIONS) or done == 1
        due = due or row["step"] % _MOST_STEPS_BETWEEN == 0
        if row["step"] == 0 and not self._case.bodies:
            self._give(transfer_warnings(self._case, self._given_energy, row))
        for monitor in self._monitors:
            if row["step"] == 0:
                self._give(monitor.at_start())
            self._give(monitor.each_step(row))
            if due:
                self._give(monitor.inspect(row, done))

    def _share_done(self, time: float) -> float:
        end = self._case.time.end
        if self._case.time.scheme == "steady" or same_time(time, end):
            return 1.0
        return (time - self._start) / (end - self._start)

    def _give(self, warnings: Iterable[tuple[str, str]]) -> None:
        for topic, text in warnings:
            self._messages.warn(text, topic)
