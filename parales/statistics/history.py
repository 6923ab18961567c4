"""Time averages of the history's columns, and the friction and Nusselt number that they give."""

from collections.abc import Mapping, Sequence
from math import nan
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.results.walls import wall_results
from parales.statistics.batches import Batches


class HistoryAverages:
    """Every step counts, as its row costs nothing more. All ranks hold the same numbers."""

    def __init__(self, case: Case, columns: Sequence[str]) -> None:
        assert case.statistics is not None
        self._case, self._columns = case, list(columns)
        self._batches = Batches(case.statistics.batches)

    def add(self, row: Mapping[str, float], step: float) -> None:
        self._batches.add(np.array([row.get(name, nan) for name in self._columns]), step)

    def estimate(self) -> dict[str, Array]:
        """The datasets history/NAME and summary/NAME of statistics.h5, with their errors."""
        return self._batches.estimate(self._derive) if self._batches.samples else {}

    def results(self) -> dict[str, float]:
        """NAME_mean and NAME_error, for the summary."""
        found, entries = self.estimate(), {}
        for dataset in (name for name in found if name.startswith("summary/")):
            name = dataset.removeprefix("summary/")
            entries[f"{name}_mean"] = float(found[dataset])
            entries[f"{name}_error"] = float(found[f"error/{dataset}"])
        return entries

    def progress(self) -> dict[str, Any]:
        sums = [sums.tolist() for sums in self._batches.sums]
        return {"columns": self._columns, "sums": sums, **self._batches.counts()}

    def restore(self, progress: Mapping[str, Any]) -> None:
        self._columns = progress["columns"]
        self._batches.restore(progress, [np.array(sums) for sums in progress["sums"]])

    def _derive(self, means: Array) -> dict[str, Array]:
        row = dict(zip(self._columns, means, strict=True))
        found = {f"history/{name}": mean for name, mean in row.items()}
        return found | {
            f"summary/{n}": np.array(v) for n, v in wall_results(self._case, row).items()
        }
