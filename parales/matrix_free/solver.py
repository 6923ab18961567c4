"""The matrix-free route as the time loop sees it."""

from collections.abc import Mapping
from functools import cached_property
from math import inf
from typing import Protocol

import numpy as np

from parales.case import Case
from parales.initial.loads import starting_loads
from parales.matrix_free.diagnostics import Diagnostics
from parales.matrix_free.flow import Flow
from parales.matrix_free.limit import Damping
from parales.matrix_free.pace import Pace
from parales.matrix_free.pressure import Pressure
from parales.matrix_free.runge_kutta import RungeKutta
from parales.results.shared import shared_results
from parales.space import Field, Space
from parales.stepping.solver import State
from parales.timers import Timers

_FEWEST_DRIVEN_STEPS = 100  # stability alone would step over data that vary in time


class Scheme(Protocol):
    #: What each stage multiplies J by.
    skeleton_weights: tuple[float, ...]

    def start(self, time: float, state: State | None) -> None: ...
    def memory(self) -> tuple[dict[str, Field], dict[str, float]]: ...
    def limit(self, pace: float) -> float: ...
    def advance(self, start: float, end: float, pace: float) -> None: ...


class MatrixFreeSolver:
    """See `parales.stepping.solver.Solver`."""

    def __init__(self, case: Case, space: Space, timers: Timers) -> None:
        self.space, self.time, self.step = space, 0.0, 0
        self._case = case
        self.flow = flow = Flow(case, space, timers)
        self._named = {u.name: field for u, field in zip(flow.unknowns, flow.fields, strict=True)}
        self._measured: tuple[dict[str, float], float] | None = None
        self._scheme: Scheme
        if case.time.scheme == "generalized-alpha":
            from parales.matrix_free.generalized_alpha import GeneralizedAlpha

            self._scheme = GeneralizedAlpha(flow, Damping(space.axes, flow.unknowns))
        else:
            self._scheme = RungeKutta(flow, Damping(space.axes, flow.unknowns))
        self._diagnostics = Diagnostics(flow, self._scheme.skeleton_weights[0])
        self._pace = Pace(flow)

        driven = flow.inflow_varies or flow.boundaries.depend_on_time
        driven = driven or any("t" in unknown.source.variables for unknown in flow.unknowns)
        self._longest = (case.time.end / _FEWEST_DRIVEN_STEPS or inf) if driven else inf
        if case.time.max_step != "auto":
            self._longest = case.time.max_step

    def start(self, state: State | None = None) -> None:
        self.time, self.step = (state.time, state.step) if state else (0.0, 0)
        given = state.fields if state else {}
        if all(name in given and given[name].space is self.space for name in self._named):
            for name, field in self._named.items():
                field.coefficients[...] = given[name].coefficients
            self.flow.invalidate()
            self._scheme.start(self.time, state)
        else:
            loads = [Field(self.space, field.kinds) for field in self.flow.fields]
            starting_loads(self._case, self.space, loads, self.flow.project, state)
            self.flow.project(loads, self.time)
            self._scheme.start(self.time, None)
        self._measured = None

    def _measure(self) -> tuple[dict[str, float], float]:
        if self._measured is None:
            with np.errstate(all="ignore"):  # the time loop reports a blow-up
                self._measured = self._diagnostics(self.time), self._pace(self.time)
        return self._measured

    def stable_step(self) -> float:
        return min(self._case.time.cfl * self._scheme.limit(self._measure()[1]), self._longest)

    def advance(self, time: float) -> None:
        pace = self._measure()[1]
        with np.errstate(all="ignore"):
            self._scheme.advance(self.time, time, pace)
        self.time, self.step, self._measured = time, self.step + 1, None

    @property
    def velocity(self) -> tuple[Field, ...]:
        return tuple(self.flow.fields[: self.space.dimension])

    @property
    def scalars(self) -> Mapping[str, Field]:
        return {name: self._named[name] for name in self._case.scalars}

    @cached_property
    def _pressure(self) -> Pressure:
        return Pressure(self.flow)

    def pressure(self) -> Field:
        self._measure()  # first, as it finds the slope too
        return self._pressure(self.time)

    def diagnostics(self) -> dict[str, float]:
        return dict(self._measure()[0])

    def state(self) -> State:
        fields, numbers = self._scheme.memory()
        return State(self.time, self.step, self._named | fields, numbers)

    def results(self) -> dict[str, float]:
        return shared_results(self._case, self)
