"""Turbulent flow in a square duct: its friction, and the eight vortices in its corners."""

from pathlib import Path

import numpy as np

from parales import Case
from validation.rows import SINGLE, Row, finished

#: Pirozzoli, Modesti, Orlandi and Grasso, J. Fluid Mech. 840 (2018), case A.
SKIN_FRICTION = 9.38e-3
#: The short version ends before chaos could part two machines, so it holds this code's own figure.
SHORT = {"mesh.elements": 12, "time.end": 20, "statistics.start": 10, "time.max_step": 0.2}
SKIN_FRICTION_OF_THE_SHORT_VERSION = 0.01131


def check(folder: Path, quick: bool) -> list[Row]:
    means = finished(Case.load("duct", SHORT if quick else SINGLE), folder).statistics
    # The walls' mean stress is the pressure gradient times the area over the perimeter, a half.
    friction, error = (float(means[f"{kind}history/pressure_gradient"]) for kind in ("", "error/"))
    if quick:
        return [Row("c_f", friction, SKIN_FRICTION_OF_THE_SHORT_VERSION, 0.005)]
    y, z = np.meshgrid(means["points/y"], means["points/z"], indexing="ij")
    swirl = means["gradient/w_y"] - means["gradient/v_z"]
    # Flow into a corner along its diagonal turns one way on each side. The walls' own vorticity
    # has the other sign, so the strip along them is left out.
    sense = -np.sign(y * z * (y**2 - z**2))
    octants = 4 * (y > 0) + 2 * (z > 0) + (y**2 > z**2)
    inner = np.maximum(np.abs(y), np.abs(z)) < 0.85
    areas = np.outer(*(np.gradient(means[f"points/{axis}"]) for axis in "yz"))
    circulations = np.bincount(octants[inner], (sense * swirl * areas)[inner])
    return [
        Row("c_f", friction, SKIN_FRICTION, 0.04, error),
        Row("octants whose vortex carries fluid into the corner", np.sum(circulations > 0), 8, 0),
    ]
