"""Taylor vortices set in at Re = 68.19, at a radius ratio of 0.5."""

from pathlib import Path

import numpy as np

from parales import Case
from validation.rows import Row, finished

NEEDS_PETSC = True
CRITICAL = 68.19  # Recktenwald, Lücke and Müller (1993)
EITHER_SIDE = (67, 69.5)


def growth_rate(folder: Path, reynolds: float, quick: bool) -> float:
    """The vortices are axisymmetric, which one element round the axis holds exactly."""
    changes = {
        "fluid.reynolds": reynolds,
        "parameters.kick": 1e-4,
        "mesh.elements": [8, 1, 8] if quick else [16, 1, 12],
        "mesh.degree": 2 if quick else 3,
        "time.step": 2 if quick else 1,
        "time.end": 50 if quick else 70,
        "solver.method": "direct",
    }
    case = Case.load("taylor-couette", changes)
    probes = finished(case, folder / f"re-{reynolds}").probes
    late = probes["time"] > case.time.end - 10
    return np.polyfit(probes["time"][late], np.log(np.abs(probes["u"][late])), 1)[0]


def check(folder: Path, quick: bool) -> list[Row]:
    rates = [growth_rate(folder, reynolds, quick) for reynolds in EITHER_SIDE]
    return [Row("critical Re", np.polyfit(rates, EITHER_SIDE, 1)[1], CRITICAL, 0.01)]
