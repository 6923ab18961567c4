"""Turbulent channel flow at a bulk Re of 2793, against Moser, Kim and Mansour's DNS."""

from pathlib import Path

import numpy as np

from parales import Case, Run
from validation.rows import SINGLE, Row, finished
from validation.wall_flows import MOSER_180, against_dns, peak_rms, profile_of

#: Of the rms velocities in the DNS, in wall units.
PEAKS = {"u": 2.658, "v": 0.8362}
#: The peak of v′ lies within 1 % of its limit, which the built-in average is too short to tell.
LONG = SINGLE | {"time.end": 1500}
#: The short version ends before chaos could part two machines, so it holds this code's own figures.
SHORT = {"mesh.elements": [12, 16, 12], "time.end": 20, "statistics.start": 10}
SHORT |= {"time.max_step": 0.2, "statistics.every": 1}
OF_THE_SHORT_VERSION = {"Re_τ": 204.3, "peak u′⁺": 2.617, "peak v′⁺": 1.045}


def compared(run: Run) -> list[Row]:
    wall = profile_of(run)
    rows = against_dns(wall, MOSER_180, friction=0.02, velocity=0.02)
    across = "uvw"[run.case.periodic.index(False)]  # the DNS calls it v
    for component, (name, target) in zip(("u", across), PEAKS.items(), strict=True):
        peak, error = peak_rms(wall, component)
        rows.append(Row(f"peak {name}′⁺", peak, target, 0.05, error))
    return rows


def check(folder: Path, quick: bool) -> list[Row]:
    run = finished(Case.load("channel", SHORT if quick else LONG), folder)
    rows = compared(run)
    if quick:
        measured = {row.quantity: row.measured for row in rows}
        rows = [Row(name, measured[name], own, 0.01) for name, own in OF_THE_SHORT_VERSION.items()]
    return [*rows, _drag_balance(run)]


def _drag_balance(run: Run) -> Row:
    means = run.statistics
    drag = means["history/force_x_y_min"] + means["history/force_x_y_max"]
    push = means["history/pressure_gradient"] * np.diff(run.case.box).prod()
    return Row("drag of the walls over the pressure's push", float(drag / push), 1, 1e-4)
