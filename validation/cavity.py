"""The least stream function of the lid-driven cavity, on 128² elements of degree 3."""

from pathlib import Path

from parales import Case
from validation.rows import Row, finished

NEEDS_PETSC = True
BOTELLA_PEYRET = -0.1189366  # at Re = 1000
# From the independent implementation behind tests/expected, on the same mesh.
EXPECTED = {7500: -0.1225628, 10000: -0.1226724}


def least_psi(folder: Path, reynolds: float, elements: int) -> float:
    changes = {"fluid.reynolds": reynolds, "mesh.elements": elements, "mesh.degree": 3}
    run = finished(Case.load("cavity", changes), folder / f"re-{reynolds}")
    return float(run.snapshot().stream_function().vortices[0, 2])


def check(folder: Path, quick: bool) -> list[Row]:
    if quick:
        return [Row("least ψ at Re = 1000, 24²", least_psi(folder, 1000, 24), BOTELLA_PEYRET, 0.01)]
    return [
        Row(f"least ψ at Re = {reynolds}", least_psi(folder, reynolds, 128), psi, 1e-6 / -psi)
        for reynolds, psi in EXPECTED.items()
    ]
