"""A scalar that leaves the range of its data."""

from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np

from parales.case import Case, Formula
from parales.case.boundary import End, faces_of
from parales.output.warnings.monitor import Monitor, Row, Warnings
from parales.output.warnings.sample import range_of
from parales.space import Quadrature
from parales.stepping.solver import Solver

# The overshoot that passes, as a share of the range. Bounds are held by a diffusivity that acts
# only once they are crossed, so they get more.
_OVERSHOOT, _OVERSHOOT_OF_BOUNDS = 0.05, 0.1
_EARLIEST = 0.02  # of the run: a sudden start overshoots for a moment on any mesh


class Limits(NamedTuple):
    low: float
    high: float
    overshoot: float = _OVERSHOOT


class ScalarRange(Monitor):
    """The maximum principle: a scalar stays between the extremes of its initial and face values.

    A source or a flux that is positive anywhere lifts the upper limit, and a negative one the
    lower. `memory` holds each scalar's limits, once they are more than its formulas show.
    """

    def __init__(self, case: Case, solver: Solver, memory: dict[str, Any]) -> None:
        super().__init__(case, solver, memory)
        self._limits: dict[str, Limits] = {}
        self._warned: set[str] = set()

    def each_step(self, row: Row) -> Warnings:
        case, time = self.case, row["time"]
        for name in case.scalars:
            low, high = row[f"{name}_min"], row[f"{name}_max"]
            stored = case.initial.from_run or case.initial.array is not None
            if name not in self._limits:
                self._limits[name] = self._first_limits(name, (low, high) if stored else None)
                if stored:
                    self.memory[name] = self._limits[name]
            if name in self._warned or not self._exceeds(self._limits[name], low, high):
                continue
            if self._varies(name):  # the first sample of its data may have missed a pulse
                limits = self._widened(name, self._limits[name], [time - row["dt"], time])
                if limits != self._limits[name]:
                    self.memory[name] = self._limits[name] = limits
            if time >= _EARLIEST * case.time.end and self._exceeds(self._limits[name], low, high):
                self._warned.add(name)
                yield f"range of {name}", self._describe(name, low, high, time)

    def _first_limits(self, name: str, stored: tuple[float, float] | None) -> Limits:
        """`stored` is the range of an initial field that no formula gave."""
        case, scalar = self.case, self.case.scalars[name]
        if scalar.bounds:
            return Limits(scalar.bounds[0], scalar.bounds[1], _OVERSHOOT_OF_BOUNDS)
        if not scalar.source.variables <= {*case.mesh.variables}:  # it depends on the solution
            return Limits(-inf, inf)
        steady = case.time.scheme == "steady"
        if name in self.memory:
            limits = Limits(*self.memory[name])
        elif steady and any(face.kind == "value" for face in scalar.boundary.values()):
            limits = Limits(inf, -inf)  # the initial field is only a guess
        else:
            limits = Limits(*(stored or self._initial_range(name)))
        return self._widened(name, limits, [0.0, 0.0 if steady else case.time.end])

    def _widened(self, name: str, limits: Limits, times: list[float]) -> Limits:
        """To take in the scalar's data between two times."""
        values, supplies = [limits.low, limits.high] * (limits.low <= limits.high), [0.0]
        for kind, formula, face in self._data(name):
            found = range_of(formula, self.case, self.geometry(), times, face)
            (values if kind == "value" else supplies).extend(found)
        return Limits(
            -inf if min(supplies) < 0 else min(values), inf if max(supplies) > 0 else max(values)
        )

    def _data(self, name: str) -> Iterator[tuple[str, Formula, End | None]]:
        """Each "value" or "flux" that the scalar is given, with its face. A source is a flux."""
        case, scalar = self.case, self.case.scalars[name]
        yield "flux", scalar.source, None
        for axis, side, _ in faces_of(case.mesh):
            kind, formula = scalar.face(axis, side)
            yield kind, formula, (axis, side)
            if kind == "flux" and case.face(axis, side).kind == "inflow":
                yield "value", scalar.initial, (axis, side)
        for body in case.bodies.values():
            if name in body.scalars:  # over the whole box, which errs on the wide side
                yield "value", body.scalars[name], None

    def _varies(self, name: str) -> bool:
        in_time = any("t" in formula.variables for _, formula, _ in self._data(name))
        return in_time and not self.case.scalars[name].bounds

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
