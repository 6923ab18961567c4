"""The averages that a run gathered, or the same of one snapshot."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.case.boundary import ends_of
from parales.errors import InputError
from parales.results.walls import wall_results
from parales.storage.folder import RunFolder

if TYPE_CHECKING:
    from parales.analysis.snapshot import Snapshot


@dataclass(frozen=True)
class Averages:
    """The contents of statistics.h5. `kept` names the axes that were not averaged over."""

    start: float
    end: float
    batches: int
    kept: str
    datasets: dict[str, Array]
    #: Later than `start`, if budgets were switched on when the run resumed.
    budget_start: float = nan

    def group(self, name: str) -> dict[str, Array]:
        """The datasets in a group, by their names within it."""
        prefix = name + "/"
        return {k.removeprefix(prefix): v for k, v in self.datasets.items() if k.startswith(prefix)}

    def with_error(self, name: str) -> tuple[Array, Array]:
        """A dataset and its standard error, which is NaN if it has none."""
        values = self.datasets[name]
        return values, self.datasets.get(f"error/{name}", np.full(np.shape(values), nan))

    @property
    def components(self) -> list[str]:
        """The names of the velocity's components."""
        from parales.statistics.components import CYLINDRICAL

        names = CYLINDRICAL if "radius" in self.datasets else "uvw"
        return [name for name in names if f"mean/{name}" in self.datasets]

    @property
    def scalars(self) -> list[str]:
        return [name for name in self.group("mean") if name not in (*self.components, "p")]

    def results(self, case: Case) -> dict[str, tuple[float, float]]:
        """The mean friction velocity, Re_τ and Nusselt number that the flow has, with errors."""
        row = {name: float(mean) for name, mean in self.group("history").items()}
        found = wall_results(case, row) if row else {}
        errors = self.group("error/summary")  # release 1 stored none
        return {name: (value, float(errors.get(name, nan))) for name, value in found.items()}


def read_averages(run: Path) -> Averages:
    from parales.statistics import read_statistics

    path = RunFolder(run).statistics
    if not path.exists():
        raise InputError(
            f"{run} has no statistics yet. A case with a [statistics] section writes them at "
            "each checkpoint after statistics.start, and when it finishes."
        )
    about, datasets = read_statistics(path)
    start, end, batches, kept = (about[name] for name in ("start", "end", "batches", "kept_axes"))
    return Averages(start, end, batches, kept, datasets, about.get("budget_start", start))


def snapshot_averages(snapshot: "Snapshot", axes: Sequence[str]) -> Averages:
    """The wall distributions and, unless three axes are kept, the moments of one instant.

    They are averaged over `axes`. Collective; only the root gets the datasets.
    """
    from parales.statistics.moments import Moments, averager_of
    from parales.statistics.walls import WallDistribution
    from parales.stepping.solver import State

    case, state = snapshot.case, State(snapshot.time, snapshot.step, snapshot._fields)
    solid = snapshot._sampler.solid if case.bodies else None
    inside = solid.contains if solid else None
    averager = averager_of(case, snapshot._space, axes, case.degree + 1, inside)
    grid, datasets = averager.grid, averager.grid.coordinates()
    parts: list[Moments | WallDistribution] = []
    parts += [WallDistribution(case, averager, end) for end in ends_of(case, "wall")]
    if len(grid.kept) < 3:
        parts.append(Moments(averager, dict.fromkeys(case.scalars, 0.0)))
    for part in parts:
        datasets |= part.grid.gather(part.derive(part.sample(state)) | part.positions())
    kept, velocity = grid.axis_names["kept_axes"], state.fields["u"]
    for axis in np.flatnonzero(velocity.shift).tolist():
        if (name := "xyz"[axis]) in kept:
            lines = [datasets[f"points/{name}"]] * case.dimension
            datasets = _moved(datasets, kept, name, velocity.in_laboratory(lines)[axis])
    return Averages(snapshot.time, snapshot.time, 1, kept, datasets)


def _moved(datasets: dict[str, Array], kept: str, axis: str, points: Array) -> dict[str, Array]:
    """The datasets with these `points` along one axis, in rising order."""
    found = datasets | {f"points/{axis}": points}
    for name, values in found.items():
        group, _, rest = name.partition("/")
        along = {"points": rest, "weights": rest, "wall": kept.replace(rest[:1], "")}.get(
            group, kept
        )
        if axis in along:
            found[name] = values.take(points.argsort(), along.index(axis))
    return found
