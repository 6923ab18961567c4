"""Calling the monitors as a run goes, and keeping their warnings across restarts."""

from collections.abc import Iterable, Mapping
from typing import Any

from parales.case import Case
from parales.output.messages import Messages
from parales.output.warnings.budget import EnergyBudget
from parales.output.warnings.monitor import Monitor, Row
from parales.stepping.schedule import same_time
from parales.stepping.solver import Solver

# The flow is inspected at this many even times, and in a long run every so many steps besides.
_INSPECTIONS, _MOST_STEPS_BETWEEN = 24, 500


def _monitors_for(case: Case) -> list[type[Monitor]]:
    return [EnergyBudget]


class Watchdog:
    """`saved` is what `progress` gave for the checkpoint, if any. Every method is collective."""

    def __init__(
        self, case: Case, solver: Solver, messages: Messages, saved: Mapping[str, Any]
    ) -> None:
        self._case, self._solver, self._messages = case, solver, messages
        self._start: float = saved.get("start", solver.time)
        self._memories: dict[str, dict[str, Any]] = saved.get("monitors", {})
        self._monitors = [
            kind(case, solver, self._memories.setdefault(kind.__name__, {}))
            for kind in _monitors_for(case)
        ]
        messages.recall(saved.get("given", {}))

    def progress(self) -> dict[str, Any]:
        """All that a checkpoint needs, the same on every rank."""
        given = self._solver.space.comm.broadcast(self._messages.lasting)
        return {"start": self._start, "monitors": self._memories, "given": given}

    def check(self, row: Row) -> None:
        """The state that this row of the history describes."""
        done = self._share_done(row["time"])
        before = self._share_done(row["time"] - row["dt"])
        due = int(done * _INSPECTIONS) > int(before * _INSPECTIONS) or done == 1
        due = due or (row["step"] > 0 and row["step"] % _MOST_STEPS_BETWEEN == 0)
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
