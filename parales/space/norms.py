"""Errors against an exact solution. Without a `geometry`, the domain is the box."""

from collections.abc import Iterator, Sequence

import numpy as np

from parales.formula import Formula
from parales.space.field import Field
from parales.space.geometry import Geometry, Metric
from parales.space.quadrature import Quadrature, Slab
from parales.splines import points_per_element


def _slabs(field: Field, geometry: Geometry | None) -> Iterator[tuple[Slab, Metric]]:
    space = field.space
    geometry = geometry or Geometry(space.axes)
    for slab in Quadrature(space, points_per_element(space.degree, "accurate")):
        yield slab, geometry.at(np.ix_(*field.in_laboratory(slab.lines)))


def velocity_errors(
    velocity: Sequence[Field],
    exact: Sequence[Formula],
    time: float,
    geometry: Geometry | None = None,
) -> tuple[float, float]:
    """The L² norm and H¹ seminorm of the error. Collective."""
    space = velocity[0].space
    slopes = [part.derivative(name) for part in exact for name in "xyz"[: space.dimension]]
    squares = np.zeros(2)
    for slab, metric in _slabs(velocity[0], geometry):
        values = [slab.values(field) for field in velocity]
        gradient = [[slab.values(f, orders) for orders in space.velocity_kinds] for f in velocity]
        found = (
            metric.velocity(values),
            metric.velocity_gradient(values, gradient).reshape(-1, *slab.shape),
        )
        for norm, (parts, formulas) in enumerate(zip(found, (exact, slopes), strict=True)):
            for part, formula in zip(parts, formulas, strict=True):
                error = part - formula(**metric.coordinates, t=time)
                squares[norm] += slab.integral(error**2 * metric.volume)
    l2, h1 = np.sqrt(space.comm.sum(squares))
    return float(l2), float(h1)


def pressure_error(
    pressure: Field,
    exact: Formula,
    time: float,
    geometry: Geometry | None = None,
    *,
    up_to_level: bool,
) -> float:
    """The L² norm of the error, less its mean if nothing fixes the level. Collective."""

    def moments(level: float) -> list[float]:
        sums = np.zeros(3)
        for slab, metric in _slabs(pressure, geometry):
            error = slab.values(pressure) - exact(**metric.coordinates, t=time) - level
            sums += [slab.integral(error**power * metric.volume) for power in range(3)]
        return list(pressure.space.comm.sum(sums))

    volume, total, squares = moments(0.0)
    return float(np.sqrt(moments(total / volume)[2] if up_to_level else squares))
