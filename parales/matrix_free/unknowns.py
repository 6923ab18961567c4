"""What is solved for: each velocity component and scalar, with its conditions and 1-D matrices."""

from collections.abc import Mapping
from math import sqrt
from typing import NamedTuple

import numpy as np

from parales.arrays import Array
from parales.case import Case, Formula
from parales.case.boundary import CLOSED, PRESCRIBED, End, ends_of
from parales.parallel.communicator import Communicator
from parales.space import Segment, Space
from parales.splines import Axis
from parales.stepping.solver import VELOCITY_NAMES
from parales.terms.nitsche import penalty


class Unknown(NamedTuple):
    name: str
    kinds: tuple[int, ...]
    diffusivity: float
    source: Formula
    #: For each axis, the sides whose end coefficient is given: a normal velocity.
    fixed: tuple[tuple[int, ...], ...]
    #: The values that Nitsche's terms hold it to, and the fluxes into the fluid.
    values: Mapping[End, Formula]
    fluxes: Mapping[End, Formula]

    def weak_sides(self, axis: int) -> tuple[int, ...]:
        return tuple(side for side in (0, 1) if (axis, side) in self.values)


def unknowns_of(case: Case, space: Space) -> list[Unknown]:
    axes = range(case.dimension)
    closed, held = ends_of(case, *CLOSED), ends_of(case, *PRESCRIBED)
    unknowns = []
    for along in axes:
        fixed = tuple(tuple(s for a, s in closed if a == axis == along) for axis in axes)
        values = {end: case.face(*end).velocity[along] for end in held if end[0] != along}
        name, source = VELOCITY_NAMES[along], case.force[along]
        unknowns.append(
            Unknown(name, space.velocity_kinds[along], case.viscosity, source, fixed, values, {})
        )
    for name, scalar in case.scalars.items():
        given: dict[str, dict[End, Formula]] = {"value": {}, "flux": {}}
        for end in ends_of(case, *CLOSED, "outflow"):
            given[scalar.face(*end).kind][end] = scalar.face(*end).formula
        free = ((),) * case.dimension
        unknowns.append(
            Unknown(
                name, space.scalar_kinds, scalar.diffusivity, scalar.source, free, *given.values()
            )
        )
    return unknowns


def face_penalty(axis: Axis, side: int, dimension: int) -> float:
    return penalty(axis.degree, sqrt(dimension) * float(axis.widths[-side]))


def stiffness(unknown: Unknown, axis: int, segment: Segment) -> Array:
    """(u', v') over the segment's elements, with Nitsche's terms, for unit diffusivity.

    For a divergence-free velocity in a box, this Laplacian form equals the symmetric one.
    """
    kind = unknown.kinds[axis]
    matrix = segment.products(kind, kind, (1, 1))
    for side in unknown.weak_sides(axis):
        value, outward = segment.trace(kind, side), (2 * side - 1) * segment.trace(kind, side, 1)
        sigma = face_penalty(segment.axis, side, len(unknown.kinds))
        matrix += np.outer(value, sigma * value - outward) - np.outer(outward, value)
    return matrix


def global_stiffness(unknown: Unknown, number: int, axis: Axis) -> Array:
    whole, kind = Segment(axis, [range(axis.elements)], 0, Communicator()), unknown.kinds[number]
    copies = (whole.indices(kind)[:, None] == np.arange(axis.bases[kind].size)).astype(float)
    return np.asarray(copies.T @ stiffness(unknown, number, whole) @ copies)
