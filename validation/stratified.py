"""A stably stratified fluid on a graded mesh stays at rest."""

from pathlib import Path

import numpy as np

from parales import Case
from validation.rows import ROUTES, Row, finished, tanh_grading

LAYERS = {
    "linear, diffusing": {
        "diffusivity": 1e-3,
        "initial": "y",
        "boundary": {"y_min": {"value": 0}, "y_max": {"value": 1}},
    },
    "thermocline": {"diffusivity": 0, "initial": "tanh(10*(y - 0.6))"},
}


def check(folder: Path, quick: bool) -> list[Row]:
    rows = []
    for route in ROUTES:
        for number, (name, layer) in enumerate(LAYERS.items()):
            case = Case.load(
                {
                    "mesh": {
                        "box": [[0, 2], [0, 1]],
                        "elements": 8 if quick else 24,
                        "degree": 2,
                        "grading": {"x": "s*(1 + s)/2", "y": tanh_grading(1.5)},
                    },
                    "fluid": {"viscosity": 1e-3},
                    "boundary": {"x": "wall", "y": "wall"},
                    "scalars": {"lightness": layer | {"buoyancy": [0, 1]}},
                    "time": {"end": 0.5 if quick else 20, "max_step": 0.1},
                    "solver": {"backend": route},
                }
            )
            energy = finished(case, folder / f"{route}-{number}").history["energy"]
            speed = np.sqrt(2 * np.abs(energy).max())
            rows.append(Row(f"largest rms speed, {name}, {route}", speed, 1e-12, "at most"))
    return rows
