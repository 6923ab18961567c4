"""What this route refuses before it builds anything. Nothing here needs PETSc."""

from collections.abc import Sequence
from itertools import permutations
from math import prod

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.case.boundary import CLOSED, OPEN, PRESCRIBED, End, ends_of
from parales.errors import InputError
from parales.space import axes_of
from parales.space.geometry import Geometry
from parales.space.map_checks import check_map
from parales.splines import Axis
from parales.terms.inflow import NormalInflow

_SAMPLES = 33
_AGREEMENT = 1e-7  # as a share of the largest speed, or of one


def validate(case: Case) -> None:
    """Raise an InputError if the case cannot be solved on this route."""
    axes = axes_of(case)
    _check_size(case, axes)
    geometry = Geometry(axes, case.mesh.map)
    check_map(geometry)
    if case.fluid.bulk_velocity is not None:
        _check_bulk_velocity(case, geometry)
    times = np.linspace(0, case.time.end, 5) if case.time.scheme != "steady" else np.zeros(1)
    inflow = NormalInflow(case, geometry)
    for time in times:
        _check_faces(case, geometry, time)
        inflow.traces(time)
    for number, axis in enumerate(axes):
        strong = sum(case.face(number, side).kind in PRESCRIBED for side in (0, 1))
        if case.has_strong_walls and strong and axis.bases[0].size < 3:
            raise InputError(
                f"Strong walls leave no unknowns across {'xyz'[number]}. "
                "Give mesh.elements at least 2 along it."
            )


def _check_size(case: Case, axes: Sequence[Axis]) -> None:
    """Rows have 32-bit numbers: those of the velocity, scalars, pressure and flow rate."""
    cells = prod(axis.bases[0].size for axis in axes)
    velocity = sum(cells // axis.bases[0].size * axis.bases[1].size for axis in axes)
    if (rows := velocity + (len(case.scalars) + 1) * cells + 1) >= 2**31:
        raise InputError(
            f"The petsc backend holds at most 2^31 unknowns, the pressure included, but this case "
            f"has {rows:,}. Use fewer mesh.elements, or the matrix-free backend."
        )


def _check_bulk_velocity(case: Case, geometry: Geometry) -> None:
    if ends_of(case, *OPEN):
        raise InputError(
            "On the petsc backend, fluid.bulk_velocity cannot be combined with an inflow or an "
            "outflow. Drive the flow by fluid.force instead."
        )
    if not geometry.shifts[0, 0] or geometry.shifts[1:, 0].any():
        raise InputError(
            "fluid.bulk_velocity drives a flow along x, so the first axis of mesh.map, and no "
            "other, must repeat by a shift in x. Drive the flow by fluid.force instead."
        )


def _check_faces(case: Case, geometry: Geometry, time: float) -> None:
    closed = ends_of(case, *CLOSED)
    for end in closed:
        if case.face(*end).kind == "wall":
            position, velocity, normal = _sample(case, geometry, time, end, end)
            if place := _worst(position, np.sum(velocity * normal, axis=0), velocity):
                raise InputError(
                    f"boundary.{case.face(*end).name}.velocity crosses the wall at {place}. "
                    'A wall can only slide along itself: use kind = "inflow" otherwise.'
                )
    for end, other in permutations(closed if case.has_strong_walls else [], 2):
        if end[0] == other[0] or case.face(*end).kind == "slip":
            continue
        position, velocity, _ = _sample(case, geometry, time, end, other)
        _, wanted, normal = _sample(case, geometry, time, other, end)
        gap = velocity - wanted
        if case.face(*other).kind == "slip":
            gap = normal * np.sum(gap * normal, axis=0)
        if place := _worst(position, np.linalg.norm(gap, axis=0), velocity):
            raise InputError(
                f"The strong velocities of boundary.{case.face(*end).name} and "
                f"boundary.{case.face(*other).name} differ where they meet, at {place}, so no "
                'divergence-free field has both. Set method.walls = "nitsche", or use a speed '
                "that vanishes at its ends."
            )


def _sample(
    case: Case, geometry: Geometry, time: float, end: End, edge: End
) -> tuple[Array, Array, Array]:
    """Points, given velocity and normal of the face `end`, where it meets the face `edge`."""
    lines = [np.linspace(low, high, _SAMPLES) for low, high in case.box]
    for axis, side in (end, edge):
        lines[axis] = np.array([case.box[axis][side]])
    metric = geometry.at(np.ix_(*lines))
    velocity = metric.stack([f(**metric.coordinates, t=time) for f in case.face(*end).velocity])
    across = metric.inverse[end[0]]
    return metric.position, velocity, across / np.linalg.norm(across, axis=0)


def _worst(position: Array, gap: Array, velocity: Array) -> str | None:
    """Where a gap between velocities is largest, if it matters."""
    if np.abs(gap).max() <= _AGREEMENT * max(1.0, np.abs(velocity).max()):
        return None
    point = position.reshape(len(position), -1)[:, np.argmax(np.abs(gap))]
    return ", ".join(f"{name} = {at:.6g}" for name, at in zip("xyz", point, strict=False))
