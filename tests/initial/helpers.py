"""Initial fields without a solver, by dense mass matrices."""

from functools import partial

import numpy as np

from parales.arrays import apply_along
from parales.forms import Domain
from parales.initial.sampled import add_loads
from parales.parallel.communicator import Communicator
from parales.space import space_of
from parales.terms.constant_power import ConstantPower


def whole(field):
    array = np.zeros(field.global_shape)
    array[field.owned_slices] = field.owned
    return field.space.comm.sum(array)


def solve_mass(loads, closed=False):
    """The L² projection of each component, with no flow through the faces if `closed`."""
    for load in loads:
        load.sum_halo()
        values = whole(load)
        for index, (axis, kind) in enumerate(zip(load.space.axes, load.kinds, strict=True)):
            mass = axis.bases[kind].mass
            free = slice(1, -1) if closed and kind and not axis.periodic else slice(None)
            inverse = np.zeros_like(mass)
            inverse[free, free] = np.linalg.inv(mass[free, free])
            values = apply_along(inverse, values, index)
        load.owned[...] = values[load.owned_slices]
        load.update_halo()
    return loads


def initial_field(case, comm=None, grid=None):
    space = space_of(case, comm or Communicator(), grid)
    loads = space.velocity()
    project = partial(solve_mass, closed=case.initial.array is None)
    add_loads(case, Domain(case, space), loads, project, None)
    return project(loads)


def constant_power(case, velocity):
    """The loads of `fluid.forcing`."""
    term = ConstantPower(case, Domain(case, velocity[0].space))
    term.update([field.coefficients for field in velocity])
    return term.domain.fields(list(term.loads.values()))
