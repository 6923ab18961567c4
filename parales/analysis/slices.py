"""A run on one plane at a series of times, cut from its snapshots or recorded as it went."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parales.analysis import Run, catalogue, cuts
from parales.analysis.bodies import solid_map
from parales.analysis.catalogue import Times
from parales.analysis.outline import axis_names
from parales.analysis.sampling import BODY_DISTANCE
from parales.analysis.streams import PlaneSeries, read_plane
from parales.arrays import Array
from parales.errors import InputError
from parales.storage.agreement import on_root
from parales.terms.buoyancy import buoyant_scalars


@dataclass(frozen=True)
class Slice:
    """Coordinates and quantities as 2-D arrays, NaN outside the domain."""

    time: float
    columns: dict[str, Array]
    #: The quantities to draw, and the two columns to draw them against.
    shown: list[str]
    across: tuple[str, str]
    #: The coordinate that is constant, and its value; None for the whole of a 2-D flow.
    level: tuple[str, float] | None


class SnapshotSlices(Sequence[Slice]):
    """The plane where the coordinate `normal` equals `position`. Reading an item is collective."""

    def __init__(
        self,
        run: Run,
        times: Times,
        quantities: Sequence[str],
        refine: int,
        normal: str | None,
        position: float | None,
    ) -> None:
        self._run, self._quantities, self._plane = run, quantities, (normal, position, refine)
        self._files = on_root(run._comm, run.path, lambda: catalogue.chosen(run.path, times))

    def __len__(self) -> int:
        return len(self._files)

    def __getitem__(self, index: int) -> Slice:  # type: ignore[override]
        from parales.analysis.snapshot import read_snapshot

        snapshot = read_snapshot(self._files[index], self._run._comm)
        case = snapshot.case
        spin = "vorticity" if case.dimension == 3 else "vorticity_z"
        others = snapshot.fields[case.dimension :]
        shown = _unique(self._quantities or [*buoyant_scalars(case), "speed", spin, *others])
        names = _unique([*snapshot.fields, *shown, *[BODY_DISTANCE] * bool(case.bodies)])
        plane = cuts.plane(snapshot._sampler, *self._plane, names)
        fixed = [name for name in "xyz"[: case.dimension] if name not in plane.across]
        level = (fixed[0], float(plane.columns[fixed[0]].flat[0])) if fixed else None
        return Slice(snapshot.time, plane.columns, shown, plane.across, level)


class RecordedSlices(Sequence[Slice]):
    """A plane of `output.planes`. In a 2-D run it is a line, whose one slice spans the times."""

    def __init__(
        self, run: Run, times: Times, quantities: Sequence[str], refine: int, name: str
    ) -> None:
        self._plane = plane = on_root(run._comm, run.path, lambda: _opened(run, name))
        self._lines, self._is_line = plane.lines(refine), len(plane.axes) == 1
        self._solid = solid_map(plane.case, run.path)
        others = plane.fields[plane.case.dimension :]
        self._shown = _unique(quantities or [*buoyant_scalars(plane.case), "speed", *others])
        every = isinstance(times, str) or (self._is_line and times is None)
        self._frames = list(range(len(plane))) if every else _frames_at(plane.times, times, name)
        if self._is_line and len(self._frames) < 2:
            raise InputError(f"{name} is a line, drawn against time. That needs two times or more.")

    def __len__(self) -> int:
        return 1 if self._is_line else len(self._frames)

    def __getitem__(self, index: int) -> Slice:  # type: ignore[override]
        plane, lines = self._plane, self._lines
        names = dict(zip("xyz", axis_names(plane.case), strict=False))
        frames = [self._frames][index] if self._is_line else [self._frames[index]]
        found = [plane.on_grid(at, lines, _unique([*plane.fields, *self._shown])) for at in frames]
        values = {name: np.stack([own[name] for own in found], axis=-1) for name in found[0]}
        physical = plane.coordinates(lines)
        if self._solid:
            distance = self._solid.at(list(physical.values())).reshape(*map(len, lines), 1)
            values = {name: np.where(distance < 0, np.nan, v) for name, v in values.items()}
            values[BODY_DISTANCE] = distance
        # A curved surface is unrolled, by the coordinates of the box.
        extents = {name: np.ptp(along) for name, along in physical.items()}
        across = [name for name in extents if extents[name] > 1e-9 * max(extents.values())]
        if len(across) != len(lines):
            across = [names[axis] for axis in plane.axes]
            physical |= zip(across, np.ix_(*lines), strict=True)
        columns = {name: along[..., None] for name, along in physical.items()}
        if self._is_line:
            columns, across = {"time": plane.times[frames], **columns}, ["time", *across]
        shape = next(iter(values.values())).shape
        columns = {n: np.squeeze(np.broadcast_to(c, shape)) for n, c in (columns | values).items()}
        time, level = float(plane.times[frames[-1]]), (names[plane.normal], plane.position)
        return Slice(time, columns, self._shown, (across[0], across[1]), level)


def _opened(run: Run, name: str) -> PlaneSeries:
    """With its times read, so that all ranks see the same frames of a run that goes on."""
    plane = read_plane(run.path, name)
    if not len(plane):
        raise InputError(f"The plane {name} of {run.path} has no frame yet.")
    return plane


def _frames_at(recorded: Array, times: Times, name: str) -> list[int]:
    frames = [len(recorded) - 1] if times is None else []
    for time in () if times is None else np.ravel(times):
        frames.append(int(np.abs(recorded - time).argmin()))
        if not math.isclose(recorded[frames[-1]], time, rel_tol=1e-6, abs_tol=1e-12):
            raise InputError(
                f"The plane {name} has no frame at t = {time:.7g}. "
                f"The nearest is at t = {recorded[frames[-1]]:.7g}."
            )
    return frames


def _unique(names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(names))
