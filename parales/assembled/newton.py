"""Newton's method through SNES."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from parales.arrays import Array
from parales.assembled import library
from parales.assembled.equations import AssembledEquations
from parales.assembled.lag import JacobianLag
from parales.assembled.library import multiply, petsc, stage
from parales.assembled.linear import linear_solver
from parales.assembled.projection import ConstrainedProjection
from parales.errors import InputError
from parales.timers import Timers
from parales.units import counted

_ROUND_OFF = 4 * np.finfo(float).eps
_NEAR_ROUND_OFF = 100  # the floor is an estimate: a solve that stalls this near it has converged
_MOST_KRYLOV_ITERATIONS = 600


@dataclass
class NonlinearSystem:
    """The system shift M (u - history) + F(u, time) + Cᵀ q = 0, C u = 0. Arrays are blocks.

    The history vector gathers the earlier states. Without one, the shift is in the Jacobian alone.
    """

    time: float
    fixed: Array
    shift: float = 0.0
    history: Array | None = None


class Goal(NamedTuple):
    """A residual below `tolerance` times `size`, or times the first residual if that is larger."""

    size: float
    tolerance: float
    most_iterations: int


class Outcome(NamedTuple):
    solution: Array  # the unknowns, then the multipliers
    iterations: int
    residual: float  # relative
    failure: str | None

    @property
    def converged(self) -> bool:
        return self.failure is None

    def __str__(self) -> str:
        done = f"{counted(self.iterations, 'Newton iteration')}, residual {self.residual:.1e}"
        return f"converged ({done})" if self.converged else f"{self.failure} ({done})"


class Newton:
    """Every method is collective."""

    def __init__(
        self,
        equations: AssembledEquations,
        projection: ConstrainedProjection,
        timers: Timers,
        counts: Counter[str],
    ) -> None:
        self._equations, self._timers, self._counts = equations, timers, counts
        self._projection = projection
        self._size, self._comm = equations.layout.size, equations.space.comm
        with stage(timers, "jacobian"):
            self._linear = linear_solver(equations, projection)
        self._lag = JacobianLag(self._linear.cost)
        comm = library.petsc_comm(self._comm)
        sizes = self._size + equations.constraint.size, None
        self._solution = petsc().Vec().createMPI(sizes, comm=comm)
        self._snes = petsc().SNES().create(comm)
        self._snes.setFunction(self._evaluate, self._solution.duplicate())
        self._line_search: bool | None = None

    def close(self) -> None:
        self._snes.destroy()

    def blocks(self, system: NonlinearSystem, solution: Array) -> Array:
        return self._equations.layout.fill(system.fixed.copy(), solution[: self._size])

    def residual(self, system: NonlinearSystem, solution: Array) -> Array:
        equations = self._equations
        with stage(self._timers, "residual"):
            blocks = self.blocks(system, solution)
            integrals = equations.forces(blocks)
            if system.history is not None:
                change = blocks - system.history
                equations.integrate(equations.mass, change, system.shift, integrals)
            equations.constraint.add_forces(solution[self._size :], integrals)
            parts = equations.layout.collect(integrals), equations.constraint.residual(blocks)
            return np.concatenate(parts)

    def balanced(self, system: NonlinearSystem, solution: Array) -> tuple[Array, Array]:
        """The residual less its gradient part, and the solution with the multipliers for that.

        Rotational convection has a large gradient part, which would mislead a line search.
        """
        residual, solution = self.residual(system, solution), solution.copy()
        multipliers = self._projection.solve_separable(residual[: self._size])[1]
        residual[: self._size] -= multiply(self._equations.constraint.transposed, multipliers)
        solution[self._size :] -= multipliers
        return residual, solution

    def norm(self, vector: Array) -> float:
        return float(np.sqrt(self._comm.sum(float(vector @ vector))))

    def solve(
        self, system: NonlinearSystem, guess: Array, goal: Goal, *, line_search: bool
    ) -> Outcome:
        """With a line search, no Jacobian is kept from one iteration to the next."""
        self._equations.time = system.time
        self._system, self._goal, self._norms = system, goal, list[float]()
        self._solution.array[:] = self.balanced(system, guess)[1] if line_search else guess
        search = {
            "snes_linesearch_type": "bt" if line_search else "basic",
            "snes_linesearch_max_it": 5,
        }
        defaults = self._linear.options | search
        with library.default_options(defaults), stage(self._timers, "solve"), _blaming_options():
            self._lag.begin_solve(system.shift)
            self._configure(line_search)
            while self._run() == self._snes.ConvergedReason.DIVERGED_LINEAR_SOLVE and self._kept:
                self._lag.discard()
        library.collect_garbage(self._comm)
        solution = np.array(self._solution.array_r)
        if line_search:
            solution = self.balanced(system, solution)[1]
        relative = self._norms[-1] / (self._scale or 1.0)
        return Outcome(solution, len(self._norms) - 1, relative, self._failure())

    def _configure(self, line_search: bool) -> None:
        before, self._line_search, linear = self._line_search, line_search, self._linear
        self._fresh = before is None
        if self._fresh:  # PETSc wants its matrices before it reads its options
            self._renew(self._solution.array_r)
            self._snes.setJacobian(self._linearise, linear.operator, linear.preconditioner)
            self._snes.ksp.setOperators(linear.operator, linear.preconditioner)
            self._snes.setConvergenceTest(self._verdict)
        if line_search != before:
            self._snes.setFromOptions()
        if self._fresh:
            linear.set_up(self._snes.ksp)

    def _run(self) -> int:
        self._kept = False
        most = petsc().Options().getInt("snes_max_it", self._goal.most_iterations)
        self._snes.setTolerances(max_it=most - max(len(self._norms) - 1, 0))
        self._snes.solve(None, self._solution)
        reason = int(self._snes.getConvergedReason())
        if reason == self._snes.ConvergedReason.DIVERGED_LINEAR_SOLVE:
            self._counts["krylov_iterations"] += self._snes.ksp.getIterationNumber()
        self._norms = self._norms or [np.nan]
        return reason

    def _evaluate(self, _: Any, solution: Any, residual: Any) -> None:
        if self._line_search:
            residual.array[:] = self.balanced(self._system, solution.array_r)[0]
        else:
            residual.array[:] = self.residual(self._system, solution.array_r)

    def _verdict(self, snes: Any, iteration: int, sizes: tuple[float, float, float]) -> int:
        """Takes note of an iteration, and says whether to go on."""
        norm, norms, reasons = sizes[2], self._norms, snes.ConvergedReason
        if iteration:
            krylov = snes.ksp.getIterationNumber()
            self._counts.update(newton_iterations=1, krylov_iterations=krylov)
            self._lag.count(krylov, max(norm - snes.ksp.getResidualNorm(), 0) / norms[-1])
        floor = self._round_off(self._solution.array_r)
        if not norms:
            self._first_floor = floor
        if iteration or not norms:
            norms.append(norm)
        # An iterate that runs away has much round-off, and has not converged for that.
        self._floor = min(floor, max(self._first_floor, 1e-6 * self._scale))
        given = petsc().Options()
        tolerance = given.getReal("snes_rtol", self._goal.tolerance)
        self._target = max(tolerance * self._scale, self._floor)
        if not isfinite(norm):
            return int(reasons.DIVERGED_DTOL)
        if norm <= max(self._target, given.getReal("snes_atol", 0.0)):
            return int(reasons.CONVERGED_FNORM_RELATIVE)
        window = max(4, self._goal.most_iterations // 6)
        stalled = len(norms) > window and norm > 0.7 * min(norms[:-window])
        return int(reasons.DIVERGED_LOCAL_MIN) if stalled else 0

    @property
    def _scale(self) -> float:
        return max(self._goal.size, self._norms[0])

    def _round_off(self, solution: Array) -> float:
        """No residual can be smaller than the round-off in its largest terms."""
        unknowns, multipliers = np.split(solution, [self._size])
        pushes = self._equations.constraint.largest_entries * multipliers
        return float(_ROUND_OFF * self.norm(np.append(self._diagonal * unknowns, pushes)))

    def _failure(self) -> str | None:
        reason, reasons = self._snes.getConvergedReason(), self._snes.ConvergedReason
        if not isfinite(self._norms[-1]):
            return "the residual is not finite"
        if reason > 0 or self._norms[-1] <= _NEAR_ROUND_OFF * self._floor:
            return None
        if reason == reasons.DIVERGED_LINEAR_SOLVE:
            ksp = self._snes.ksp
            return f"the linear solve failed with {_name(ksp.getConvergedReason(), ksp)}"
        return {
            reasons.DIVERGED_MAX_IT: "out of iterations",
            reasons.DIVERGED_LOCAL_MIN: "stalled",
            reasons.DIVERGED_LINE_SEARCH: "the line search found no descent",
        }.get(reason, _name(reason, self._snes))

    def _renew(self, solution: Array) -> None:
        shift, linear = self._system.shift, self._linear
        with stage(self._timers, "jacobian"):
            self._diagonal = self._equations.assemble(self.blocks(self._system, solution), shift)
        factors = not (self._line_search and linear.keeps_factors) or self._lag.wants_factors()
        if factors:
            with stage(self._timers, "preconditioner"):
                linear.update(self._diagonal, shift)
        self._lag.renewed(shift, factors=factors, line_search=bool(self._line_search))
        self._kept = not factors

    def _linearise(self, snes: Any, solution: Any, operator: Any, _: Any) -> None:
        if operator.getType() == "mffd":  # -snes_mf_operator
            operator.assemble()
        self._kept = False
        if not self._fresh and (self._line_search or self._lag.wants_jacobian()):
            self._renew(solution.array_r)
        self._fresh, given = False, petsc().Options()
        snes.ksp.setTolerances(
            rtol=given.getReal("ksp_rtol", self._lag.linear_tolerance),
            atol=given.getReal("ksp_atol", 0.7 * self._target),
            max_it=given.getInt(
                "ksp_max_it", self._linear.cost if self._kept else _MOST_KRYLOV_ITERATIONS
            ),
        )


def _name(reason: int, solver: Any) -> str:
    names = vars(solver.ConvergedReason).items()
    return next((name for name, code in names if code == reason), str(reason))


@contextmanager
def _blaming_options() -> Iterator[None]:
    try:
        yield
    except petsc().Error as error:
        if not library.has_options():
            raise
        lines = [line.split("] ", 1)[-1] for line in str(error).splitlines()[1:]]
        cause = " ".join(line for line in lines if "() at " not in line)
        raise InputError(f"PETSc cannot work with the options after --. {cause}") from None
