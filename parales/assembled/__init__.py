"""The assembled route: distributed PETSc matrices and Newton's method.

Importing this package does not start PETSc.
"""

from collections.abc import Callable, Sequence

from parales.assembled import library
from parales.assembled.checks import validate
from parales.case import Case
from parales.space import Space
from parales.stepping.solver import Solver
from parales.timers import Timers

__all__ = ["create_solver", "validate"]


def create_solver(
    case: Case,
    space: Space,
    timers: Timers,
    *,
    petsc_options: Sequence[str] = (),
    report: Callable[[str], None] | None = None,
) -> Solver:
    from parales.assembled.steady import SteadySolver
    from parales.assembled.unsteady import UnsteadySolver

    validate(case)
    library.release_held(space.comm)
    library.start(petsc_options)
    if case.time.scheme == "steady":
        return SteadySolver(case, space, timers, report or (lambda _: None))
    return UnsteadySolver(case, space, timers)
