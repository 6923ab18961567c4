"""A scalar that leaves the range of its data."""

from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from parales.case.boundary import faces_of
from parales.output.warnings.monitor import Monitor, Row, Warnings
from parales.output.warnings.sample import range_of
from parales.space import Quadrature

# The overshoot that passes, as a share of the range. Bounds are held by a diffusivity that acts
# only once they are crossed, so they get more.
_OVERSHOOT, _OVERSHOOT_OF_BOUNDS = 0.05, 0.1


class Limits(NamedTuple):
    low: float
    high: float
    overshoot: float = _OVERSHOOT


class ScalarRange(Monitor):
    """The maximum principle: a scalar stays between the extremes of its initial and face values.

    A source or a flux that is positive anywhere lifts the upper limit, and a negative one the
    lower. `memory` holds the initial range of scalars that no formula gave.
    """

    def each_step(self, row: Row) -> Warnings:
        ranges = {name: (row[f"{name}_min"], row[f"{name}_max"]) for name in self.case.scalars}
        if not self.memory and (self.case.initial.from_run or self.case.initial.array is not None):
            self.memory.update(ranges)
        for name, (low, high) in ranges.items():
            if self._exceeds(self._limits[name], low, high):
                yield f"range of {name}", self._describe(name, low, high, row["time"])

    @cached_property
    def _limits(self) -> dict[str, Limits]:
        return {name: self._limits_of(name) for name in self.case.scalars}

    def _limits_of(self, name: str) -> Limits:
        case, scalar, geometry = self.case, self.case.scalars[name], self.geometry()
        if bounds := scalar.bounds:
            return Limits(bounds[0], bounds[1], _OVERSHOOT_OF_BOUNDS)
        if not scalar.source.variables <= {*case.mesh.variables}:  # it depends on the solution
            return Limits(-inf, inf)
        steady = case.time.scheme == "steady"
        times = [0.0] if steady else [0.0, case.time.end]
        values, supplies = list[float](), [*range_of(scalar.source, case, geometry, times)]
        for axis, side, _ in faces_of(case.mesh):
            kind, formula = scalar.face(axis, side)[:2]
            found = range_of(formula, case, geometry, times, (axis, side))
            (values if kind == "value" else supplies).extend(found)
        for body in case.bodies.values():
            if name in body.scalars:  # over the whole box, which errs on the wide side
                values.extend(range_of(body.scalars[name], case, geometry, times))
        if not (steady and values):  # otherwise the initial field is only a guess
            values.extend(self.memory.get(name) or self._initial_range(name))
        return Limits(
            -inf if min(supplies) < 0 else min(values), inf if max(supplies) > 0 else max(values)
        )

    def _exceeds(self, limits: Limits, low: float, high: float) -> bool:
        bottom = limits.low if limits.low > -inf else low
        top = limits.high if limits.high < inf else high
        margin = limits.overshoot * (top - bottom) + self.round_off * max(abs(bottom), abs(top))
        return low < limits.low - margin or high > limits.high + margin

    def _initial_range(self, name: str) -> tuple[float, float]:
        """On the points that projected it, which miss no peak that the field has."""
        formula, geometry = self.case.scalars[name].initial, self.geometry()
        low, high = range_of(formula, self.case, geometry, [0.0])
        for slab in Quadrature(self.solver.space, self.case.degree + 1):
            values = formula(**geometry.at(np.ix_(*slab.lines)).coordinates, t=0.0)
            low, high = min(low, values.min()), max(high, values.max())
        return self.over_ranks(low, high)

    def _describe(self, name: str, low: float, high: float, time: float) -> str:
        limits = self._limits[name]
        allowed = f"between {limits.low:.6g} and {limits.high:.6g}"
        if limits.high == inf:
            allowed = f"above {limits.low:.6g}"
        elif limits.low == -inf:
            allowed = f"below {limits.high:.6g}"
        cure = "Refine the mesh, smooth the data, or raise its diffusivity"
        if self.case.time.scheme != "steady" and limits.overshoot == _OVERSHOOT:
            cure += f"; or set scalars.{name}.bounds"
        return (
            f"The scalar {name} has left the range of its data, which keep it {allowed}: at "
            f"t = {time:.4g} it spans {low:.6g} to {high:.6g}. It has fronts that the mesh does "
            f"not resolve. {name}_min and {name}_max in history.csv follow it. {cure}."
        )
