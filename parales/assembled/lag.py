"""When a new Jacobian, or a new factorisation of it, is worth its cost.

Work is counted in Krylov iterations and residuals rather than timed, so every rank decides alike.
"""

from math import inf

_USELESS = 0.3  # the share of a residual left over, or of the shift changed, that ends a lag
_TIGHTEST, _LOOSEST = 1e-4, 5e-2  # what one linear solve is asked to leave


class JacobianLag:
    """`cost` is that of a new Jacobian with its preconditioner, in Krylov iterations."""

    def __init__(self, cost: int) -> None:
        self._cost = cost
        self._shift: float | None = None  # that of the Jacobian in hand
        self._mismatch = 0.0  # the share of the residual that the last linearisation failed to see
        self._extra_iterations = inf  # the Krylov iterations that new factors would have saved
        self._solves: list[int] = []  # the work of each since the last Jacobian

    def begin_solve(self, shift: float) -> None:
        """Renew the Jacobian once a solve costs more than the average, assembly included."""
        solves = self._solves
        stale = bool(solves) and solves[-1] * len(solves) > sum(solves) + self._cost
        if stale or self._shift is None or abs(shift - self._shift) > _USELESS * shift:
            self.discard()
        solves.append(0)

    def discard(self) -> None:
        self._shift, self._extra_iterations = None, inf

    def count(self, krylov_iterations: int, mismatch: float) -> None:
        """One Newton iteration."""
        self._solves[-1] += krylov_iterations + 1
        self._extra_iterations += max(krylov_iterations - 2, 0)
        self._mismatch = mismatch

    def wants_jacobian(self) -> bool:
        return self._shift is None or self._mismatch > _USELESS

    def wants_factors(self) -> bool:
        return self._extra_iterations > self._cost / 2

    def renewed(self, shift: float, *, factors: bool, line_search: bool) -> None:
        self._shift, self._solves = shift, [0]
        if factors:
            self._extra_iterations = 0
        if not line_search:  # the mismatch was the old Jacobian's, and not the nonlinearity's
            self._mismatch = 0.0

    @property
    def linear_tolerance(self) -> float:
        """The forcing term: a linear solve need be no better than the linearisation itself."""
        return min(max(self._mismatch / 2, _TIGHTEST), _LOOSEST)
