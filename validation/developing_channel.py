"""A channel that is fed by a recorded plane, and one that is fed by synthetic turbulence."""

from pathlib import Path

import numpy as np

from parales import Case, Run
from validation.immersed import divergence, pinned
from validation.rows import Row, finished, labelled
from validation.wall_flows import MOSER_180

_OUTLET = 2  # half-heights before the outflow, which its condition disturbs
_WINDOW = 2  # half-heights over which the friction is averaged
OF_THE_SHORT_VERSION = {
    "precursor: Re_τ": 202.8,
    "replay: the farthest Re_τ": 212.4,
    "synthetic: the farthest Re_τ": 158.0,
}


def check(folder: Path, quick: bool) -> list[Row]:
    """The precursor has the same elements, and like the other two a mesh at rest."""
    across, along, spin_up, start, end = (
        ([14, 12], 2, 4, 4, 8) if quick else ([32, 30], 36 / 7, 80, 25, 125)
    )
    fed = Case.load("developing-channel", {"statistics.every": 1} if quick else {})

    def shortened(length: int, **more: object) -> Case:
        mesh = {
            "mesh.box": [[0, length], *fed.box[1:]],
            "mesh.elements": [round(length * along), *across],
        }
        return fed.replace(mesh | {"time.end": end, "statistics.start": start} | more)

    periodic = {
        "boundary": {"x": "periodic", "y": "wall", "z": "periodic"},
        "fluid.bulk_velocity": 1,
        "initial.random": {"spectrum": "k**2*exp(-(k/6)**2)", "rms": 0.15},
        "method.frame": "fixed",
        "time.end": spin_up + end,
        "statistics.axes": ["x", "z"],
        "statistics.start": spin_up + start,
        "output.planes.inlet": {"normal": "x", "interval": 0.125},
    }
    precursor = finished(shortened(7, **periodic), folder / "precursor")
    target = precursor.summary["reynolds_tau_mean"]
    replay = {"boundary.x_min": {"kind": "inflow", "from_run": precursor.path, "start": spin_up}}
    replayed = finished(shortened(7 if quick else 14, **replay), folder / "replayed")
    synthetic = finished(shortened(7) if quick else fed, folder / "synthetic")
    rows = [
        Row("precursor: Re_τ", target, MOSER_180.reynolds_tau, 0.02),
        *labelled("replay", _compared(replayed, 0, target, 0.03)),
        *labelled("synthetic", _compared(synthetic, 0 if quick else 20, target, 0.05)),
    ]
    return pinned(rows, OF_THE_SHORT_VERSION, 0.01) if quick else rows


def _compared(run: Run, first: float, target: float, tolerance: float) -> list[Row]:
    values = _friction(run, first)
    farthest = float(values[np.abs(values - target).argmax()])
    return [Row("the farthest Re_τ", farthest, target, tolerance), divergence(run)]


def _friction(run: Run, first: float) -> np.ndarray:
    """Re_τ in each window from `first` on, as the mean of the two walls."""
    means, length = run.statistics, run.case.box[0][1]
    x, stress = means["points/x"], (means["wall/y_min/shear_x"] + means["wall/y_max/shear_x"]) / 2
    starts = np.arange(first, length - _OUTLET - _WINDOW + 1e-9, _WINDOW)
    windows = [stress[(x >= low) & (x < low + _WINDOW)].mean() for low in starts]
    return np.sqrt(windows) / run.case.viscosity
