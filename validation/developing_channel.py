"""A channel that is fed by a recorded plane, and one that is fed by synthetic turbulence."""

from pathlib import Path

import numpy as np

from parales import Case, Run
from validation.rows import Row, finished

_OUTLET = 2  # half-heights before the outflow, which its condition disturbs
_WINDOW = 2  # half-heights over which the friction is averaged


def check(folder: Path, quick: bool) -> list[Row]:
    """The precursor has the same elements, and like the other two a mesh at rest."""
    across, along, spin_up, start, end = (
        ([14, 12], 2, 10, 8, 14) if quick else ([32, 30], 36 / 7, 80, 25, 125)
    )
    fed = Case.load("developing-channel", {"mesh.elements": [round(28 * along), *across]})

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
        "statistics": {"start": spin_up + start},
        "output.planes.inlet": {"normal": "x", "interval": 0.125},
    }
    precursor = finished(shortened(7, **periodic), folder / "precursor")
    target = precursor.summary["reynolds_tau_mean"]
    replay = {"boundary.x_min": {"kind": "inflow", "from_run": precursor.path, "start": spin_up}}
    replayed = _friction(finished(shortened(7 if quick else 14, **replay), folder / "replayed"), 0)
    rows = [
        Row(
            "replay: the Re_τ farthest from the precursor's",
            _worst(replayed, target),
            target,
            0.1 if quick else 0.03,
        )
    ]
    if not quick:
        synthetic = _friction(finished(fed, folder / "synthetic"), 20)
        rows.append(
            Row("synthetic: the same, from x = 20 on", _worst(synthetic, target), target, 0.05)
        )
    return rows


def _friction(run: Run, first: float) -> np.ndarray:
    """Re_τ in each window from `first` on, as the mean of the two walls."""
    means, length = run.statistics, run.case.box[0][1]
    x, stress = means["points/x"], (means["wall/y_min/shear_x"] + means["wall/y_max/shear_x"]) / 2
    starts = np.arange(first, length - _OUTLET - _WINDOW + 1e-9, _WINDOW)
    windows = [stress[(x >= low) & (x < low + _WINDOW)].mean() for low in starts]
    return np.sqrt(windows) / run.case.viscosity


def _worst(values: np.ndarray, target: float) -> float:
    return float(values[np.abs(values - target).argmax()])
