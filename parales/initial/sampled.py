"""The parts of the initial velocity that are not formulas."""

from collections.abc import Callable, Sequence

import numpy as np

from parales.case import Case
from parales.errors import InputError
from parales.space import Field, Quadrature, Space
from parales.splines import points_per_element

#: From each rank's own integrals, which it may overwrite, to the divergence-free L² projection.
Projector = Callable[[tuple[Field, ...]], Sequence[Field]]


def add_loads(case: Case, space: Space, loads: Sequence[Field], project: Projector) -> None:
    """Add this rank's integrals (u₀, v) of `initial.random` and `initial.array`. Collective.

    `loads` are those of the velocity, and then those of any scalars, which an array may hold too.
    """
    if case.initial.array is not None:
        from parales.initial.gridded_field import add_gridded_loads

        add_gridded_loads(case, space, loads)
    if case.initial.random is not None:
        from parales.initial.random_field import add_random_loads

        random, rms = space.velocity(), case.initial.random.rms
        if rms is None and case.mesh.map is not None:
            raise InputError(
                "initial.random: mesh.map distorts the spectrum, so set the level with rms."
            )
        add_random_loads(case, space, random)
        scale = 1.0 if rms is None else rms / _projected_rms(case, random, project)
        for load, part in zip(loads, random, strict=False):
            load.coefficients += scale * part.coefficients


def _projected_rms(case: Case, loads: Sequence[Field], project: Projector) -> float:
    """Of one component. The projection is orthogonal, so (u, u) is u times the load."""
    space = loads[0].space
    pairs = zip(loads, project(tuple(load.copy() for load in loads)), strict=True)
    square = space.comm.sum(sum(float(np.vdot(a.coefficients, b.coefficients)) for a, b in pairs))
    return float(np.sqrt(square / (space.dimension * _volume(case, space))))


def _volume(case: Case, space: Space) -> float:
    if case.mesh.map is None:
        return space.volume
    from parales.space.geometry import Geometry

    geometry = Geometry(space.axes, case.mesh.map)
    rule = Quadrature(space, points_per_element(space.degree, "exact"))
    parts = (slab.integral(geometry.at(list(slab.coordinates.values())).volume) for slab in rule)
    return space.comm.sum(sum(parts, 0.0))
