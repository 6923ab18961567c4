"""The numbers by which a turbulent flow is known, for the summary."""

from collections.abc import Mapping, Sequence
from math import sqrt

import numpy as np

from parales.arrays import apply_along
from parales.case import Case
from parales.results.walls import friction
from parales.space import Field
from parales.stepping.solver import Solver


def results(case: Case, solver: Solver) -> dict[str, float]:
    """The scales of a periodic box, or the friction of a driven flow, at present. Collective."""
    if case.mesh.map is not None or case.bodies:
        return {}
    if all(case.periodic):
        return _isotropic(case, solver.velocity, solver.diagnostics())
    return friction(case, solver.diagnostics())


def _isotropic(case: Case, velocity: Sequence[Field], row: Mapping[str, float]) -> dict[str, float]:
    """u′, the integral, Taylor and Kolmogorov scales, and Re_λ, from the total dissipation."""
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
    weights = segment.sparse_products(kind, kind).sum(axis=0)[None] / segment.axis.length
    averages = weighted = segment.line.sum(apply_along(weights, field.coefficients, along))
    for axis, (other, kind) in enumerate(zip(space.segments, field.kinds, strict=True)):
        if axis != along:
            mass = other.sparse_products(kind, kind) / other.axis.length
            weighted = apply_along(mass, weighted, axis)
    return space.comm.sum(float(np.vdot(averages, weighted))) / segment.line.size
