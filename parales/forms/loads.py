"""Integrals of data against every basis function, for data that are integrated only once."""

from collections.abc import Mapping
from math import prod

import numpy as np

from parales.arrays import Array
from parales.forms.domain import Domain
from parales.forms.expression import Expression
from parales.forms.grid import ELEMENTS, Place, PointGrid, fractions_of
from parales.forms.integral import Blocks, Integral
from parales.forms.point import Jet, Point

_POINTS_PER_SLAB = 2**20  # bounds the memory of callables and of a map's metric


def add_data(
    domain: Domain, place: Place, rule: str, data: Mapping[Jet, Expression], loads: Blocks
) -> None:
    """Add each datum, tested against its jet, to `loads`, which are in double precision."""
    if not data or (elements := place.elements(domain.space)) is None:
        return
    first, *others = elements
    rule, order = domain.rule(rule), range(domain.dimension)
    points = len(fractions_of(domain.space.degree, rule)[0]) ** domain.dimension
    depth = max(1, _POINTS_PER_SLAB // (points * prod(map(len, others))))
    for start in range(0, len(first), depth):
        slab = first[start : start + depth], *others
        grid = PointGrid(domain.space, domain.geometry, place, rule, slab, order, np.dtype(float))
        Integral(domain, grid, data)(loads, loads)


def load_of(domain: Domain, place: Place, rule: str, jet: Jet, datum: Expression) -> Array:
    """The block (datum, jet), which must not be written to: a force and its work share theirs."""
    if (key := (place, domain.rule(rule), jet, datum)) in domain.loads:
        return domain.loads[key]
    exact, load = np.zeros(domain.shape), domain.zeros()
    add_data(domain, place, rule, {jet: datum}, [exact] * len(domain.kinds))
    load[...] = exact
    return domain.loads.setdefault(key, load) if place == ELEMENTS else load


def cell_volumes(domain: Domain) -> Array:
    """The integral of each scalar basis function over this rank's elements."""
    volumes = domain.space.scalar()
    add_data(domain, ELEMENTS, "linear", {Jet(volumes): Point(domain).volume}, ())
    return volumes.coefficients
