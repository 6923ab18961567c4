"""The mean wind of a neutral atmospheric boundary layer follows the logarithmic law."""

from pathlib import Path

import numpy as np

from parales import Case
from validation.rows import SINGLE, Row, finished

#: The short version ends before chaos could part two machines, so it holds this code's own figure.
SHORT = {"mesh.elements": [10, 8, 12], "time.end": 2400, "statistics.start": 1200}
FRICTION_VELOCITY_OF_THE_SHORT_VERSION = 0.44396


def check(folder: Path, quick: bool) -> list[Row]:
    case = Case.load("atmospheric-layer", SHORT if quick else SINGLE)
    means = finished(case, folder).statistics
    force = np.hypot(means["history/force_x_z_min"], means["history/force_y_z_min"])
    friction = np.sqrt(force / np.diff(case.box[:2]).prod())
    if quick:
        return [Row("friction velocity", friction, FRICTION_VELOCITY_OF_THE_SHORT_VERSION, 0.002)]
    z, wind = means["points/z"], np.hypot(means["mean/u"], means["mean/v"])
    # From the foot of the third element to a tenth of the height of the inversion.
    heights = np.linspace(case.breakpoints(2)[2], case.parameters["inversion"] / 10, 20)
    law = friction / 0.41 * np.log(heights / case.boundary["z_min"].roughness)
    gaps = np.abs(np.interp(heights, z, wind) / law - 1)
    error = np.interp(heights, z, means["error/mean/u"]) / law
    return [Row("largest error of the wind", gaps.max(), 0.1, "at most", error[gaps.argmax()])]
