"""The matrix-free route as the time loop sees it."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from parales.case import Case
from parales.initial.loads import starting_loads
from parales.matrix_free.history import FusedDiagnostics
from parales.matrix_free.pressure import Pressure
from parales.matrix_free.runge_kutta import RungeKutta
from parales.matrix_free.stability import DiffusiveRates, open_face_margin
from parales.matrix_free.system import SemiDiscreteSystem
from parales.results.shared import shared_results
from parales.space import Field, Space
from parales.stepping.solver import State, step_memory_of
from parales.terms.diagnostics import Diagnosis
from parales.terms.equation import Equation
from parales.terms.term import Rates
from parales.timers import Timers


class Scheme(Protocol):
    #: What the first stage multiplies the terms of the turbulence model by.
    model_weight: float

    def start(self, time: float, state: State | None) -> None: ...
    def memory(self) -> tuple[dict[str, Field], dict[str, float]]: ...
    def order(self, rates: Rates) -> int: ...
    def limit(self, diagnosis: Diagnosis) -> float: ...
    def advance(self, start: float, end: float, rates: Rates) -> None: ...


class MatrixFreeSolver:
    """See `parales.stepping.solver.Solver`."""

    def __init__(self, case: Case, space: Space, timers: Timers) -> None:
        self.space, self._time, self.step = space, 0.0, 0
        self._case = case
        self.system = system = SemiDiscreteSystem(case, space, timers)
        self._named = {
            u.name: field for u, field in zip(system.unknowns, system.fields, strict=True)
        }
        self._measured: Diagnosis | None = None
        for term in system.equation.terms:
            term.prepare(system.respond)
        self.pace, self.step_memory = 0.0, step_memory_of(None)
        self._diffusion = DiffusiveRates(space.axes, system.unknowns)
        self._margin = 1.0
        self._scheme: Scheme
        if case.time.scheme == "generalized-alpha":
            from parales.matrix_free.generalized_alpha import GeneralizedAlpha

            self._scheme = GeneralizedAlpha(system, self._diffusion)
        else:
            self._scheme = RungeKutta(system, self._diffusion)
        self._diagnostics = FusedDiagnostics(system, self._scheme.model_weight)

    @property
    def equation(self) -> Equation:
        return self.system.equation

    @property
    def time(self) -> float:
        return self._time

    @time.setter
    def time(self, time: float) -> None:
        self._time = time
        self.system.equation.domain.move_to(time)

    def start(self, state: State | None = None) -> None:
        self.time, self.step = (state.time, state.step) if state else (0.0, 0)
        given = state.fields if state else {}
        if all(
            name in given and given[name].shares_mesh_with(f) for name, f in self._named.items()
        ):
            for name, field in self._named.items():
                field.coefficients[...] = given[name].coefficients
            self.system.invalidate()
        else:
            domain, another = (
                self.system.equation.domain,
                partial(MatrixFreeSolver, space=self.space, timers=Timers()),
            )
            loads = starting_loads(self._case, domain, self.system.project, state, another)
            self.system.project(loads, self.time)
            state = None
        self.system.equation.restore(state)
        for term in self.system.equation.terms:
            term.adjust_start(self.system.blocks, self.time, self.system.constrain)
        self._scheme.start(self.time, state)
        self._measured, self.step_memory = None, step_memory_of(state)
        data_vary = self.equation.depends_on_time
        from_release_1 = state and state.step and not (self.step_memory or data_vary)
        self._margin = 1.0 if from_release_1 else open_face_margin(self._case, data_vary)
        # An LES with steady data is spared that work: its sampling error is far the larger.
        as_it_is = from_release_1 or self._scheme.model_weight != 1
        self._diagnostics.balances_walls = data_vary or not as_it_is

    def restart(self, time: float) -> None:
        self.time, self._measured = time, None
        self.system.constrain(time)
        self._scheme.start(time, None)

    def _measure(self) -> Diagnosis:
        if self._measured is None:
            with np.errstate(all="ignore"):  # the time loop reports a blow-up
                self._measured = self._diagnostics(self.time)
        return self._measured

    def rates(self) -> Rates:
        return self._measure().rates

    def _paced(self) -> Diagnosis:
        return self._measure()._replace(rates=self.rates()._replace(pace=self.pace))

    def fastest_decay(self) -> float:
        return self._diffusion.total() + self.rates().damping

    @property
    def order(self) -> int:
        return self._scheme.order(self._paced().rates)

    @property
    def is_partly_implicit(self) -> bool:
        return isinstance(self._scheme, RungeKutta) and self.order == 2

    def stable_step(self) -> float:
        limit, longest = self._margin * self._scheme.limit(self._paced()), self._case.time.max_step
        return limit if longest == "auto" else min(limit, longest)

    def advance(self, time: float) -> None:
        columns, rates = self._paced()
        step = full_step = time - self.time
        if self._case.bodies:  # no other term asks
            given = self._case.time.step
            full_step = max(step, self.stable_step() if given == "auto" else given)
        with np.errstate(all="ignore"):
            self._scheme.advance(self.time, time, rates)
            self.system.equation.limit(self.system.blocks)
            for term in self.system.equation.terms:
                term.end_step(self.system.blocks, time, step, full_step, columns)
        self.time, self.step, self._measured = time, self.step + 1, None

    @property
    def velocity(self) -> tuple[Field, ...]:
        return tuple(self.system.fields[: self.space.dimension])

    @property
    def scalars(self) -> Mapping[str, Field]:
        return {name: self._named[name] for name in self._case.scalars}

    @cached_property
    def _pressure(self) -> Pressure:
        return Pressure(self.system)

    def pressure(self) -> Field:
        self._measure()  # first, as it finds the tendency too
        return self._pressure(self.time)

    def diagnostics(self) -> dict[str, float]:
        return dict(self._measure().columns)

    def state(self) -> State:
        fields, numbers = self._scheme.memory()
        more_fields, more_numbers = self.system.equation.memory()
        numbers |= more_numbers | self.step_memory
        return State(self.time, self.step, self._named | fields | more_fields, numbers)

    def results(self) -> dict[str, float]:
        return shared_results(self._case, self)
