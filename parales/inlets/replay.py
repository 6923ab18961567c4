"""The velocity that another run recorded on a plane, on this mesh and at any time.

Each record is projected onto the face, and Hermite's cubics join the records in time.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.case.boundary import Face
from parales.errors import InputError
from parales.inlets.face_grid import FaceGrid, flux_through
from parales.splines import Axis
from parales.storage.folder import RunFolder
from parales.storage.stream_file import PlaneFile

_SLACK = 1e-6  # of a length or a duration
#: The cubics of the two values and the two slopes, by power.
_HERMITE = np.array([[1, 0, -3, 2], [0, 0, 3, -2], [0, 1, -2, 1], [0, 0, -1, 1]])


class Replay:
    """See `parales.forms.domain.InflowSignal`. Every rank reads the records for itself."""

    def __init__(self, case: Case, face: Face, axes: Sequence[Axis]) -> None:
        self._face, self._key, self._axes = face, f"boundary.{face.name}", axes
        self._plane = plane = self._open()
        self._grid = grid = FaceGrid(axes, face.end, case.degree + 2)
        self._same_extent = self._compare_meshes()
        start = plane.times[0] if face.start is None else face.start
        self._check_times(start, case.time.end)
        self._first = max(0, int(np.searchsorted(plane.times, start, "right")) - 1)
        self._times = plane.times[self._first :] - start
        #: If the records repeat, the first follows the last after the mean interval.
        self._period = np.ptp(self._times) * len(self._times) / (len(self._times) - 1)
        self._record = lru_cache(8)(self._project)
        if (1 - 2 * face.end[1]) * grid.flux(self._record(0)[grid.normal]) < 0:
            raise InputError(
                f"{self._key}: the recorded flow would leave the box through this face."
            )

    def _open(self) -> PlaneFile:
        run, name = self._face.from_run, self._face.plane
        if run is None or not run.is_dir():
            raise InputError(f"{self._key}.from_run: there is no run folder {run}.")
        folder = RunFolder(run)
        names = folder.plane_names()
        if name is None and len(names) == 1:
            name = names[0]
        if name not in names:
            advice = f"Choose from {', '.join(names)}" if names else "Record one by output.planes"
            problem = f"has no plane {name!r}" if name else f"has {len(names)} planes"
            raise InputError(f"{self._key}.plane: {run} {problem}. {advice}.")
        return PlaneFile(folder.plane(name))

    def _compare_meshes(self) -> bool:
        """Refuse a plane that does not cover the face, and tell whether it is just as large."""
        plane, same = self._plane, True
        if len(plane.mesh_axes) != len(self._axes) or plane.normal != self._face.name[0]:
            raise InputError(
                f"{self._key}.plane: {plane.name} is normal to {plane.normal} in a "
                f"{len(plane.mesh_axes)}-D flow, which this face is not."
            )
        if plane.case.mesh.map:
            raise InputError(f"{self._key}.from_run: a plane of a mapped mesh cannot be replayed.")
        for axis in self._grid.along:
            own, other = self._axes[axis], plane.mesh_axes[axis]
            (low, high), (first, last) = own.breakpoints[[0, -1]], other.breakpoints[[0, -1]]
            slack, turns = _SLACK * own.length, own.length / other.length
            covers = other.periodic or (low >= first - slack and high <= last + slack)
            if not covers or (own.periodic and abs(turns - round(turns)) > _SLACK):
                raise InputError(
                    f"{self._key}.plane: along {'xyz'[axis]}, {plane.name} spans [{first:g}, "
                    f"{last:g}], and this face [{low:g}, {high:g}]. The face must lie within the "
                    "plane, or if it is periodic, be a whole number of planes wide."
                )
            same &= abs(turns - 1) <= _SLACK
        return bool(same)

    def _check_times(self, start: float, duration: float) -> None:
        times, name = self._plane.times, self._plane.name
        slack = _SLACK * np.ptp(times)
        if not times[0] - slack <= start < times[-1]:
            raise InputError(
                f"{self._key}: {name} was recorded from t = {times[0]:g} to {times[-1]:g}, so it "
                f"has nothing to replay from t = {start:g} on."
            )
        if start + duration > times[-1] + slack and not self._face.repeat:
            raise InputError(
                f"{self._key}: {name} lasts for {times[-1] - start:g}, but time.end is "
                f"{duration:g}. Record it for longer, or set {self._key}.repeat = true."
            )

    def _project(self, frame: int) -> list[Array]:
        grid, plane = self._grid, self._plane
        record, names = plane.record(self._first + frame), "uvw"[: len(self._axes)]
        found = [
            grid.project(plane.evaluate(record, n, grid.lines), c) for c, n in enumerate(names)
        ]
        if self._same_extent:  # quadrature on another mesh misses a little of the flux
            theirs = [plane.mesh_axes[axis] for axis in grid.along]
            normal = found[grid.normal]
            missing = flux_through(theirs, record[f"fields/{names[grid.normal]}"]) - grid.flux(
                normal
            )
            normal += np.abs(normal) * missing / (grid.flux(np.abs(normal)) or 1)
        return found

    def __call__(self, time: float, rate: bool = False) -> list[Array]:
        times, count = self._times, len(self._times)
        if self._face.repeat:
            time = times[0] + (time - times[0]) % self._period
        last = count - 1 if self._face.repeat else count - 2
        frames = np.clip(np.searchsorted(times, time, "right") - 1, 0, last) + np.arange(-1, 3)
        turns, frames = np.divmod(frames if self._face.repeat else frames.clip(0, count - 1), count)
        weights = _weights(times[frames] + turns * self._period, time, rate)
        components = zip(*(self._record(int(frame)) for frame in frames), strict=True)
        return [np.expand_dims(np.tensordot(weights, c, 1), self._grid.normal) for c in components]


def _weights(times: Array, time: float, rate: bool) -> Array:
    """Of four records, for a time between the middle two. An outer one may repeat its neighbour."""
    gaps, records = np.diff(times), np.eye(4)
    secants = np.diff(records, axis=0) / np.where(gaps, gaps, 1)[:, None]
    slopes = [
        (gaps[1] * secants[at] + gaps[at] * secants[1]) / (gaps[1] + gaps[at])
        if gaps[at]
        else secants[1]
        for at in (0, 2)
    ]
    s = (time - times[1]) / gaps[1]
    powers = np.array([0, 1, 2 * s, 3 * s * s]) / gaps[1] if rate else s ** np.arange(4)
    return np.asarray(_HERMITE @ powers @ [*records[1:3], *(gaps[1] * slope for slope in slopes)])
