"""The drag of a cylinder at Re = 40 and its shedding at Re = 100, in a circle of 50 diameters."""

from pathlib import Path

import numpy as np

from parales import Case
from validation.rows import Row, finished

NEEDS_PETSC = True
DRAG = 1.50  # Fornberg (1980); docs/validation.md has the sources
STROUHAL = 0.1643  # Williamson's (1989) fit to his measurements


def frequency(time: np.ndarray, signal: np.ndarray, periods: int) -> float:
    """Over the last upward crossings of zero."""
    before = np.flatnonzero((signal[:-1] < 0) & (signal[1:] >= 0))[-periods - 1 :]
    crossings = [np.interp(0, signal[at : at + 2], time[at : at + 2]) for at in before]
    return periods / (crossings[-1] - crossings[0])


def check(folder: Path, quick: bool) -> list[Row]:
    case = Case.load("cylinder", {"mesh.elements": 24} if quick else {})
    drag = 2 * finished(case, folder / "re-40").summary["force_x_x_min"]
    rows = [Row("drag coefficient at Re = 40", drag, DRAG, 0.03)]
    if not quick:
        case = case.replace({"fluid.reynolds": 100, "time.scheme": "generalized-alpha"})
        history = finished(case, folder / "re-100").history
        strouhal = frequency(history["time"], history["force_y_x_min"], periods=3)
        rows.append(Row("Strouhal number at Re = 100", strouhal, STROUHAL, 0.03))
    return rows
