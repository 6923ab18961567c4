"""What the steady and the unsteady solver share: a state, and all that is measured on it."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping

from parales.arrays import Array
from parales.assembled.balance import Balance
from parales.assembled.diagnostics import Diagnostics
from parales.assembled.problem import Problem
from parales.case import Case
from parales.results.shared import shared_results
from parales.space import Field, Space
from parales.stepping.solver import State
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
        self._diagnostics = Diagnostics(self.problem.equations)
        self.step = 0
        self.move_to(self.blocks, 0.0)

    def start(self, state: State | None = None) -> None:
        if state is None:
            self.step = 0
            return self.move_to(self.problem.initial(), 0.0)
        blocks = self.problem.copied(state.fields)
        if blocks is None:
            blocks = self.problem.transferred(state.fields, state.time)
        self.step = state.step
        for name in COUNTS:
            self.counts[name] = int(state.numbers.get(name, 0))
        self.move_to(blocks, state.time)

    @abstractmethod
    def stable_step(self) -> float: ...

    @abstractmethod
    def advance(self, time: float) -> None: ...

    def move_to(self, blocks: Array, time: float) -> None:
        self.blocks[...], self.time = blocks, time
        self.balance = Balance(self.problem, self.blocks, time)

    @property
    def velocity(self) -> tuple[Field, ...]:
        return tuple(self._fields.values())[: self.space.dimension]

    @property
    def scalars(self) -> Mapping[str, Field]:
        return {name: self._fields[name] for name in self.case.scalars}

    def pressure(self) -> Field:
        return self.balance.pressure

    def diagnostics(self) -> dict[str, float]:
        return self._diagnostics.columns(self.blocks, self.time, self.balance)

    def state(self) -> State:
        return State(self.time, self.step, self._fields, dict(self.counts))

    def results(self) -> dict[str, float]:
        results: dict[str, float] = dict(self.counts)
        results |= self._diagnostics.wall_forces.columns(
            self.blocks, self.balance, shear_only=False
        )
        return results | shared_results(self.case, self)
