"""The parts of the initial velocity that are not formulas."""

from collections.abc import Sequence

import numpy as np

from parales.case import Case
from parales.errors import InputError
from parales.forms import Domain, Form, Operator, dot
from parales.formula import Formula
from parales.initial import NewSolver, Projector
from parales.space import Field, Quadrature, Space
from parales.splines import points_per_element


def add_loads(
    case: Case,
    domain: Domain,
    loads: Sequence[Field],
    project: Projector,
    new_solver: NewSolver | None,
) -> None:
    """Add this rank's integrals (u₀, v) of `initial.random` and `initial.array`. Collective.

    `loads` are those of the velocity, and then those of any scalars, which an array may hold too.
    """
    space = domain.space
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
        for part in random:
            part.coefficients *= scale
        if case.initial.random.develop or case.initial.random.envelope:
            random = _shaped(case, domain, project(random), project, new_solver)
        for load, part in zip(loads, random, strict=False):
            load.coefficients += part.coefficients


def _shaped(
    case: Case,
    domain: Domain,
    velocity: Sequence[Field],
    project: Projector,
    new_solver: NewSolver | None,
) -> tuple[Field, ...]:
    """The loads of the random field, once it is developed and multiplied by its envelope."""
    assert case.initial.random is not None
    duration, envelope = case.initial.random.develop, case.initial.random.envelope or Formula(1)
    if duration and new_solver:
        from parales.initial.develop import developed

        velocity = developed(case, duration, velocity, project, new_solver)
    blocks, loads = np.zeros((2, len(domain.kinds), *domain.shape), domain.dtype)
    for own, field in zip(domain.fields(blocks), velocity, strict=False):
        own.coefficients[...] = field.coefficients
    form = Form(lambda p: p.value(envelope) * dot(p.u, p.v), rule="linear")
    Operator(domain, [form]).add_to(loads, blocks)
    return tuple(domain.fields(loads[: domain.dimension]))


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
