"""The statistics of a run: sampling, keeping them across restarts, and statistics.h5."""

from collections.abc import Mapping, Sequence
from math import nan
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.output.messages import Messages
from parales.parallel.communicator import Communicator
from parales.statistics.batches import Batches
from parales.statistics.grid import Grid
from parales.statistics.moments import Moments
from parales.stepping.schedule import same_time
from parales.stepping.solver import Solver
from parales.storage.agreement import on_root
from parales.storage.hdf5 import Block, Reader, write_file
from parales.storage.state_file import StateFile, visible_state


class RunningStatistics:
    """Each sample stands for the time since the one before it. Every method is collective."""

    def __init__(self, path: Path, case: Case, solver: Solver, columns: Sequence[str]) -> None:
        assert case.statistics is not None
        self._case, self._settings, self._columns = case, case.statistics, list(columns)
        self._path, self._solver = path, solver
        self._grid = Grid(solver.space, ["xyz".index(name) for name in self._settings.axes])
        self._moments = Moments(self._grid, list(case.scalars))
        self._fields, self._history = (Batches(self._settings.batches) for _ in range(2))
        self._start = self._end = max(self._settings.start, solver.time)
        self.samples = 0

    def sample(self, row: Mapping[str, float]) -> None:
        """Take a sample, if one is due."""
        solver = self._solver
        begun = solver.time > self._end and not same_time(solver.time, self._end)
        if begun and solver.step % self._settings.every == 0:
            weight = solver.time - self._end
            self._fields.add(self._moments.sample(visible_state(solver).fields), weight)
            self._history.add(np.array([row.get(name, nan) for name in self._columns]), weight)
            self._end, self.samples = solver.time, self.samples + 1

    def progress(self) -> dict[str, Any]:
        """With `blocks`, all that a checkpoint needs."""
        return {
            "settings": self._identity(),
            "span": [self._start, self._end],
            "counts": [self.samples, self._fields.size, self._fields.filled],
            "weights": self._fields.weights,
            "columns": self._columns,
            "history": [sums.tolist() for sums in self._history.sums],
        }

    def blocks(self) -> dict[str, Block]:
        batches = enumerate(self._fields.sums)
        return {f"statistics/{number}": self._grid.block(sums) for number, sums in batches}

    def resume(
        self, progress: Mapping[str, Any], checkpoint: StateFile, messages: Messages
    ) -> None:
        """Carry on from a checkpoint, unless its averages are of something else."""
        if progress.get("settings") == self._identity():
            self._restore(progress, checkpoint.reader)
            self.write()
            return
        aside = self._path.with_stem(f"{self._path.stem}-before-step-{checkpoint.step}")

        def keep_the_old() -> None:
            if self._path.exists() and not aside.exists():
                self._path.rename(aside)
                messages.warn(
                    "[statistics] has changed, so its averages start again. "
                    f"The earlier ones are in {aside}."
                )

        on_root(checkpoint.comm, self._path, keep_the_old)

    def _restore(self, progress: Mapping[str, Any], checkpoint: Reader) -> None:
        self._start, self._end = progress["span"]
        self.samples, size, filled = progress["counts"]
        self._columns, weights = progress["columns"], progress["weights"]
        fields = [np.zeros(self._moments.shape) for _ in weights]
        self._fields, self._history = (
            Batches(self._settings.batches, size, filled, list(weights), sums)
            for sums in (fields, [np.array(sums) for sums in progress["history"]])
        )
        checkpoint.fill(self.blocks())
        for sums in fields:
            self._grid.sum_shares(sums)  # one rank of each line has read them

    def write(self) -> None:
        """statistics.h5, once there is a sample."""
        if not self.samples:
            return
        grid = self._grid
        header = {
            "kind": "statistics",
            "start": self._start,
            "end": self._end,
            "samples": self.samples,
            "batches": len(self._fields.sums),
            "averaged_axes": "".join("xyz"[axis] for axis in grid.averaged),
            "kept_axes": "".join("xyz"[axis] for axis in grid.kept),
            "viscosity": self._case.viscosity,
        }
        names = [f"history/{name}" for name in self._columns]
        history = self._history.estimate(lambda means: dict(zip(names, means, strict=True)))
        fields = self._fields.estimate(self._moments.derive)
        blocks = {name: grid.block(values, squeezed=True) for name, values in fields.items()}
        datasets: dict[str, Block | Array] = {**self._moments.coordinates(), **history, **blocks}
        write_file(self._path, grid.space.comm, {"/": header}, datasets)

    def _identity(self) -> dict[str, Any]:
        return {"start": self._settings.start, "axes": list(self._grid.averaged)}


def read_statistics(path: str | PathLike[str]) -> tuple[dict[str, Any], dict[str, Array]]:
    """The attributes and arrays of statistics.h5, with checksums verified. Not collective."""
    reader = Reader(Path(path), Communicator())
    return reader.attributes["/"], reader.arrays(list(reader.shapes))
