"""Schäfer and Turek's cylinder in a channel, steady at Re = 20 and shedding at Re = 100."""

from pathlib import Path

import numpy as np

from parales import Case, Run
from validation.cylinder import frequency
from validation.rows import Row, finished

# Nabh (1998), and FeatFlow's converged values.
STEADY_DRAG, PEAK_DRAG, PEAK_LIFT, STROUHAL = 5.5795, 3.2274, 0.9866, 0.3018


def check(folder: Path, quick: bool) -> list[Row]:
    case = Case.load("cylinder-in-channel", {"mesh.elements": [98, 42]} if quick else {})
    steady = finished(case.replace({"fluid.reynolds": 20, "time.end": 14}), folder / "re-20")
    drag = 2 * steady.history["force_x_cylinder"][-1]
    rows = [Row("Re = 20: drag coefficient", drag, STEADY_DRAG, 0.015)]
    rows += _constraints("Re = 20", steady)
    if quick:
        return rows
    shedding = finished(case.replace({"output.snapshots": [57, 58, 59]}), folder / "re-100")
    time, drag, lift = (
        shedding.history[n] for n in ("time", "force_x_cylinder", "force_y_cylinder")
    )
    return [
        *rows,
        Row("Re = 100: peak drag coefficient", 2 * drag[time > 55].max(), PEAK_DRAG, 0.02),
        Row("Re = 100: peak lift coefficient", 2 * lift[time > 55].max(), PEAK_LIFT, 0.05),
        Row("Re = 100: Strouhal number", frequency(time, lift, periods=3), STROUHAL, 0.015),
        *_constraints("Re = 100", shedding),
    ]


def _constraints(title: str, run: Run) -> list[Row]:
    """The leak is the flux through either diameter, over that of the mean speed."""
    across = 1.5 + (np.arange(200) + 0.5) / 200
    diameters = {
        "u": np.stack([2 + 0 * across, across], -1),
        "v": np.stack([across, 2 + 0 * across], -1),
    }
    leak = max(
        abs(s.at(at)[name].mean()) for s in run.snapshots() for name, at in diameters.items()
    )
    return [
        Row(f"{title}: flux through the body", leak, 0.005, "at most"),
        Row(f"{title}: divergence", run.history["divergence"].max(), 1e-11, "at most"),
    ]
