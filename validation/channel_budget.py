"""The budget of k in the channel at Re_τ = 178, against Moser, Kim and Mansour's DNS."""

from pathlib import Path

import numpy as np

from parales import Case
from parales.analysis.averages import read_averages
from parales.analysis.wall_units import wall_units
from validation.rows import Row, finished

#: From Phys. Fluids 11 (1999) 943, in units of u_τ⁴/ν.
PEAK_PRODUCTION = 0.2179


def check(folder: Path, quick: bool) -> list[Row]:
    changes = {"solver.precision": "single", "time.end": 300 if quick else 700}
    statistics = {"start": 100, "every": 10, "budgets": True}
    run = finished(Case.load("channel", changes | {"statistics": statistics}), folder)
    wall = wall_units(read_averages(run.path), run.case)
    data, unit = wall.averages.datasets, wall.friction_velocity**4 / run.case.viscosity
    production, weights = data["budget/k/production"], data["weights/y"]
    peak = production.max()
    transport = abs(data["budget/k/turbulent_transport"] @ weights) / (production @ weights)
    return [
        Row("peak production", peak / unit, PEAK_PRODUCTION, 0.05),
        Row(
            "largest sum of the terms, over it",
            np.abs(data["residual/k"]).max() / peak,
            0.03,
            "at most",
        ),
        Row("integral of turbulent transport, over production's", transport, 0.01, "at most"),
    ]
