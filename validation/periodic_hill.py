"""Turbulent flow over periodic hills at Re = 2800, against Breuer, Peller, Rapp and Manhart."""

from pathlib import Path

import numpy as np

from parales import Case, Run
from validation.immersed import divergence, leak, pinned
from validation.rows import Row, finished, labelled

REATTACHMENT = 5.41  # Computers & Fluids 38 (2009) 433
FLOW_RATE = 2.036
#: A mesh that is not graded towards the crest.
PLAIN = {
    "mesh.elements": [96, 60, 24],
    "mesh.grading": {"y": "(s + max(s - 0.6, 0)*2.5 - sin(5*pi*max(s - 0.6, 0))/(2*pi))/2"},
}
SHORT = {"mesh.elements": [32, 24, 6], "time.end": 10, "statistics.start": 8}
OF_THE_SHORT_VERSION = {"reattachment": 4.205}


def check(folder: Path, quick: bool) -> list[Row]:
    if quick:
        run = finished(Case.load("periodic-hill", SHORT | {"statistics.every": 1}), folder)
        return pinned(_compared(run), OF_THE_SHORT_VERSION, 0.01)
    coarse = {"mesh.elements": [48, 32, 14], "time.end": 60, "statistics": None}
    run = finished(Case.load("periodic-hill", coarse), folder / "spin-up")
    case = Case.load("periodic-hill", {"initial": {"from_run": run.path}, "statistics.start": 90})
    graded = finished(case.replace({"time.end": 270}), folder / "graded")
    plain = finished(case.replace(PLAIN | {"time.end": 190}), folder / "plain")
    return labelled("graded", _compared(graded)) + labelled("plain", _compared(plain))


def _compared(run: Run) -> list[Row]:
    means = run.statistics
    flow_rates = np.nansum(means["mean/u"] * means["weights/y"], axis=1)
    y, z = np.meshgrid((np.arange(200) + 0.5) / 200, (np.arange(90) + 0.5) / 20)
    return [
        Row("reattachment", _reattachment(run), REATTACHMENT, 0.07),
        Row("mean flow rate", np.average(flow_rates, weights=means["weights/x"]), FLOW_RATE, 0.005),
        Row("its largest error along x", np.abs(flow_rates / FLOW_RATE - 1).max(), 0.02, "at most"),
        leak(run, 0, y.ravel(), z.ravel(), 1 / FLOW_RATE),
        divergence(run),
    ]


def _reattachment(run: Run) -> float:
    """Where the shear stress on the flat floor first turns positive, from x = 3 on; or NaN."""
    x, stress = run.statistics["points/x"], run.statistics["wall/y_min/shear_x"]
    for at in np.flatnonzero((x[:-1] > 3) & (stress[:-1] < 0) & (stress[1:] >= 0)):
        return float(np.interp(0, stress[at : at + 2], x[at : at + 2]))
    return np.nan
