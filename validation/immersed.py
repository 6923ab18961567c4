"""What the validations of bodies and inflows share."""

import numpy as np

from parales import Run
from validation.rows import Row


def divergence(run: Run) -> Row:
    """Round-off leaves some tens of ε U/Δ, where ε is 1.2e-7 in single precision."""
    if run.case.solver.precision == "double":
        return Row("largest divergence", run.history["divergence"].max(), 1e-11, "at most")
    thinnest = min(np.diff(run.case.breakpoints(axis)).min() for axis in range(3))
    found = run.history["divergence"].max() * thinnest
    return Row("largest divergence, times the thinnest element", found, 5e-6, "at most")


def leak(run: Run, x: float, y: np.ndarray, z: np.ndarray, area: float) -> Row:
    """At the end, through even points of a body's section. `area` is over the oncoming flux."""
    speed = run.snapshot().at(np.stack([np.full_like(y, x), y, z], -1))["u"].mean()
    return Row("flux through the body", abs(speed) * area, 0.005, "at most")


def pinned(rows: list[Row], own: dict[str, float], tolerance: float) -> list[Row]:
    """With this code's own figures as the targets of some, for a short version."""
    assert own.keys() <= {row.quantity for row in rows}
    return [
        Row(row.quantity, row.measured, own[row.quantity], tolerance)
        if row.quantity in own
        else row
        for row in rows
    ]
