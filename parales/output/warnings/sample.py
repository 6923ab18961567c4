"""Values of a case's formulas on a small sample of the domain."""

from collections.abc import Sequence

import numpy as np

from parales.arrays import Array
from parales.case import Case, Formula
from parales.case.boundary import End
from parales.space.geometry import Geometry

_POINTS = {2: 129, 3: 33}  # along an axis
_TIMES = 200


def range_of(
    formula: Formula,
    case: Case,
    geometry: Geometry,
    times: Sequence[float],
    face: End | None = None,
) -> tuple[float, float]:
    """The smallest and largest value in the domain or on a face, from times[0] to times[-1]."""
    instants = np.array(times[:1])
    if "t" in formula.variables and times[-1] > times[0]:
        instants = np.linspace(times[0], times[-1], _TIMES + 1)
    lines = [_line(case, axis, thin=len(instants) > 1) for axis in range(case.dimension)]
    if face is not None:
        lines[face[0]] = np.array([case.box[face[0]][face[1]]])
    points = geometry.at(np.ix_(*lines)).coordinates
    samples = (formula(**points, t=time) for time in instants)
    lows, highs = zip(*((np.nanmin(values), np.nanmax(values)) for values in samples), strict=True)
    return float(min(lows)), float(max(highs))


def _line(case: Case, axis: int, thin: bool) -> Array:
    """Graded like the mesh, with both ends. The points between are uneven, so no wave hides."""
    count = _POINTS[case.dimension] // (2 if thin else 1)
    shares = np.sort([0, 1, 0.5, *(np.arange(1, count) * (np.sqrt(5) - 1) / 2 % 1)])
    breakpoints = case.breakpoints(axis)
    return np.interp(shares, np.linspace(0, 1, len(breakpoints)), breakpoints)
