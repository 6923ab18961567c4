"""The statistics of a run: sampling, keeping them across restarts, and statistics.h5."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.case.boundary import ends_of
from parales.output.messages import Messages
from parales.parallel.communicator import Communicator
from parales.statistics.batches import Batches
from parales.statistics.grid import AveragingGrid
from parales.statistics.higher_moments import HigherMoments
from parales.statistics.history import HistoryAverages
from parales.statistics.moments import Moments, averager_of
from parales.statistics.sampling import StratifiedSampling
from parales.statistics.walls import WallDistribution
from parales.stepping.schedule import same_time
from parales.stepping.solver import Solver, State
from parales.storage.agreement import on_root
from parales.storage.hdf5 import Block, Reader, write_file
from parales.storage.state_file import StateFile, visible_state

_BUDGETS, _REFERENCE = "budget/", "statistics/reference"


class Statistic(Protocol):
    """Something that is sampled and averaged in time. Every method is collective."""

    grid: AveragingGrid
    width: int

    def sample(self, state: State) -> Array:
        """[*grid.shape, width]."""

    def derive(self, averages: Array) -> dict[str, Array]:
        """The datasets of statistics.h5 that follow from the average of the samples."""

    def positions(self) -> dict[str, Array]:
        """Those that do not change."""


class RunningStatistics:
    """Every method is collective."""

    def __init__(self, path: Path, case: Case, solver: Solver, columns: Sequence[str]) -> None:
        assert case.statistics is not None
        self._case, self._settings = case, case.statistics
        self._path, self._solver = path, solver
        averager = averager_of(case, solver.space, self._settings.axes)
        self._grid = averager.grid
        self._levels = {name: field.mean() for name, field in solver.scalars.items()}
        self._moments = Moments(averager, self._levels, spectra=True)
        self._higher = HigherMoments(case, averager)
        #: By the prefix of their batches' names in a checkpoint.
        self._statistics: dict[str, Statistic] = {"": self._moments, "higher/": self._higher}
        for end in ends_of(case, "wall"):
            self._statistics[f"{case.face(*end).name}/"] = WallDistribution(case, averager, end)
        if self._settings.budgets:
            from parales.statistics.budgets import Budgets

            self._statistics[_BUDGETS] = Budgets(case, averager, self._levels, solver)
        self._batches = {name: Batches(self._settings.batches) for name in self._statistics}
        self._history = HistoryAverages(case, columns)
        self._sampling = StratifiedSampling(case, solver.equation.depends_on_time)
        self._start = self._end = max(self._settings.start, solver.time)
        self._budget_start, self._steps = self._start, 0

    def sample(self, row: Mapping[str, float]) -> None:
        """Take in the step that has just ended."""
        solver, state = self._solver, None
        if solver.time < self._end or same_time(solver.time, self._end):
            return
        step = solver.time - self._end
        self._history.add(row, step)
        for name, statistic in self._statistics.items():
            if covered := self._sampling.steps_covered(self._steps, budgets=name == _BUDGETS):
                state = state or visible_state(solver)
                self._batches[name].add(statistic.sample(state), covered * step)
        self._end, self._steps = solver.time, self._steps + 1

    def results(self, messages: Messages) -> dict[str, float]:
        """Entries for the summary of a finished run."""
        if self._steps and not all(batches.samples for batches in self._batches.values()):
            messages.warn(
                "The run ended before all its statistics had a sample. "
                "Lower statistics.every, or raise time.end.",
                topic="statistics without a sample",
            )
        return self._history.results()

    def progress(self) -> dict[str, Any]:
        """With `blocks`, all that a checkpoint needs."""
        return {
            "settings": self._identity(),
            "span": [self._start, self._end],
            "budget_start": self._budget_start,
            "steps": self._steps,
            "levels": self._levels,
            "batches": {name: batches.counts() for name, batches in self._batches.items()},
            "history": self._history.progress(),
        }

    def blocks(self) -> dict[str, Block]:
        blocks = {
            f"statistics/{name}{number}": self._statistics[name].grid.block(sums)
            for name, batches in self._batches.items()
            for number, sums in enumerate(batches.sums)
        }
        if self._higher.reference is not None:
            blocks[_REFERENCE] = self._grid.block(self._higher.reference)
        return blocks

    def resume(
        self, progress: Mapping[str, Any], checkpoint: StateFile, messages: Messages
    ) -> None:
        """Carry on from a checkpoint, unless its averages are of something else."""
        if progress.get("settings") != self._identity():
            change = "[statistics] has changed, so its averages start again."
            return self._keep_the_old(checkpoint, messages, change)
        if "counts" in progress:
            progress = _from_release_1(progress, self._case, checkpoint.step)
        had_budgets = _BUDGETS in progress["batches"]
        if had_budgets and not self._settings.budgets:
            self._keep_the_old(checkpoint, messages, "The budgets end here.")
        if self._settings.budgets and not had_budgets and progress["steps"]:
            messages.note("The budgets begin here, and the other averages carry on.")
        self._restore(progress, checkpoint.reader)
        self.write()

    def _keep_the_old(self, checkpoint: StateFile, messages: Messages, change: str) -> None:
        aside = self._path.with_stem(f"{self._path.stem}-before-step-{checkpoint.step}")

        def rename() -> None:
            if self._path.exists() and not aside.exists():
                self._path.rename(aside)
                messages.warn(f"{change} The earlier ones are in {aside}.")

        on_root(checkpoint.comm, self._path, rename)

    def _restore(self, progress: Mapping[str, Any], checkpoint: Reader) -> None:
        """What the checkpoint lacks, such as budgets that were off, begins here."""
        (self._start, self._end), self._steps = progress["span"], progress["steps"]
        self._budget_start = progress.get("budget_start", self._start)
        if self._settings.budgets and _BUDGETS not in progress["batches"]:
            self._budget_start = self._end
        self._levels.update(progress["levels"])
        self._history.restore(progress["history"])
        for name, statistic in self._statistics.items():
            if counts := progress["batches"].get(name):
                shape = (*statistic.grid.shape, statistic.width)
                self._batches[name].restore(counts, [np.zeros(shape) for _ in counts["weights"]])
        if _REFERENCE in checkpoint.shapes:
            self._higher.reference = np.zeros((*self._grid.shape, self._higher.width // 4))
        checkpoint.fill(self.blocks())
        # One rank of each line has read them.
        for name, batches in self._batches.items():
            for sums in batches.sums:
                self._statistics[name].grid.sum_shares(sums)
        if self._higher.reference is not None:
            self._grid.sum_shares(self._higher.reference)

    def write(self) -> None:
        """statistics.h5, once there is a sample."""
        if not self._batches[""].samples:
            return
        attributes: dict[str, dict[str, Any]] = {
            "/": {
                "kind": "statistics",
                "start": self._start,
                "end": self._end,
                **self._size(""),
                **self._grid.axis_names,
                "viscosity": self._case.viscosity,
            }
        }
        datasets: dict[str, Block | Array] = {
            **self._moments.coordinates(),
            **self._history.estimate(),
        }
        for name, statistic in self._statistics.items():
            if self._batches[name].samples:
                arrays = self._batches[name].estimate(statistic.derive) | statistic.positions()
                datasets |= {k: statistic.grid.block(v, squeezed=True) for k, v in arrays.items()}
                if name == _BUDGETS:
                    attributes["budget"] = self._size(name)
                    attributes["/"]["budget_start"] = self._budget_start
        write_file(self._path, self._grid.space.comm, attributes, datasets)

    def _size(self, name: str) -> dict[str, int]:
        return {"samples": self._batches[name].samples, "batches": len(self._batches[name].sums)}

    def _identity(self) -> dict[str, Any]:
        return {"start": self._settings.start, "axes": list(self._grid.averaged)}


def _from_release_1(progress: Mapping[str, Any], case: Case, step: int) -> dict[str, Any]:
    """It had only the moments, taken about zero, and the history at the same samples."""
    samples, size, filled = progress["counts"]
    counts = {"samples": samples, "size": size, "filled": filled, "weights": progress["weights"]}
    every = max(1, round(step / samples)) if samples else 1  # the history now counts steps
    history = counts | {"size": size * every, "filled": filled * every}
    return {
        "span": progress["span"],
        "steps": samples * every,
        "levels": dict.fromkeys(case.scalars, 0.0),
        "batches": {"": counts},
        "history": {"columns": progress["columns"], "sums": progress["history"], **history},
    }


def read_statistics(path: str | PathLike[str]) -> tuple[dict[str, Any], dict[str, Array]]:
    """The attributes and arrays of statistics.h5, with checksums verified. Not collective."""
    reader = Reader(Path(path), Communicator())
    return reader.attributes["/"], reader.arrays(list(reader.shapes))
