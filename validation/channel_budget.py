"""The budget of k in the channel at Re_τ = 178, against Moser, Kim and Mansour's DNS."""

from pathlib import Path

import numpy as np

from parales import Case, Run
from parales.analysis.streams import read_profiles
from validation.rows import SINGLE, Row, finished
from validation.wall_flows import profile_of

#: From Phys. Fluids 11 (1999) 943, in units of u_τ⁴/ν.
PEAK_PRODUCTION = 0.2179
#: Too brief to be steady, so its terms must sum to the rate at which k changes. Under the preset's
#: own scheme they miss that by 12 % at the wall, since the model then acts once a step.
SHORT = {"mesh.elements": [12, 16, 12], "time.end": 15, "time.max_step": 0.05, "time.scheme": "rk4"}
SHORT |= {"statistics": {"start": 10, "every": 1}, "output.profiles": {"interval": 5}}
FULL = SINGLE | {"time.end": 700, "statistics": {"start": 100, "every": 10}}


def check(folder: Path, quick: bool) -> list[Row]:
    changes = (SHORT if quick else FULL) | {"statistics.budgets": True}
    run = finished(Case.load("channel", changes), folder)
    wall = profile_of(run)
    data = run.statistics if quick else wall.averages.datasets
    production, weights = data["budget/k/production"], data["weights/y"]
    peak = production.max()
    transport = abs(data["budget/k/turbulent_transport"] @ weights) / (production @ weights)
    miss = np.abs(data["residual/k"] - (_rate_of_change(run) if quick else 0)).max() / peak
    rows = [
        Row("largest miss of the terms' sum, over peak production", miss, 0.03, "at most"),
        Row("integral of turbulent transport, over production's", transport, 0.01, "at most"),
    ]
    unit = wall.friction_velocity**4 / run.case.viscosity
    return rows if quick else [Row("peak production", peak / unit, PEAK_PRODUCTION, 0.05), *rows]


def _rate_of_change(run: Run) -> np.ndarray:
    """Of k about the time-averaged velocity, between the last two profiles."""
    profiles, means = read_profiles(run.path), run.statistics
    squares = (
        profiles.datasets[f"covariance/{c}_{c}"]
        + (profiles.datasets[f"mean/{c}"] - means[f"mean/{c}"]) ** 2
        for c in "uvw"
    )
    return np.diff(sum(squares) / 2, axis=0)[-1] / np.diff(profiles.times)[-1]
