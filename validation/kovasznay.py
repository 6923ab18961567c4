"""Kovasznay's flow at Re = 40, with the velocity given on every face, converges at order k + 1."""

from pathlib import Path

import numpy as np

from parales import Case
from validation.rows import ROUTES, Row, finished

VELOCITY = ["1 - exp(rate*x)*cos(2*pi*y)", "rate/(2*pi)*exp(rate*x)*sin(2*pi*y)"]
GIVEN = {"kind": "inflow", "velocity": VELOCITY}
KOVASZNAY = {
    "parameters": {"Re": 40, "rate": "Re/2 - sqrt(Re**2/4 + 4*pi**2)"},
    "mesh": {"box": [[-0.5, 1], [-0.5, 1.5]], "elements": 16},
    "fluid": {"reynolds": "Re"},
    "boundary": {"x": GIVEN, "y": GIVEN},
    "initial": {"velocity": VELOCITY},
    "exact": {"velocity": VELOCITY},
}
STEADY = {"time.scheme": "steady", "solver.tolerance": 1e-11}


def check(folder: Path, quick: bool) -> list[Row]:
    rows, meshes = [], (12, 18) if quick else (24, 48)
    marching = {"time.end": 0.3 if quick else 2}  # by then the stream has crossed the box
    for route in ROUTES:
        for degree in (2,) if quick else (1, 2, 3):
            errors = []
            for count in meshes:
                mesh = {"mesh.degree": degree, "mesh.elements": count}
                case = Case.load(KOVASZNAY, mesh | (STEADY if route == "petsc" else marching))
                run = finished(case, folder / f"{route}-k{degree}-{count}")
                errors.append(run.summary["error_l2"])
            order = -np.polyfit(np.log(meshes), np.log(errors), 1)[0]
            rows.append(Row(f"order in L², k = {degree}, {route}", order, degree + 0.9, "at least"))
    return rows
