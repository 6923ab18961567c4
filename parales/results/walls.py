"""Friction and heat transfer at the walls of a box, as functions of a row of the history.

The row may be that of one step, or hold the time average of each column.
"""

from collections.abc import Mapping
from math import hypot, prod, sqrt

from parales.case import Case
from parales.case.boundary import ends_of

Row = Mapping[str, float]


def wall_results(case: Case, row: Row) -> dict[str, float]:
    """Whichever of `friction_velocity`, `reynolds_tau` and `nusselt` the case has."""
    return friction(case, row) | nusselt(case, row)


def friction(case: Case, row: Row) -> dict[str, float]:
    """u_τ = √τ and Re_τ = u_τ h/ν, for a flow that is driven along a periodic axis.

    τ is the magnitude of each wall's mean tangential stress, averaged over the walls by area.
    h is half the distance between two walls, or the depth over one; in a duct, the smaller.
    """
    walls = ends_of(case, "wall")
    if case.mesh.map or case.bodies or not walls or not _is_driven(case):
        return {}
    lengths = [high - low for low, high in case.box]
    force = area = 0.0
    for normal, side in walls:
        tangents = [name for axis, name in enumerate(case.mesh.axes) if axis != normal]
        force += hypot(*(row[f"force_{name}_{case.face(normal, side).name}"] for name in tangents))
        area += prod(lengths) / lengths[normal]
    normals = [normal for normal, _ in walls]
    height = min(lengths[normal] / normals.count(normal) for normal in normals)
    velocity = sqrt(force / area)
    if not case.viscosity:  # only a wall model then holds the flow back
        return {"friction_velocity": velocity} if velocity else {}
    return {"friction_velocity": velocity, "reynolds_tau": velocity * height / case.viscosity}


def nusselt(case: Case, row: Row) -> dict[str, float]:
    """The flux over that of pure conduction, for the first scalar held on two opposite faces."""
    if case.mesh.map:
        return {}
    for name, scalar in case.scalars.items():
        for axis, (low, high) in enumerate(case.box):
            ends = [scalar.face(axis, side) for side in (0, 1)]
            if any(end.kind != "value" or end.formula.variables for end in ends):
                continue
            conduction = scalar.diffusivity * float(ends[0].formula() - ends[1].formula())
            if conduction:
                enters = [row[f"{name}_flux_{case.face(axis, side).name}"] for side in (0, 1)]
                return {"nusselt": (enters[0] - enters[1]) / 2 * (high - low) / conduction}
    return {}


def _is_driven(case: Case) -> bool:
    """Whether a flow rate, a force, a moving wall or buoyancy acts along a periodic axis."""
    along = [axis for axis, periodic in enumerate(case.periodic) if periodic]
    pushes = [case.force, *(case.face(*end).velocity for end in ends_of(case, "wall"))]
    return (
        bool(case.fluid.bulk_velocity)
        or any(not push[axis].is_zero for push in pushes for axis in along)
        or any(scalar.buoyancy[axis] for scalar in case.scalars.values() for axis in along)
    )
