"""The extrema on the centrelines of the cubic cavity at Re = 1000."""

from pathlib import Path

import numpy as np

from parales import Case
from validation.rows import Row, finished

NEEDS_PETSC = True
U_MIN, V_MAX, V_MIN = -0.2803833, 0.2466511, -0.4350186  # Albensoeder and Kuhlmann (2005)
# The flow is symmetric about z = 0.5, so the short version has a slip face there.
HALF = {
    "mesh.box": [[0, 1], [0, 1], [0, 0.5]],
    "mesh.elements": [9, 9, 2],
    "mesh.grading.z": "s",
    "boundary.z_max": "slip",
}


def check(folder: Path, quick: bool) -> list[Row]:
    snapshot = finished(Case.load("cavity-3d", HALF if quick else {}), folder).snapshot()
    along, middle = np.linspace(0, 1, 2001), np.full(2001, 0.5)
    u = snapshot.at(np.column_stack([middle, along, middle]), ["u"])["u"]
    v = snapshot.at(np.column_stack([along, middle, middle]), ["v"])["v"]
    tolerance = 0.15 if quick else 0.01
    return [
        Row("least u on the vertical centreline", u.min(), U_MIN, tolerance),
        Row("greatest v on the horizontal centreline", v.max(), V_MAX, tolerance),
        Row("least v on the horizontal centreline", v.min(), V_MIN, tolerance),
    ]
