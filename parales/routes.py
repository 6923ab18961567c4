"""The choice between the two solvers. Each is imported only if it is used."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from parales.case import Case
from parales.errors import InputError
from parales.space import Space
from parales.stepping.solver import Solver
from parales.timers import Timers

if TYPE_CHECKING:
    from parales.terms.tendencies import TermTendencies


def create_solver(
    case: Case,
    space: Space,
    timers: Timers,
    *,
    petsc_options: Sequence[str] = (),
    report: Callable[[str], None] | None = None,
) -> Solver:
    if case.backend == "petsc":
        from parales import assembled

        return assembled.create_solver(
            case, space, timers, petsc_options=petsc_options, report=report
        )
    if petsc_options:
        raise InputError(
            f"The PETSc options {' '.join(petsc_options)} would have no effect: this case runs on "
            "the matrix-free backend. Leave them out, or set solver.backend=petsc."
        )
    from parales.matrix_free.solver import MatrixFreeSolver

    return MatrixFreeSolver(case, space, timers)


def term_tendencies(solver: Solver) -> "TermTendencies":
    """What finds the rate at which each group of terms changes the solver's fields. Collective."""
    from parales.matrix_free.solver import MatrixFreeSolver

    if isinstance(solver, MatrixFreeSolver):
        from parales.matrix_free import tendencies

        return tendencies.term_tendencies(solver.system)
    from parales.assembled.solver import AssembledSolver
    from parales.assembled.tendencies import term_tendencies as on_petsc

    assert isinstance(solver, AssembledSolver)
    return on_petsc(solver.problem.equations, solver.blocks)
