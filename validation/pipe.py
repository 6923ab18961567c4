"""Turbulent flow in an immersed pipe at a bulk Re of 5300, against El Khoury and others' DNS."""

from pathlib import Path

import numpy as np

from parales import Case, Run
from validation.rows import Row, finished

# From Flow Turbul. Combust. 91 (2013) 475: U over the bulk velocity, by the distance from the wall.
REYNOLDS_TAU = 181.05
MEAN_VELOCITY = {
    0.04: 0.4587,
    0.06: 0.625,
    0.08: 0.7439,
    0.12: 0.8885,
    0.2: 1.0194,
    0.3: 1.097,
    0.5: 1.1946,
    0.7: 1.2635,
    0.9: 1.3019,
}


def check(folder: Path, quick: bool) -> list[Row]:
    end = 20 if quick else 60
    coarse = {"mesh.elements": [20, 36, 36], "time.end": end, "statistics.start": end / 2}
    run = finished(Case.load("pipe", coarse), folder / "spin-up")
    if quick:  # Laminar flow has Re_τ = 103.
        return [Row("Re_τ", _reynolds_tau(run), 150, "at least")]
    fine = {"initial": {"from_run": run.path}, "time.end": 140, "statistics.start": 80}
    run = finished(Case.load("pipe", fine), folder / "fine")
    means = run.statistics
    depth = 1 - np.hypot(*np.ix_(means["points/y"], means["points/z"]))
    errors = []
    for wanted, velocity in MEAN_VELOCITY.items():
        ring = np.abs(depth - wanted) < 0.01 + 0.03 * wanted
        errors.append(np.polyfit(depth[ring] - wanted, means["mean/u"][ring], 1)[1] / velocity - 1)
    drag = means["history/force_x_pipe"] / (means["history/pressure_gradient"] * 8 * np.pi)
    return [
        Row("Re_τ", _reynolds_tau(run), REYNOLDS_TAU, 0.04),
        Row("largest relative error of U(r), from y⁺ = 7", np.abs(errors).max(), 0.04, "at most"),
        Row("drag of the pipe over the pressure's push", float(drag), 1, 0.01),
    ]


def _reynolds_tau(run: Run) -> float:
    return float(np.sqrt(run.statistics["history/pressure_gradient"] / 2) / run.case.viscosity)
