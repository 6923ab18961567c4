"""Turbulent flow over periodic hills at Re = 2800, against Breuer, Peller, Rapp and Manhart."""

from pathlib import Path

import numpy as np

from parales import Case, Run
from validation.rows import Row, finished

REATTACHMENT = 5.41  # Computers & Fluids 38 (2009) 433


def check(folder: Path, quick: bool) -> list[Row]:
    end = 20 if quick else 60
    coarse = {"mesh.elements": [48, 32, 14], "time.end": end, "statistics.start": end / 2}
    run = finished(Case.load("periodic-hill", coarse), folder / "spin-up")
    if not quick:
        fine = {"initial": {"from_run": run.path}, "time.end": 180, "statistics.start": 80}
        run = finished(Case.load("periodic-hill", fine), folder / "fine")
    means = run.statistics
    flow_rates = np.nansum(means["mean/u"] * means["weights/y"], axis=1)
    rows = [
        Row(
            "largest error of the flow rate along x",
            np.abs(flow_rates / 2.036 - 1).max(),
            0.02,
            "at most",
        )
    ]
    return rows if quick else [Row("reattachment", _reattachment(run), REATTACHMENT, 0.07), *rows]


def _reattachment(run: Run) -> float:
    """Where the shear stress on the flat floor first turns positive, from x = 3 on; or NaN."""
    x, stress = run.statistics["points/x"], run.statistics["wall/y_min/shear_x"]
    for at in np.flatnonzero((x[:-1] > 3) & (stress[:-1] < 0) & (stress[1:] >= 0)):
        return float(np.interp(0, stress[at : at + 2], x[at : at + 2]))
    return np.nan
