"""The way to a steady state on one mesh: from a softer fluid, in steps that Newton can take."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from parales.arrays import Array
from parales.assembled.newton import Goal, Outcome, Stage
from parales.assembled.problem import Problem
from parales.case import Case
from parales.case.boundary import OPEN, PRESCRIBED, ends_of

_ON_THE_WAY = 1e-5  # the tolerance for a state that is only a guess for the next
_PATIENCE = 12  # Newton iterations, after which a shorter step is the quicker way
_FIRST_RATIO, _SMALLEST_RATIO, _LARGEST_RATIO = 2.0, 1.01, 2.5
_MOST_STAGES = 200
_HOLD = 0.3  # as a share of the rate of diffusion across the domain


class Waypoint(NamedTuple):
    """A steady state with the viscosity and the diffusivities multiplied by `softening`."""

    softening: float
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


def _holding_inertia(problem: Problem) -> float:
    """Without a little in the Jacobian, a mean that no boundary fixes would make it singular."""
    case = problem.case
    loose = [*_insulated(case).values(), *([] if ends_of(case, *PRESCRIBED) else [case.viscosity])]
    return _HOLD * min(loose, default=0.0) / problem.geometry.size**2


class Continuation:
    """`announce` hears of each attempt, once `path` has it if it succeeded. Collective."""

    def __init__(self, problem: Problem, announce: Callable[[float, Outcome], None]) -> None:
        self.problem, self._announce = problem, announce
        self.path: list[Waypoint] = []
        equations = problem.equations
        self._system = Stage(0.0, equations.boundary.at(0.0), _holding_inertia(problem))
        self._at_rest = problem.projection.solve(problem.layout.zeros(), self._system.fixed)[0]

    @property
    def arrived(self) -> bool:
        return bool(self.path) and self.path[-1].softening == 1

    def find_foothold(self, guesses: Iterable[Waypoint]) -> None:
        """Begin the path at the first guess that converges, if one does."""
        any(self._attempt(guess).converged for guess in guesses)

    def climb(self) -> None:
        """Extend the path to the real fluid, or as far as it goes."""
        ratio = _FIRST_RATIO
        for _ in range(_MOST_STAGES):
            if not self.path or self.arrived or ratio < _SMALLEST_RATIO:
                return
            last = self.path[-1].softening
            softening = last / ratio if last > ratio**1.2 else 1.0
            outcome = self._attempt(self._predicted(softening))
            if not outcome.converged:
                ratio = (last / softening) ** 0.4
            elif outcome.iterations <= 3:
                ratio = min(ratio**1.5, _LARGEST_RATIO)
            elif outcome.iterations > 5:
                ratio **= 0.6

    def finish(self) -> Outcome:
        """Converge the last state to the case's own tolerance."""
        solver = self.problem.case.solver
        return self._solve(self.path[-1], solver.tolerance, solver.max_iterations)

    def _predicted(self, softening: float) -> Waypoint:
        """Along the secant, in the logarithm of the Reynolds number."""
        last = self.path[-1]
        if len(self.path) == 1:
            return Waypoint(softening, last.blocks)
        before = self.path[-2]
        reach = np.log(softening / last.softening) / np.log(last.softening / before.softening)
        return Waypoint(softening, last.blocks + reach * (last.blocks - before.blocks))

    def _attempt(self, guess: Waypoint) -> Outcome:
        solver = self.problem.case.solver
        tolerance = max(_ON_THE_WAY, solver.tolerance)
        return self._solve(guess, tolerance, min(_PATIENCE, solver.max_iterations))

    def _solve(self, guess: Waypoint, tolerance: float, most: int) -> Outcome:
        problem, system = self.problem, self._system
        newton = problem.newton
        problem.equations.terms.soften(guess.softening)
        size = newton.norm(newton.balanced(system, self._vector(self._at_rest))[0])
        start = self._vector(guess.blocks)
        outcome = newton.solve(system, start, Goal(size, tolerance, most), careful=True)
        problem.equations.terms.soften(1.0)
        if outcome.converged:
            blocks = newton.blocks(system, outcome.solution)
            problem.projection.clean(blocks)
            for name in _insulated(problem.case):  # the total of such a scalar is conserved
                before, after = (problem.named(state)[name] for state in (guess.blocks, blocks))
                after.owned[...] += problem.equations.mean(before) - problem.equations.mean(after)
                after.update_halo()
            self.path.append(Waypoint(guess.softening, blocks))
        self._announce(guess.softening, outcome)
        return outcome

    def _vector(self, blocks: Array) -> Array:
        multipliers = np.zeros(self.problem.equations.constraint.size)
        return np.concatenate([self.problem.layout.unknowns(blocks), multipliers])
