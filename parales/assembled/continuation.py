"""Viscosity continuation on one mesh: from a more viscous fluid, in steps that Newton can take."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from parales.arrays import Array
from parales.assembled.newton import Goal, NonlinearSystem, Outcome
from parales.assembled.problem import Problem
from parales.case import Case
from parales.case.boundary import OPEN, PRESCRIBED, ends_of

_ON_THE_WAY = 1e-5  # the tolerance for a state that is only a guess for the next
_PATIENCE = 12  # Newton iterations, after which a shorter step is the quicker way
_FIRST_RATIO, _SMALLEST_RATIO, _LARGEST_RATIO = 2.0, 1.01, 2.5
_MOST_STAGES = 200
_HOLD = 0.3  # as a share of the rate of diffusion across the domain


class ContinuationPoint(NamedTuple):
    """A steady state with the viscosity and the diffusivities multiplied by `viscosity_factor`."""

    viscosity_factor: float
    blocks: Array


def _insulated(case: Case) -> dict[str, float]:
    """The diffusivity of each scalar whose level no face fixes."""
    if ends_of(case, *OPEN):
        return {}
    return {
        name: scalar.diffusivity
        for name, scalar in case.scalars.items()
        if all(face.kind == "flux" for face in scalar.boundary.values())
    }


def _regularising_shift(problem: Problem) -> float:
    """A little of M, or a mean that no boundary fixes would make the Jacobian singular."""
    case = problem.case
    loose = [*_insulated(case).values(), *([] if ends_of(case, *PRESCRIBED) else [case.viscosity])]
    return _HOLD * min(loose, default=0.0) / problem.geometry.size**2


class Continuation:
    """`announce` hears of each attempt, once `path` has it if it succeeded. Collective."""

    def __init__(self, problem: Problem, announce: Callable[[float, Outcome], None]) -> None:
        self.problem, self._announce = problem, announce
        self.path: list[ContinuationPoint] = []
        equations = problem.equations
        self._system = NonlinearSystem(
            0.0, equations.boundary.at(0.0), _regularising_shift(problem)
        )
        self._at_rest = problem.projection.solve(problem.layout.zeros(), self._system.fixed)[0]

    @property
    def arrived(self) -> bool:
        return bool(self.path) and self.path[-1].viscosity_factor == 1

    def start_from(self, guesses: Iterable[ContinuationPoint]) -> None:
        """Begin the path at the first guess that converges, if one does."""
        any(self._attempt(guess).converged for guess in guesses)

    def extend(self) -> None:
        """Extend the path to the real fluid, or as far as it goes."""
        ratio = _FIRST_RATIO
        for _ in range(_MOST_STAGES):
            if not self.path or self.arrived or ratio < _SMALLEST_RATIO:
                return
            last = self.path[-1].viscosity_factor
            viscosity_factor = last / ratio if last > ratio**1.2 else 1.0
            outcome = self._attempt(self._predicted(viscosity_factor))
            if not outcome.converged:
                ratio = (last / viscosity_factor) ** 0.4
            elif outcome.iterations <= 3:
                ratio = min(ratio**1.5, _LARGEST_RATIO)
            elif outcome.iterations > 5:
                ratio **= 0.6

    def finish(self) -> Outcome:
        """Converge the last state to the case's own tolerance."""
        solver = self.problem.case.solver
        return self._solve(self.path[-1], solver.tolerance, solver.max_iterations)

    def _predicted(self, viscosity_factor: float) -> ContinuationPoint:
        """Along the secant, in the logarithm of the Reynolds number."""
        last = self.path[-1]
        if len(self.path) == 1:
            return ContinuationPoint(viscosity_factor, last.blocks)
        before = self.path[-2]
        reach = np.log(viscosity_factor / last.viscosity_factor) / np.log(
            last.viscosity_factor / before.viscosity_factor
        )
        return ContinuationPoint(
            viscosity_factor, last.blocks + reach * (last.blocks - before.blocks)
        )

    def _attempt(self, guess: ContinuationPoint) -> Outcome:
        solver = self.problem.case.solver
        tolerance = max(_ON_THE_WAY, solver.tolerance)
        return self._solve(guess, tolerance, min(_PATIENCE, solver.max_iterations))

    def _solve(self, guess: ContinuationPoint, tolerance: float, most: int) -> Outcome:
        problem, system = self.problem, self._system
        newton = problem.newton
        problem.equations.domain.continuation.value = guess.viscosity_factor
        size = newton.norm(newton.balanced(system, self._vector(self._at_rest))[0])
        start = self._vector(guess.blocks)
        outcome = newton.solve(system, start, Goal(size, tolerance, most), line_search=True)
        problem.equations.domain.continuation.value = 1.0
        if outcome.converged:
            blocks = newton.blocks(system, outcome.solution)
            problem.projection.clean(blocks)
            for name in _insulated(problem.case):  # the total of such a scalar is conserved
                before, after = (problem.named(state)[name] for state in (guess.blocks, blocks))
                after.owned[...] += problem.equations.mean(before) - problem.equations.mean(after)
                after.update_halo()
            self.path.append(ContinuationPoint(guess.viscosity_factor, blocks))
        self._announce(guess.viscosity_factor, outcome)
        return outcome

    def _vector(self, blocks: Array) -> Array:
        multipliers = np.zeros(self.problem.equations.constraint.size)
        return np.concatenate([self.problem.layout.unknowns(blocks), multipliers])
