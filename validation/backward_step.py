"""The eddies behind Gartling's step, at Re = 800."""

from pathlib import Path

import numpy as np

from parales import Case
from validation.rows import Row, finished

NEEDS_PETSC = True


def reversals(snapshot, y: float) -> np.ndarray:
    """Where the shear on a wall changes sign, beyond the eddy in the step's corner."""
    line = snapshot.profile([1, y], [15, y], 1401, ["vorticity_z"])
    x, shear = line["x"], line["vorticity_z"]
    before = np.flatnonzero(shear[:-1] * shear[1:] < 0)
    return x[before] - shear[before] * np.diff(x)[before] / np.diff(shear)[before]


def check(folder: Path, quick: bool) -> list[Row]:
    case = Case.load("backward-step", {"mesh.elements": [48, 16]} if quick else {})
    snapshot = finished(case, folder).snapshot()
    lower, upper = reversals(snapshot, -0.5), reversals(snapshot, 0.5)
    return [  # Gartling (1990)
        Row("lower wall reattaches", lower[-1], 6.10, 0.01),
        Row("upper wall separates", upper[0], 4.85, 0.01),
        Row("upper wall reattaches", upper[-1], 10.48, 0.01),
    ]
