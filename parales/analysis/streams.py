"""The planes and the profiles that a run recorded against time. Nothing here is collective."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from parales.analysis.sampling import Sample, check_quantities, check_refine, nodes
from parales.arrays import Array
from parales.errors import InputError
from parales.space.geometry import Geometry
from parales.storage.folder import RunFolder
from parales.storage.stream_file import PlaneFile, StreamFile


class PlaneSeries(PlaneFile):
    """A recorded plane, with the quantities of a snapshot in Cartesian components."""

    def lines(self, refine: int = 2) -> list[Array]:
        """For each of `axes`, box coordinates with `refine` cells to an element."""
        check_refine(refine)
        return [nodes(self.mesh_axes["xyz".index(name)].breakpoints, refine) for name in self.axes]

    def coordinates(self, lines: Sequence[Array]) -> dict[str, Array]:
        """The physical x, y and z on the grid of `lines`."""
        return dict(zip("xyz", self._geometry.at(self._box(lines)).position, strict=False))

    def on_grid(
        self, frame: int, lines: Sequence[Array], quantities: Sequence[str] | None = None
    ) -> dict[str, Array]:
        """Values on the grid of `lines`, at `times[frame]`. By default those of `fields`."""
        names, record = quantities or self.fields, self.record(frame)
        check_quantities(names, dict.fromkeys([*self.fields, "p"]), len(self.mesh_axes))
        key = f"output.planes.{self.name}"
        if "p" not in self.fields and {"p", "dp_dx", "dp_dy", "dp_dz"} & set(names):
            raise InputError(f"The plane has no pressure. Record it with {key}.pressure = true.")

        def evaluate(name: str, axis: int | None) -> Array:
            return self.evaluate(record, name, lines, None if axis is None else "xyz"[axis])

        sample = Sample(self.fields, self._geometry, self._box(lines), evaluate)
        found = {name: sample[name] for name in names}
        for name in (name for name, values in found.items() if np.isnan(values).all()):
            raise InputError(
                f"{name} needs derivatives across the plane. "
                f"Record them with {key}.gradients = true."
            )
        return found

    @cached_property
    def _geometry(self) -> Geometry:
        return Geometry(self.mesh_axes, self.case.mesh.map)

    def _box(self, lines: Sequence[Array]) -> list[Array]:
        grid = list(np.ix_(*lines))
        grid.insert("xyz".index(self.normal), np.full([1] * len(lines), self.position))
        return grid


class ProfileSeries(StreamFile):
    """Averages over some axes at a series of times, by the names that statistics.h5 uses."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        #: The names of the axes that were not averaged over.
        self.kept: str = self.settings["kept_axes"]
        #: points/AXIS and weights/AXIS; on a curved domain, position/AXIS or radius too.
        self.coordinates = self.constants

    @cached_property
    def datasets(self) -> dict[str, Array]:
        """Each is indexed by the time, and then by the kept axes."""
        records = np.array([self.record(frame) for frame in range(len(self))], self.log.dtype)
        return {name: records[name] for name in self.shapes}


def read_plane(run: Path, name: str) -> PlaneSeries:
    if name not in (names := RunFolder(run).plane_names()):
        advice = (
            f"Choose from {', '.join(names)}" if names else "A case names them in output.planes"
        )
        raise InputError(f"{run} has no plane {name!r}. {advice}.")
    return PlaneSeries(RunFolder(run).plane(name))


def read_profiles(run: Path) -> ProfileSeries:
    if not (path := RunFolder(run).profiles).exists():
        raise InputError(f"{run} has no profiles. A case asks for them with output.profiles.")
    return ProfileSeries(path)
