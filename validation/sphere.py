"""A sphere at Re = 100 and 300, from a formula and from an STL file, against Johnson and Patel.

The flow is axisymmetric at Re = 100, and keeps one plane of symmetry at Re = 300. So a quarter and
a half of the built-in case's box serve, between slip faces.
"""

from pathlib import Path

import numpy as np

from parales import Case, Run
from parales.parallel.startup import world
from validation.cylinder import frequency
from validation.rows import Row, finished

# J. Fluid Mech. 378 (1999) 19.
STEADY_DRAG, MEAN_DRAG, STROUHAL = 1.087, 0.656, 0.137


def check(folder: Path, quick: bool) -> list[Row]:
    file = {"bodies.sphere": {"file": _saved(folder / "sphere.stl")}}
    quarter = Case.load("sphere", {
        "mesh.box": [[-6, 14], [0, 6], [0, 6]],
        "mesh.elements": [56, 15, 15] if quick else [112, 30, 30],
        "initial.velocity": [1, 0, 0],
        "time.end": 8 if quick else 16,
    })  # fmt: skip
    runs = (
        finished(quarter, folder / "re-100"),
        finished(quarter.replace(file), folder / "re-100-stl"),
    )
    drags = [32 / np.pi * run.history["force_x_sphere"][-1] for run in runs]
    rows = [
        Row("Re = 100: drag coefficient", drags[0], STEADY_DRAG, 0.08 if quick else 0.03),
        Row("Re = 100: the file's over the formula's", drags[1] / drags[0], 1, 0.005),
        *_constraints("Re = 100", runs[0]),
    ]
    if quick:
        return rows
    half = {"mesh.box": [[-6, 14], [-6, 6], [0, 6]], "mesh.elements": [112, 60, 30]}
    case = Case.load("sphere", half | {"fluid.reynolds": 300, "time.end": 70})
    coarse = finished(case.replace({"mesh.elements": [74, 40, 20]}), folder / "re-300-start")
    start = {"initial": {"from_run": coarse.path}, "time.end": 110}
    runs = (
        finished(case.replace(start), folder / "re-300"),
        finished(case.replace(start | file), folder / "re-300-stl"),
    )
    (drag, strouhal), (file_drag, file_strouhal) = map(_shedding, runs)
    return [
        *rows,
        Row("Re = 300: mean drag coefficient", drag, MEAN_DRAG, 0.03),
        Row("Re = 300: Strouhal number", strouhal, STROUHAL, 0.03),
        Row("Re = 300: the file's drag over the formula's", file_drag / drag, 1, 0.005),
        Row("Re = 300: the same for the Strouhal number", file_strouhal / strouhal, 1, 0.005),
        *_constraints("Re = 300", runs[0]),
    ]


def _saved(path: Path) -> Path:
    if world().is_root:
        import pyvista

        path.parent.mkdir(parents=True, exist_ok=True)
        pyvista.Icosphere(radius=0.5, nsub=5).save(path)
    world().barrier()
    return path


def _shedding(run: Run) -> tuple[float, float]:
    """The mean drag coefficient and the frequency, over the last two periods."""
    late = run.history["time"] > run.history["time"][-1] - 24
    time, drag, lift = (run.history[n][late] for n in ("time", "force_x_sphere", "force_y_sphere"))
    strouhal = frequency(time, lift - lift.mean(), periods=2)
    return 16 / np.pi * drag[time > time[-1] - 2 / strouhal].mean(), strouhal


def _constraints(title: str, run: Run) -> list[Row]:
    """The leak is the mean speed through the middle section."""
    y, z = np.meshgrid((np.arange(80) - 39.5) / 80, (np.arange(40) + 0.5) / 80)
    inside = (np.hypot(y, z) < 0.5) & (y > run.case.box[1][0])
    leak = run.snapshot().at(np.stack([0 * y, y, z], -1)[inside])["u"].mean()
    return [
        Row(f"{title}: flux through the body", abs(leak), 0.005, "at most"),
        Row(
            f"{title}: divergence, in single precision",
            run.history["divergence"].max(),
            1e-4,
            "at most",
        ),
    ]
