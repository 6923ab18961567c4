"""Failures that ParaLES explains in one message. Each is raised on every rank alike."""

HOW_TO_GET_PETSC = (
    "On Debian or Ubuntu, install python3-petsc4py-real, remove .venv and run `make setup`. "
    "On a cluster, load its PETSc module. Or build it, with mpicc on the PATH: "
    "`pip install petsc petsc4py --no-cache-dir`. docs/petsc.md has the details."
)


class ParalesError(Exception):
    """A failure whose message says what went wrong and what to do about it."""


class InputError(ParalesError, ValueError):
    """The case, a file or an argument cannot be used as given."""


class SolverError(ParalesError):
    """A solve stopped without an answer."""


class DivergedError(SolverError):
    """The solution blew up."""
