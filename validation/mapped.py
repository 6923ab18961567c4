"""A manufactured flow converges at the optimal orders on a distorted square and a twisted cube."""

from pathlib import Path

import numpy as np

from parales import Case
from validation.rows import Row, finished

NEEDS_PETSC = True
DISTORTED = ["xi + 0.1*sin(pi*xi)*sin(pi*eta) + 0.1*eta", "eta + 0.12*sin(pi*xi)*cos(eta)"]
TWISTED = [
    "(xi - 0.5)*cos(0.5*zeta) - (eta - 0.5)*sin(0.5*zeta)",
    "(xi - 0.5)*sin(0.5*zeta) + (eta - 0.5)*cos(0.5*zeta)",
    "zeta + 0.1*xi*eta",
]
FLOWS = {
    2: {"velocity": ["sin(2*x)*cos(2*y) + 1", "-cos(2*x)*sin(2*y)"], "pressure": "x*y"},
    3: {
        "velocity": ["sin(z) + cos(2*y)", "sin(2*x) + cos(z)", "sin(y) + cos(x)"],
        "pressure": "z*x",
    },
}
STUDIES = {"square": (DISTORTED, (16, 32)), "cube": (TWISTED, (6, 8))}


def manufactured(mapping: list[str], elements: int, degree: int) -> Case:
    exact = FLOWS[len(mapping)]
    given = {"kind": "inflow", "velocity": exact["velocity"]}
    mesh = {"box": [[0, 1]] * len(mapping), "map": mapping, "elements": elements, "degree": degree}
    return Case.load(
        {
            "mesh": mesh,
            "fluid": {"reynolds": 10, "force": "manufactured"},
            "boundary": dict.fromkeys("xyz"[: len(mapping)], given),
            "time": {"scheme": "steady"},
            "solver": {"tolerance": 1e-11},
            "exact": exact,
        }
    )


def check(folder: Path, quick: bool) -> list[Row]:
    rows = []
    for name in ("square",) if quick else STUDIES:
        mapping, meshes = STUDIES[name]
        for degree in (1,) if quick else (1, 2, 3):
            coarse, fine = (
                finished(manufactured(mapping, n, degree), folder / f"{name}-{degree}-{n}").summary
                for n in meshes
            )
            for norm, best in (("l2", degree + 1), ("h1", degree)):
                ratio = coarse[f"error_{norm}"] / fine[f"error_{norm}"]
                order = np.log(ratio) / np.log(meshes[1] / meshes[0])
                rows.append(
                    Row(f"{name}, k = {degree}: order in {norm}", order, best - 0.25, "at least")
                )
    return rows
