"""The snapshots of several runs at several times, for one figure."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from parales.analysis import Run
from parales.analysis.catalogue import Times
from parales.post import _style as style
from parales.post import _typesetting as typeset
from parales.post._output import Columns, stacked

if TYPE_CHECKING:
    from parales.analysis.snapshot import Snapshot

T = TypeVar("T")


class Instant(NamedTuple):
    """A run, by its label, at a time."""

    run: str
    time: float


def each_snapshot(runs: Mapping[str, Run], times: Times) -> Iterator[tuple[Instant, "Snapshot"]]:
    """One at a time, so that only what is computed from each is kept. Collective."""
    for label, run in runs.items():
        for snapshot in run.snapshots(times):
            yield Instant(label, snapshot.time), snapshot


def legend_names(instants: Sequence[Instant]) -> list[str]:
    """The run and the time, but for whichever all curves share."""
    runs, times = ({*part} for part in zip(*instants, strict=True))
    names = []
    for run, time in instants:
        parts = [typeset.label(run)] if len(runs) > 1 or len(times) == 1 else []
        names.append(", ".join(parts + [f"$t$ = {time:g}"] * (len(times) > 1)))
    return names


def line_styles(instants: Sequence[Instant]) -> list[dict[str, Any]]:
    """A colour for each curve. With several times, colours tell times apart, and dashes runs."""
    runs, times = (list(dict.fromkeys(part)) for part in zip(*instants, strict=True))
    if len(runs) == len(instants):
        return [style.line(index) for index in range(len(runs))]
    return [style.line(times.index(time), runs.index(run)) for run, time in instants]


def by_run(
    found: Mapping[Instant, T], merge: Callable[[dict[float, T]], Any] = dict
) -> dict[str, Any]:
    """Each run's result; or if a run has several times, `merge` of each run's results by time."""
    grouped: dict[str, dict[float, T]] = {}
    for (run, time), own in found.items():
        grouped.setdefault(run, {})[time] = own
    if len(grouped) == len(found):
        return {run: own for (run, _), own in found.items()}
    return {run: merge(own) for run, own in grouped.items()}


def tables_by_run(tables: Mapping[Instant, Columns]) -> dict[str, Columns]:
    """With several times, a first column `time` tells them apart."""
    return by_run(tables, lambda own: stacked("time", own))
