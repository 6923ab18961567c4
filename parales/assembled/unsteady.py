"""Generalized-α steps, each one Newton solve for the state at the intermediate time."""

from collections import deque
from collections.abc import Callable
from functools import partial
from math import inf, prod

import numpy as np

from parales.arrays import Array
from parales.assembled.newton import Goal, NonlinearSystem, Outcome
from parales.assembled.solver import AssembledSolver
from parales.assembled.step_size import StepSize
from parales.case import Case
from parales.errors import SolverError
from parales.space import Space
from parales.stepping.generalized_alpha import weights
from parales.stepping.solver import State, step_memory_of
from parales.terms.term import Rates
from parales.timers import Timers

_REMEMBERED = 5  # stage solutions, from which the next is extrapolated


class UnsteadySolver(AssembledSolver):
    """See `parales.stepping.solver.MarchingSolver`."""

    order, is_partly_implicit = 2, False

    def __init__(self, case: Case, space: Space, timers: Timers) -> None:
        super().__init__(case, space, timers)
        self._step_size = StepSize(self.problem.equations)
        self._rate = self.problem.layout.zeros()
        self._past: deque[tuple[float, Array]] = deque(maxlen=_REMEMBERED)
        self.pace, self.step_memory = 0.0, step_memory_of(None)

    def start(self, state: State | None = None) -> None:
        super().start(state)
        rate = self.problem.copied(state.fields, "_rate") if state else None
        self._rate = self.balance.rate.copy() if rate is None else rate
        self._past.clear()
        self.step_memory = step_memory_of(state)

    def _initial(self) -> Array:
        """A second solver may develop a random field."""
        return self.problem.initial(partial(UnsteadySolver, space=self.space, timers=Timers()))

    def restart(self, time: float) -> None:
        equations = self.problem.equations
        integrals = equations.integrate(equations.mass, self.blocks)
        fixed, flow_rate = equations.boundary.at(time), equations.flow_rate(time)
        self.move_to(self.problem.projection.solve(integrals, fixed, flow_rate)[0], time)
        self._rate = self.balance.rate.copy()
        self._past.clear()

    def state(self) -> State:
        state = super().state()
        state.fields = {**state.fields, **self.problem.named(self._rate, "_rate")}
        state.numbers = {**state.numbers, **self.step_memory}
        return state

    def rates(self) -> Rates:
        return self.diagnosis.rates

    def fastest_decay(self) -> float:
        return self._step_size.diffusion + self.rates().damping

    def stable_step(self) -> float:
        return self._step_size.limit(self.rates(), self.pace, self._rate)

    def advance(self, time: float) -> None:
        alpha_m, alpha_f, gamma = weights(self.case.time.rho_infinity)
        now, dt, problem = self.blocks, time - self.time, self.problem
        equations, boundary = problem.equations, problem.equations.boundary
        fixed = (1 - alpha_f) * boundary.at(self.time) + alpha_f * boundary.at(time)
        shift = alpha_m / (alpha_f * gamma * dt)
        history = now + (alpha_m / gamma - 1) / shift * self._rate
        before, after = (equations.flow_rate(end) for end in (self.time, time))
        if before is not None and after is not None:
            equations.constraint.flow_rate = before + alpha_f * (after - before)
        stage = self._solve(NonlinearSystem(self.time + alpha_f * dt, fixed, shift, history), time)
        later = now + (stage - now) / alpha_f
        equations.constraint.flow_rate = after
        problem.projection.clean(later)
        self._rate += ((later - now) / dt - self._rate) / gamma
        equations.equation.limit(problem.layout.views(later))
        self.step += 1
        self.move_to(later, time)

    def _solve(self, system: NonlinearSystem, end: float) -> Array:
        problem, solver = self.problem, self.case.solver
        newton, equations = problem.newton, problem.equations
        # Measured against the acceleration, which neither a pressure nor a mean flow can swamp.
        size = newton.norm(problem.layout.collect(equations.integrate(equations.mass, self._rate)))
        goal = Goal(size, solver.tolerance, solver.max_iterations)
        outcome = newton.solve(system, self._predicted(system.time), goal, line_search=False)
        if not outcome.converged:
            present = np.concatenate(
                [problem.layout.unknowns(self.blocks), self.balance.multipliers]
            )
            outcome = newton.solve(system, present, goal, line_search=True)
        if not outcome.converged:
            raise SolverError(self._explanation(outcome, end))
        self._past.append((system.time, outcome.solution))
        return newton.blocks(system, outcome.solution)

    def _predicted(self, time: float) -> Array:
        if len(self._past) < 2:
            ahead = self.blocks + (time - self.time) * self._rate
            multipliers = self.balance.multipliers
            return np.concatenate([self.problem.layout.unknowns(ahead), multipliers])
        return extrapolated(list(self._past), time, self.problem.newton.norm)

    def _explanation(self, outcome: Outcome, end: float) -> str:
        shorter = "time.cfl" if self.case.time.step == "auto" else "time.step"
        return (
            f"Step {self.step + 1}, from t = {self.time:.6g} to {end:.6g}, did not converge: "
            f"{outcome}. "
            f"Try a smaller {shorter}, more solver.max_iterations (now "
            f'{self.case.solver.max_iterations}), or solver.method = "direct".'
        )


def extrapolated(
    past: list[tuple[float, Array]], time: float, norm: Callable[[Array], float]
) -> Array:
    """Newton's backward series, for as long as its terms shrink: long steps get a low order."""
    times, differences = zip(*reversed(past), strict=True)
    total, last = differences[0].copy(), inf
    for order in range(1, len(times)):
        differences = tuple(
            (differences[i] - differences[i + 1]) / (times[i] - times[i + order])
            for i in range(len(times) - order)
        )
        term = prod(time - earlier for earlier in times[:order]) * differences[0]
        if (size := norm(term)) > last:
            break
        total, last = total + term, size
    return np.asarray(total)
