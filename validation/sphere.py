"""A sphere at Re = 100 and 300, from a formula and from an STL file, against Johnson and Patel.

The flow is axisymmetric at Re = 100, and keeps one plane of symmetry at Re = 300. So a quarter and
a half of the built-in case's box serve, between slip faces.
"""

from pathlib import Path

import numpy as np

from parales import Case, Run
from parales.parallel.startup import world
from validation.cylinder import frequency
from validation.immersed import divergence, leak, pinned
from validation.rows import Row, finished, labelled

# J. Fluid Mech. 378 (1999) 19.
STEADY_DRAG, MEAN_DRAG, STROUHAL = 1.087, 0.656, 0.137
OF_THE_SHORT_VERSION = {"drag coefficient": 1.138}


def check(folder: Path, quick: bool) -> list[Row]:
    file = {"bodies.sphere": {"file": _saved(folder / "sphere.stl", 4 if quick else 5)}}
    quarter = Case.load("sphere", {
        "mesh.box": [[-6, 14], [0, 6], [0, 6]],
        "mesh.elements": [48, 13, 13] if quick else [112, 30, 30],
        "initial.velocity": [1, 0, 0],
        "time.end": 8 if quick else 16,
    })  # fmt: skip
    runs = (
        finished(quarter, folder / "re-100"),
        finished(quarter.replace(file), folder / "re-100-stl"),
    )
    drags = [32 / np.pi * run.history["force_x_sphere"][-1] for run in runs]
    rows = [
        Row("drag coefficient", drags[0], STEADY_DRAG, 0.03),
        Row("the file's over the formula's", drags[1] / drags[0], 1, 0.005),
        *_constraints(runs[0]),
    ]
    if quick:
        return pinned(rows, OF_THE_SHORT_VERSION, 0.005)
    return labelled("Re = 100", rows) + labelled("Re = 300", _unsteady(folder, file))


def _unsteady(folder: Path, file: dict[str, object]) -> list[Row]:
    half = {"mesh.box": [[-6, 14], [-6, 6], [0, 6]], "mesh.elements": [112, 60, 30]}
    case = Case.load("sphere", half | {"fluid.reynolds": 300, "time.end": 70})
    coarse = finished(case.replace({"mesh.elements": [74, 40, 20]}), folder / "re-300-start")
    start = {"initial": {"from_run": coarse.path}, "time.end": 110}
    run = finished(case.replace(start), folder / "re-300")
    from_file = finished(case.replace(start | file), folder / "re-300-stl")
    finer = {"mesh.elements": [168, 90, 45], "initial": {"from_run": run.path}, "time.end": 146}
    fine = finished(case.replace(finer), folder / "re-300-fine")
    ratios = np.divide(_shedding(from_file), _shedding(run))
    rows = [
        Row("the file's drag over the formula's", ratios[0], 1, 0.005),
        Row("the same for the Strouhal number", ratios[1], 1, 0.005),
    ]
    for title, own in {"20 across": run, "30 across": fine}.items():
        drag, strouhal = _shedding(own)
        found = Row("mean drag", drag, MEAN_DRAG, 0.03), Row("St", strouhal, STROUHAL, 0.03)
        rows += labelled(title, [*found, *_constraints(own)])
    return rows


def _saved(path: Path, subdivisions: int) -> Path:
    if world().is_root:
        import pyvista

        path.parent.mkdir(parents=True, exist_ok=True)
        pyvista.Icosphere(radius=0.5, nsub=subdivisions).save(path)
    world().barrier()
    return path


def _shedding(run: Run) -> tuple[float, float]:
    """The mean drag coefficient and the frequency, over the last two periods."""
    late = run.history["time"] > run.history["time"][-1] - 24
    time, drag, lift = (run.history[n][late] for n in ("time", "force_x_sphere", "force_y_sphere"))
    strouhal = frequency(time, lift - lift.mean(), periods=2)
    return 16 / np.pi * drag[time > time[-1] - 2 / strouhal].mean(), strouhal


def _constraints(run: Run) -> list[Row]:
    y, z = np.meshgrid((np.arange(80) - 39.5) / 80, (np.arange(40) + 0.5) / 80)
    inside = (np.hypot(y, z) < 0.5) & (y > run.case.box[1][0])
    return [leak(run, 0, y[inside], z[inside], 1), divergence(run)]
