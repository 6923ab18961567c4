"""The flow at one time, and what can be computed from it."""

from collections.abc import Container, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from parales.analysis import cuts, filters, spectra, vortices
from parales.analysis.bodies import solid_map
from parales.analysis.outline import axis_names
from parales.analysis.sampling import Sampler
from parales.analysis.stream_function import StreamFunction
from parales.analysis.symmetry import require_endless_axes
from parales.arrays import Array
from parales.case import Case
from parales.errors import InputError
from parales.parallel.communicator import Communicator
from parales.space.geometry import Geometry
from parales.stepping.solver import VELOCITY_NAMES, State
from parales.storage.state_file import StateFile

if TYPE_CHECKING:
    from xarray import Dataset


class Snapshot:
    """A saved state, of which each rank holds its own block. Every method is collective.

    A *quantity* is one of `fields`, or speed, vorticity (its magnitude), vorticity_x, vorticity_y,
    vorticity_z, q or divergence. Points and components are Cartesian, on curved domains too.
    """

    def __init__(self, state: State, case: Case, path: Path | None = None) -> None:
        self.time, self.step, self.case, self.path = state.time, state.step, case, path
        #: The stored quantities. A checkpoint has no pressure.
        self.fields = _physical(case, state.fields)
        self._fields = {name: state.fields[name] for name in self.fields}
        self._velocity = [state.fields[name] for name in VELOCITY_NAMES[: case.dimension]]
        self._space = self._velocity[0].space
        self._geometry = Geometry(self._space.axes, case.mesh.map)

    def __repr__(self) -> str:
        return f"Snapshot(t = {self.time:g}, {', '.join(self.fields)} on {self._space})"

    def _repr_html_(self) -> str:
        from parales.analysis.notebook import about_case, html_table

        about = {"time": self.time, "step": self.step, "fields": self.fields, "file": self.path}
        return html_table("Snapshot", about | about_case(self.case))

    def spectrum(self, axis: str | None = None) -> tuple[Array, Array]:
        """Wavenumbers k = 0, Δk, ... and the density E(k); E.sum() * Δk is the energy.

        The shells span all axes that are periodic or slip, or the one `axis` named.
        """
        along = require_endless_axes(self.case, "A spectrum")
        if axis is not None:
            names = ["xyz"[allowed] for allowed in along]
            if axis not in names:
                raise InputError(
                    f"There is no spectrum along {axis!r}. "
                    f"The axes that are periodic, or slip at both ends, are {', '.join(names)}."
                )
            along = ["xyz".index(axis)]
        return spectra.shell_spectrum(self._velocity, along)

    def filtered_dissipation(self, width: float) -> float:
        """The resolved dissipation after a box filter along the periodic and slip axes."""
        along = require_endless_axes(self.case, "A box filter")
        return filters.filtered_dissipation(self._velocity, self.case.viscosity, width, along)

    def q_surface(self, level: float = 0.3, refine: int = 2) -> vortices.Isosurface | None:
        """The surface Q = `level`, from `refine` cells per element; None but on the first rank."""
        return vortices.q_surface(self._sampler, level, refine)

    def stream_function(self) -> StreamFunction:
        """ψ of a 2-D flow, with u = ∂ψ/∂y."""
        return StreamFunction(self._velocity, self._geometry)

    def at(self, points: ArrayLike, quantities: Sequence[str] | None = None) -> dict[str, Array]:
        """Values [...] at points of any shape [..., axis]; NaN outside the domain."""
        return cuts.at_points(self._sampler, points, self._names(quantities))

    def profile(
        self,
        start: ArrayLike,
        end: ArrayLike,
        points: int = 201,
        quantities: Sequence[str] | None = None,
    ) -> dict[str, Array]:
        """The distance `s`, the coordinates and the values along a straight line."""
        return cuts.profile(self._sampler, start, end, points, self._names(quantities))

    def to_xarray(
        self,
        quantities: Sequence[str] | None = None,
        refine: int = 2,
        **coordinates: ArrayLike,
    ) -> "Dataset":
        """The flow on a grid, as an `xarray.Dataset`. Every rank gets all of it.

        The grid has `refine` cells per element, less the upper end of a periodic axis. Any axis may
        be given its own `coordinates` instead, such as y=[0.1, 0.2], or z=0 for a plane.
        """
        from parales.analysis import labelled

        labelled.require_xarray()
        names, lines = axis_names(self.case), cuts.grid_lines(self._sampler, refine)
        for name, given in coordinates.items():
            axis = cuts.axis_index(name, names)
            lines[axis], (low, high) = np.ravel(given).astype(float), self.case.box[axis]
            slack = 1e-9 * (high - low)
            if not len(lines[axis]) or not np.all(
                np.abs(lines[axis].clip(low, high) - lines[axis]) <= slack
            ):
                raise InputError(f"{name} needs coordinates from {low:g} to {high:g}.")
        values = self._sampler.on_surface(lines, self._names(quantities))
        position = self._geometry.at(np.ix_(*lines)).position if self._geometry.curved else ()
        box, physical = (dict(zip("xyz", own, strict=False)) for own in (lines, position))
        dataset = labelled.gridded(self.case, box, physical, values, self.time)
        return dataset.squeeze(
            [name.lower() for name, at in coordinates.items() if not np.ndim(at)]
        )

    def _names(self, quantities: Sequence[str] | None) -> Sequence[str]:
        """One name may stand for a list. So may the letters of stored fields, as in "uvw"."""
        if isinstance(quantities, str) and (
            quantities in self.fields or set(quantities) - {*self.fields}
        ):
            return [quantities]
        return self.fields if quantities is None or not len(quantities) else quantities

    @cached_property
    def _sampler(self) -> Sampler:
        solid = solid_map(self.case, self.path and self.path.parent.parent)
        return Sampler(self._space, self._geometry, self._fields, solid)


def read_snapshot(path: Path, comm: Communicator) -> Snapshot:
    """Collective."""
    file = StateFile(path, comm)
    case = Case.from_toml(file.case_text)
    return Snapshot(file.read(names=_physical(case, file.field_names)), case, path)


def _physical(case: Case, stored: Container[str]) -> tuple[str, ...]:
    """The stored fields but for a time scheme's own memory."""
    names = *VELOCITY_NAMES[: case.dimension], "p", *case.scalars
    return tuple(name for name in names if name in stored)
