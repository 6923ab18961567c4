"""The mean wind of a neutral atmospheric boundary layer follows the logarithmic law."""

from pathlib import Path

import numpy as np

from parales import Case
from validation.rows import SINGLE, Row, finished


def check(folder: Path, quick: bool) -> list[Row]:
    """`channel_high_re` stands in for a short version."""
    case = Case.load("atmospheric-layer", SINGLE)
    means = finished(case, folder).statistics
    force = np.hypot(means["history/force_x_z_min"], means["history/force_y_z_min"])
    friction = np.sqrt(force / np.diff(case.box[:2]).prod())
    z, wind = means["points/z"], np.hypot(means["mean/u"], means["mean/v"])
    # From the foot of the third element to a tenth of the height of the inversion.
    heights = np.linspace(case.breakpoints(2)[2], case.parameters["inversion"] / 10, 20)
    law = friction / 0.41 * np.log(heights / case.boundary["z_min"].roughness)
    gaps = np.abs(np.interp(heights, z, wind) / law - 1)
    error = np.interp(heights, z, means["error/mean/u"]) / law
    return [Row("largest error of the wind", gaps.max(), 0.1, "at most", error[gaps.argmax()])]
