"""Body forces, sources and given fluxes, as integrals against every basis function."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from parales.arrays import Array, apply_along
from parales.assembled.grid import Grid
from parales.assembled.layout import Layout
from parales.case import Case, Formula
from parales.case.boundary import End
from parales.space import Field, Quadrature
from parales.space.faces import Surface
from parales.space.geometry import Geometry
from parales.splines import points_per_element
from parales.terms.forcing import ConstantPower

_NONE = Formula(0)


def volume_loads(
    layout: Layout,
    geometry: Geometry,
    count: int,
    formulas: Sequence[Formula],
    time: float,
    blocks: Array | None = None,
) -> Array:
    """A Cartesian vector and then any scalars, tested over this rank's elements.

    With `blocks`, the formulas may use the velocity that they hold.
    """
    dimension, integrals = layout.space.dimension, layout.zeros()
    if all(formula.is_zero for formula in formulas):
        return integrals
    for slab in Quadrature(layout.space, count):
        metric = geometry.at(np.ix_(*slab.lines))
        variables = metric.coordinates
        if blocks is not None:
            velocity = [slab.values(field) for field in layout.fields(blocks)[:dimension]]
            variables.update(zip("uvw", metric.velocity(velocity), strict=False))
        values = [formula(**variables, t=time) for formula in formulas]
        if geometry.curved:
            scalars = [value * metric.volume for value in values[dimension:]]
            values = [*metric.box_force(values[:dimension]), *scalars]
        for value, field in zip(values, layout.fields(integrals), strict=False):
            if value.any():
                slab.add_load(value, field)
    return integrals


class Loads:
    """The right-hand side. Each call gives this rank's own integrals, not to be written to."""

    def __init__(self, case: Case, layout: Layout, geometry: Geometry, grid: Grid) -> None:
        self._case, self._layout, self._geometry, self._grid = case, layout, geometry, grid
        self._formulas = [*case.force, *(scalar.source for scalar in case.scalars.values())]
        self._fluxes = [
            (field, (axis, side), face.formula)
            for field, scalar in enumerate(case.scalars.values(), start=case.dimension)
            for axis, segment in enumerate(layout.space.segments)
            for side in (0, 1)
            if (face := scalar.face(axis, side)).kind == "flux"
            if segment.at_face[side] and not face.formula.is_zero
        ]
        self._follows_flow = any(formula.variables & set("uvw") for formula in case.force)
        self._forcing = ConstantPower(case, layout.space) if case.fluid.forcing else None
        given = [*self._formulas, *(formula for *_, formula in self._fluxes)]
        self._varies = any("t" in formula.variables for formula in given)
        self._last: tuple[float, Array] | None = None

    def at(self, time: float, blocks: Array) -> Array:
        if self._last is None or self._follows_flow or (self._varies and self._last[0] != time):
            self._last = time, self._integrate(time, blocks if self._follows_flow else None)
        if self._forcing is None:
            return self._last[1]
        # This force couples all coefficients, so it stays out of the Jacobian.
        integrals, dimension = self._last[1].copy(), self._case.dimension
        velocity, loads = (self._layout.fields(part)[:dimension] for part in (blocks, integrals))
        self._forcing.add_load(velocity, loads)
        return integrals

    def _tested(self, rule: str, steady: bool, time: float, blocks: Array | None) -> Array:
        """The formulas that are functions of position alone, or the others."""
        chosen = [f if steady == (f.variables <= set("xyz")) else _NONE for f in self._formulas]
        count = points_per_element(self._case.degree, rule)
        return volume_loads(self._layout, self._geometry, count, chosen, time, blocks)

    @cached_property
    def _steady(self) -> Array:
        return self._tested("accurate", True, 0.0, None)

    def _integrate(self, time: float, blocks: Array | None) -> Array:
        integrals = self._steady + self._tested(self._case.method.quadrature, False, time, blocks)
        for field, end, formula in self._fluxes:
            self._add_flux(self._layout.fields(integrals)[field], end, formula, time)
        return integrals

    def _add_flux(self, load: Field, end: End, flux: Formula, time: float) -> None:
        segments = load.space.segments
        count = points_per_element(load.space.degree, "accurate")
        face = Surface(self._geometry, *end, [segment.gauss(count) for segment in segments])
        tested = face.evaluate([flux], time)[0] * face.areas
        for axis, (segment, line) in enumerate(zip(segments, face.lines, strict=True)):
            tested = apply_along(segment.collocation(0, line).T, tested, axis)
        load.coefficients += tested

    def feedback(self, time: float, blocks: Array) -> list[tuple[Any, float]]:
        """The term whose Jacobian is that of a force that depends on the velocity, if one does."""
        if not self._follows_flow:
            return []
        grid, names = self._grid, "uvw"[: self._case.dimension]
        metric = grid.metric()
        fields = self._layout.fields(blocks)[: len(names)]
        velocity = metric.velocity([field.on_grid(grid.lines) for field in fields])
        variables = metric.coordinates | dict(zip(names, velocity, strict=True))
        slopes = [
            f.derivative(name)(**variables, t=time) for f in self._case.force for name in names
        ]
        value = grid.velocity("value")
        return [(grid.integral("feedback", value, value).set(given=grid.data(slopes)), 1.0)]
