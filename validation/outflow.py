"""Poiseuille flow leaves undisturbed, and a vortex leaves without blowing up."""

from pathlib import Path

from parales import Case
from validation.rows import ROUTES, Row, finished

PARABOLA = ["1 - y**2", 0]
POISEUILLE = {
    "mesh": {"box": [[0, 4], [-1, 1]], "elements": [8, 6], "degree": 2},
    "fluid": {"reynolds": 100},
    "boundary": {
        "x_min": {"kind": "inflow", "velocity": PARABOLA},
        "x_max": "outflow",
        "y": "wall",
    },
    "initial": {"velocity": PARABOLA},
    "method": {"quadrature": "exact"},
    "time": {"end": 10, "max_step": 0.05},
    "exact": {"velocity": PARABOLA, "pressure": "2*(4 - x)/100"},
}

# Its swirl peaks at twice the stream's speed, so fluid comes back in as it crosses the outflow.
SWIRL = "2*exp(0.5 - ((x - 2)**2 + y**2)/(2*0.2**2))/0.2"
VORTEX = {
    "mesh": {"box": [[0, 3], [-1, 1]], "elements": [96, 64], "degree": 2},
    "fluid": {"reynolds": 1e4},
    "boundary": {"x_min": {"kind": "inflow", "velocity": [1, 0]}, "x_max": "outflow", "y": "slip"},
    "initial": {"velocity": [f"1 - y*{SWIRL}", f"(x - 2)*{SWIRL}"]},
    "time": {"end": 6},
    "output": {"probes": [[3, 0.1], [3, 0.2], [3, 0.3]]},
    "exact": {"velocity": [1, 0]},
}


def check(folder: Path, quick: bool) -> list[Row]:
    rows = []
    for route in ROUTES:
        case = Case.load(POISEUILLE, {"solver.backend": route, "time.end": 0.1 if quick else 10})
        case = case.replace({"solver.tolerance": 1e-12} if route == "petsc" else {})
        summary = finished(case, folder / f"poiseuille-{route}").summary
        rows += [
            Row(f"Poiseuille flow, {key}, {route}", summary[key], 1e-9, "at most")
            for key in ("error_l2", "error_pressure")
        ]
    case = Case.load(VORTEX, {"mesh.elements": [24, 16], "time.end": 2.5} if quick else {})
    run = finished(case, folder / "vortex")
    excess = run.history["energy"] - 0.5  # over the stream's
    return [
        *rows,
        Row("vortex, least u on the outflow", run.probes["u"].min(), 0, "at most"),
        Row("vortex, greatest energy over its first", excess.max() / excess[0], 1.01, "at most"),
        Row("vortex, energy left behind", abs(excess[-1] / excess[0]), 0.01, "at most"),
    ]
