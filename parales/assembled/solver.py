"""What the steady and the unsteady solver share: a state, and all that is measured on it."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from parales.arrays import Array
from parales.assembled.balance import Balance
from parales.assembled.problem import Problem
from parales.assembled.wall_forces import WallForces
from parales.case import Case
from parales.results.shared import shared_results
from parales.space import Field, Space
from parales.stepping.solver import State
from parales.terms.diagnostics import Diagnosis, Diagnostics
from parales.terms.equation import Equation
from parales.timers import Timers

COUNTS = ("newton_iterations", "krylov_iterations")


class AssembledSolver(ABC):
    """See `parales.stepping.solver.Solver`."""

    def __init__(self, case: Case, space: Space, timers: Timers) -> None:
        self.case, self.space, self.timers = case, space, timers
        self.counts = Counter(dict.fromkeys(COUNTS, 0))
        self.problem = Problem(case, space, timers, self.counts)
        self.blocks = self.problem.layout.zeros()
        self._fields = self.problem.named(self.blocks)
        self._diagnostics = Diagnostics(self.equation)
        self.step = 0
        self.move_to(self.blocks, 0.0)

    @property
    def equation(self) -> Equation:
        return self.problem.equations.equation

    @property
    def time(self) -> float:
        return self._time

    @time.setter
    def time(self, time: float) -> None:
        self._time = time
        self.problem.equations.domain.move_to(time)

    def start(self, state: State | None = None) -> None:
        self.equation.restore(state)
        self.time = state.time if state else 0.0
        if state is None:
            self.step = 0
            return self.move_to(self._initial(), 0.0)
        blocks = self.problem.copied(state.fields)
        if blocks is None:
            blocks = self.problem.transferred(state.fields, state.time)
        self.step = state.step
        for name in COUNTS:
            self.counts[name] = int(state.numbers.get(name, 0))
        self.move_to(blocks, state.time)

    def _initial(self) -> Array:
        return self.problem.initial()

    @abstractmethod
    def stable_step(self) -> float: ...

    @abstractmethod
    def advance(self, time: float) -> None: ...

    def move_to(self, blocks: Array, time: float) -> None:
        self.blocks[...], self.time = blocks, time
        self.problem.equations.constraint.flow_rate = self.problem.equations.flow_rate(time)
        self.balance = Balance(self.problem, self.blocks, time)
        self.__dict__.pop("diagnosis", None)

    @property
    def velocity(self) -> tuple[Field, ...]:
        return tuple(self._fields.values())[: self.space.dimension]

    @property
    def scalars(self) -> Mapping[str, Field]:
        return {name: self._fields[name] for name in self.case.scalars}

    def pressure(self) -> Field:
        self.balance.pressure.shift = self.velocity[0].shift
        return self.balance.pressure

    @cached_property
    def _wall_forces(self) -> WallForces:
        return WallForces(self.problem.equations)

    @cached_property
    def diagnosis(self) -> Diagnosis:
        equations, blocks, balance = self.problem.equations, self.blocks, self.balance
        equations.time, dimension = self.time, self.space.dimension
        equations.update(blocks)
        measured = self._diagnostics.measure(equations.layout.views(blocks))
        divergence = np.abs(
            equations.constraint.influx(blocks) / equations.constraint.volumes
        ).max()
        measured["divergence"] = self.space.comm.max(float(divergence)) / equations.least_volume
        measured["pressure gradient"] = balance.driving
        if equations.equation.traces_move:
            measured["reaction work"] = equations.dot(
                balance.reactions[:dimension], blocks[:dimension]
            )
        forces, curved = None, equations.geometry.curved
        if curved or self.case.has_strong_walls:  # a box has the columns of the other route
            forces = self._wall_forces.columns(blocks, balance, shear_only=not curved)
        return self._diagnostics.diagnose(measured, forces)

    def diagnostics(self) -> dict[str, float]:
        return dict(self.diagnosis.columns)

    def state(self) -> State:
        fields, numbers = self.equation.memory()
        return State(self.time, self.step, self._fields | fields, {**self.counts, **numbers})

    def results(self) -> dict[str, float]:
        results: dict[str, float] = dict(self.counts)
        results |= self._wall_forces.columns(self.blocks, self.balance, shear_only=False)
        return results | shared_results(self.case, self)
