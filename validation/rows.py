"""What a validation is made of: finished runs, and rows that compare them with a target."""

from importlib.util import find_spec
from pathlib import Path
from typing import Literal, NamedTuple

from parales import Case, Run, Simulation

#: Those that this machine has.
ROUTES = ("matrix-free", "petsc") if find_spec("petsc4py") else ("matrix-free",)
SINGLE = {"solver.precision": "single"}


class Row(NamedTuple):
    quantity: str
    measured: float
    target: float
    #: A share of the target, or the side of it that passes.
    tolerance: float | Literal["at most", "at least"]
    #: The statistical error of what was measured.
    error: float | None = None

    @property
    def passed(self) -> bool:
        if self.tolerance == "at most":
            return bool(self.measured <= self.target)
        if self.tolerance == "at least":
            return bool(self.measured >= self.target)
        return bool(abs(self.measured - self.target) <= self.tolerance * abs(self.target))

    def __str__(self) -> str:
        if isinstance(self.tolerance, str):
            wanted = f"{self.tolerance} {self.target:g}"
        else:
            wanted = f"{self.target:g} ± {100 * self.tolerance:g} %"
        verdict = "ok" if self.passed else "MISSED"
        found = f"{self.measured:.6g}" + ("" if self.error is None else f" ± {self.error:.2g}")
        return f"  {self.quantity:58} {found:20} {wanted:22} {verdict}"


class Unfinished(Exception):
    """A run was asked to stop, and has left a checkpoint."""


def finished(job: Case | Simulation, folder: Path | None = None) -> Run:
    """Run a case into `folder`, or a simulation, from wherever it was left."""
    run = (job if isinstance(job, Simulation) else Simulation(job, folder)).run()
    if run.status != "finished":
        raise Unfinished(f"{run.path} stopped at t = {run.summary['time']:g}.")
    return run


def labelled(label: str, rows: list[Row]) -> list[Row]:
    return [row._replace(quantity=f"{label}: {row.quantity}") for row in rows]


def tanh_grading(strength: float) -> str:
    return f"(1 + tanh({strength}*(2*s - 1))/tanh({strength}))/2"
