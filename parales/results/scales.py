"""The numbers by which a turbulent flow is known, for the summary."""

from collections.abc import Mapping, Sequence
from math import sqrt

import numpy as np

from parales.arrays import apply_along
from parales.case import Case
from parales.space import Field
from parales.stepping.solver import Solver


def results(case: Case, solver: Solver) -> dict[str, float]:
    """Those of a periodic box or of a channel at the present time; none otherwise. Collective."""
    if case.mesh.map is not None:
        return {}
    if all(case.periodic):
        return _isotropic(case, solver.velocity, solver.diagnostics())
    if case.periodic[0] and case.periodic.count(False) == 1 and case.viscosity:
        return _channel(case, solver.diagnostics())
    return {}


def _isotropic(case: Case, velocity: Sequence[Field], row: Mapping[str, float]) -> dict[str, float]:
    """The dissipation is the total one: it stands for that of the eddies the mesh leaves out."""
    dimension, viscosity, dissipation = case.dimension, case.viscosity, row["dissipation"]
    means = [field.mean() for field in velocity]
    variance = (2 * row["energy"] - sum(mean**2 for mean in means)) / dimension
    if not variance > 1e-12 * row["energy"]:
        return {}
    # Over half a period, a correlation integrates to the variance of the lines' means times L/2.
    integrals = [
        (_line_mean_square(field, axis) - means[axis] ** 2) * field.space.axes[axis].length / 2
        for axis, field in enumerate(velocity)
    ]
    found = {
        "velocity_rms": sqrt(variance),
        "integral_scale": max(sum(integrals), 0.0) / (dimension * variance),
    }
    if viscosity and dissipation > 0:
        taylor = sqrt(dimension * (dimension + 2) * viscosity * variance / dissipation)
        found["taylor_scale"] = taylor
        found["kolmogorov_scale"] = (viscosity**3 / dissipation) ** 0.25
        found["reynolds_taylor"] = sqrt(variance) * taylor / viscosity
    return found


def _line_mean_square(field: Field, along: int) -> float:
    """The mean square of the field's averages along one axis. Collective."""
    space, segment, kind = field.space, field.space.segments[along], field.kinds[along]
    weights = segment.products(kind, kind).sum(axis=0, keepdims=True) / segment.axis.length
    averages = weighted = segment.line.sum(apply_along(weights, field.coefficients, along))
    for axis, (other, kind) in enumerate(zip(space.segments, field.kinds, strict=True)):
        if axis != along:
            weighted = apply_along(other.products(kind, kind) / other.axis.length, weighted, axis)
    return space.comm.sum(float(np.vdot(averages, weighted))) / segment.line.size


def _channel(case: Case, row: Mapping[str, float]) -> dict[str, float]:
    """For a flow driven along x, between two walls or over one."""
    normal = case.periodic.index(False)
    walls = [face for side in (0, 1) if (face := case.face(normal, side)).kind == "wall"]
    pushes = [case.force[0], *(wall.velocity[0] for wall in walls)]
    if not walls or (not case.fluid.bulk_velocity and all(push.is_zero for push in pushes)):
        return {}
    lengths = np.diff(case.box).ravel()
    area = np.prod(np.delete(lengths, normal))
    friction = sqrt(np.mean([abs(row[f"force_x_{wall.name}"]) for wall in walls]) / area)
    height = float(lengths[normal]) / len(walls)
    return {"friction_velocity": friction, "reynolds_tau": friction * height / case.viscosity}
