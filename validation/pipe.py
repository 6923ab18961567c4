"""Turbulent flow in an immersed pipe at a bulk Re of 5300, against El Khoury and others' DNS."""

from pathlib import Path

import numpy as np

from parales import Case, Run
from validation.immersed import divergence, leak, pinned
from validation.rows import Row, finished, labelled

# From Flow Turbul. Combust. 91 (2013) 475: U over the bulk velocity, by the distance from the wall.
REYNOLDS_TAU = 181.05
MEAN_VELOCITY = {
    0.04: 0.4587,
    0.06: 0.625,
    0.08: 0.7439,
    0.12: 0.8885,
    0.2: 1.0194,
    0.3: 1.097,
    0.5: 1.1946,
    0.7: 1.2635,
    0.9: 1.3019,
}
SHORT = {"mesh.elements": [8, 30, 30], "time.end": 8, "statistics.start": 5, "statistics.every": 1}
OF_THE_SHORT_VERSION = {"Re_τ": 176.5}


def check(folder: Path, quick: bool) -> list[Row]:
    if quick:
        run = finished(Case.load("pipe", SHORT | {"solver.precision": "double"}), folder)
        return pinned([_friction(run), *_constraints(run)], OF_THE_SHORT_VERSION, 0.01)
    coarse = {"mesh.elements": [20, 36, 36], "time.end": 60, "statistics.start": 30}
    run, rows = finished(Case.load("pipe", coarse), folder / "spin-up"), []
    for elements, start, end in (([40, 72, 72], 80, 140), ([60, 108, 108], 160, 240)):
        changes = {"mesh.elements": elements, "time.end": end, "statistics.start": start}
        case = Case.load("pipe", changes | {"initial": {"from_run": run.path}})
        run = finished(case, folder / f"{elements[1]}-across")
        found = [_friction(run), _mean_velocity(run), *_constraints(run)]
        rows += labelled(f"{elements[1]} across", found)
    return rows


def _friction(run: Run) -> Row:
    gradient, error = (run.statistics[f"{e}history/pressure_gradient"] for e in ("", "error/"))
    found = float(np.sqrt(gradient / 2) / run.case.viscosity)
    return Row("Re_τ", found, REYNOLDS_TAU, 0.04, float(found * error / gradient / 2))


def _mean_velocity(run: Run) -> Row:
    means, errors = run.statistics, []
    depth = 1 - np.hypot(*np.ix_(means["points/y"], means["points/z"]))
    for wanted, velocity in MEAN_VELOCITY.items():
        ring = np.abs(depth - wanted) < 0.01 + 0.03 * wanted
        errors.append(np.polyfit(depth[ring] - wanted, means["mean/u"][ring], 1)[1] / velocity - 1)
    return Row("largest relative error of U(r), from y⁺ = 7", np.abs(errors).max(), 0.04, "at most")


def _constraints(run: Run) -> list[Row]:
    means = run.statistics
    drag = means["history/force_x_pipe"] / (means["history/pressure_gradient"] * 8 * np.pi)
    y, z = np.meshgrid(*[2.1 * (np.arange(300) - 149.5) / 300] * 2)
    solid = np.hypot(y, z) > 1
    return [
        Row("drag of the pipe over the pressure's push", float(drag), 1, 0.01),
        leak(run, 0, y[solid], z[solid], 2.1**2 / np.pi - 1),
        divergence(run),
    ]
