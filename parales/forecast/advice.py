"""Settings that would suit a case better than its own."""

import numpy as np

from parales.case import Case
from parales.forecast.speeds import ExpectedFlow
from parales.forecast.steps import stand_ins

#: Above this Reynolds number of an element, u′Δ/ν, the smallest eddies lie beyond the mesh.
_RESOLVED = 4


def suits_the_les_preset(case: Case) -> bool:
    """Whether it looks like turbulence that its mesh does not resolve, with no subgrid model."""
    if case.dimension == 2 or case.time.scheme == "steady" or not case.time.end:
        return False
    if case.method.preset == "les" or case.method.subgrid != "none" or _stays_parallel(case):
        return False
    flow = ExpectedFlow(case, [stand_ins(case, axis)[0] for axis in range(3)])
    width = np.prod(flow.lengths / case.elements) ** (1 / 3) / (case.degree - case.continuity)
    return bool(flow.fluctuation(case.time.end / 2) * width > _RESOLVED * case.viscosity)


def _stays_parallel(case: Case) -> bool:
    """A flow whose data vary along one axis alone has nothing to trip it."""
    initial = case.initial
    if initial.random or initial.array is not None or initial.from_run or sum(case.periodic) < 2:
        return False
    data = [*initial.velocity, *case.force, *(scalar.initial for scalar in case.scalars.values())]
    data += [part for face in case.boundary.values() for part in face.velocity]
    return len({name for formula in data for name in formula.variables} & {*"xyz"}) < 2
