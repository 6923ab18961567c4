"""Named planes: the spline coefficients that the fields leave on a plane of the box."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.case.recording import PlaneOutput
from parales.space import Field
from parales.stepping.solver import VELOCITY_NAMES, Solver
from parales.storage.stream_file import StreamDescription, both_sides

T = TypeVar("T")
#: For each kind of basis and order of derivative: some local layers, and their weights.
_Stencils = dict[tuple[int, int], tuple[slice, Array]]


class PlaneSource:
    """Restricts each field to the plane. That is exact, so a reader may evaluate it anywhere."""

    def __init__(self, case: Case, solver: Solver, plane: PlaneOutput) -> None:
        self._solver, self._plane = solver, plane
        self._normal = normal = "xyz".index(plane.normal)
        self._located: tuple[float, _Stencils] | None = None
        space = solver.space
        kinds = dict(zip(VELOCITY_NAMES, space.velocity_kinds, strict=False))
        kinds |= dict.fromkeys(["p"] * plane.pressure + sorted(case.scalars), space.scalar_kinds)
        groups = ["fields", "normal_derivatives"][: 1 + plane.gradients]
        #: The field and the order of its normal derivative, for each array of a record.
        self._traces = {f"{g}/{name}": (name, n) for n, g in enumerate(groups) for name in kinds}
        shapes = {"shift": (space.dimension,)} | {
            key: self._in_plane(
                [a.bases[k].size for a, k in zip(space.axes, kinds[n], strict=True)]
            )
            for key, (n, _) in self._traces.items()
        }
        settings = {
            "kind": "plane",
            "normal": plane.normal,
            "position": plane.position,
            "spline": [space.degree, space.axes[normal].continuity],
            "periodic": [int(axis.periodic) for axis in space.axes],
        }
        constants = {}
        for name, axis in zip("xyz", space.axes, strict=False):
            constants[f"axes/{name}/breakpoints"] = axis.breakpoints
            constants |= {f"axes/{name}/knots_{basis.degree}": basis.knots for basis in axis.bases}
        self.description = StreamDescription(settings, shapes, constants)

    def sample(self) -> dict[str, Array]:
        """A record, which only the root gets. Collective."""
        solver, shift = self._solver, self._solver.velocity[0].shift
        fields = dict(zip(VELOCITY_NAMES, solver.velocity, strict=False), **solver.scalars)
        if self._plane.pressure:
            fields["p"] = solver.pressure()
        stencils = self._stencils(self._plane.position - shift[self._normal])
        traces = self._traces.items() if stencils else ()
        own = {key: self._trace(fields[name], stencils, order) for key, (name, order) in traces}
        gathered = solver.space.comm.gather_some(own or None)
        if not solver.space.comm.is_root:
            return {}
        record = {key: np.zeros(shape) for key, shape in self.description.shapes.items()}
        for parts in gathered:
            for key, (place, values) in parts.items():
                record[key][place] += values
        return record | {"shift": np.array(shift)}

    def _trace(
        self, field: Field, stencils: _Stencils, order: int
    ) -> tuple[tuple[slice, ...], Array]:
        """Where this rank's coefficients go in the plane, and their values."""
        layers, weights = stencils[field.kinds[self._normal], order]
        place = self._in_plane(field.owned_slices)
        block = np.moveaxis(field.coefficients, self._normal, -1)
        return place, block[(*(slice(s.stop - s.start) for s in place), layers)] @ weights

    def _stencils(self, position: float) -> _Stencils:
        """Empty if the plane misses this rank. Ranks that meet at the plane each give half."""
        if self._located is not None and self._located[0] == position:
            return self._located[1]
        segment, stencils = self._solver.space.segments[self._normal], {}
        sides = both_sides(segment.axis, np.array([position]))
        sides = [side for side in sides if int(side[0][0]) in segment.elements]
        for kind, order in np.ndindex(2, 1 + self._plane.gradients) if sides else ():
            rows = [segment.sparse_sampling(kind, *side, order).sum(axis=0) for side in sides]
            row = np.sum(rows, axis=0) / 2
            used = np.flatnonzero(row)
            stencils[kind, order] = slice(used[0], used[-1] + 1), row[used[0] : used[-1] + 1]
        self._located = position, stencils
        return stencils

    def _in_plane(self, per_axis: Sequence[T]) -> tuple[T, ...]:
        return (*per_axis[: self._normal], *per_axis[self._normal + 1 :])
