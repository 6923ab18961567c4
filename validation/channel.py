"""Turbulent channel flow at a bulk Re of 2793, against Moser, Kim and Mansour's DNS."""

from pathlib import Path

import numpy as np

from parales import Case, Run
from parales.analysis.averages import read_averages
from parales.analysis.wall_units import wall_units
from validation.rows import Row, finished

# From Phys. Fluids 11 (1999) 943: the mean velocity U⁺ by y⁺, and the peak of the rms u′⁺.
REYNOLDS_TAU, PEAK_RMS = 178.1, 2.658
MEAN_VELOCITY = {
    1.928: 1.915,
    3.423: 3.363,
    5.338: 5.113,
    7.670: 6.989,
    10.41: 8.774,
    13.56: 10.31,
    17.10: 11.55,
    21.03: 12.52,
    30.02: 13.87,
    40.43: 14.75,
    52.17: 15.42,
    65.12: 15.99,
    79.16: 16.52,
    102.0: 17.20,
    126.4: 17.76,
    152.0: 18.15,
    169.4: 18.28,
}
#: The paper's δ, and the one that docs/performance.md advises.
DELTAS = (1, 0.25)


def check(folder: Path, quick: bool) -> list[Row]:
    if quick:
        return _stays_turbulent(folder)
    single = {"solver.precision": "single"}
    coarse = {"mesh.elements": 24, "time.end": 80, "statistics.start": 50}
    fine = {"mesh.elements": 48, "time.end": 320, "statistics.start": 120}
    spin_up = finished(Case.load("channel", single | coarse), folder / "spin-up")
    case = Case.load("channel", single | fine | {"initial.from_run": spin_up.path})
    rows = []
    for delta in DELTAS:
        run = finished(case.replace({"method.delta": delta}), folder / f"delta-{delta}")
        rows += [r._replace(quantity=f"δ = {delta}: {r.quantity}") for r in _against_dns(run)]
    return rows


def _against_dns(run: Run) -> list[Row]:
    wall = wall_units(read_averages(run.path), run.case)
    profile = wall.columns
    y_plus, u_plus = np.transpose(list(MEAN_VELOCITY.items()))
    inner = np.interp(y_plus, profile["y_plus"], profile["u_plus"]) / u_plus
    outer = np.interp(y_plus / REYNOLDS_TAU, profile["y_over_h"], profile["u_plus"]) / u_plus
    outer *= wall.reynolds_tau / REYNOLDS_TAU  # from wall units to those of the bulk velocity
    stress = profile["viscous_stress_plus"] - profile["uv_plus"]
    gap = np.abs(stress - (1 - profile["y_over_h"])).max()
    return [
        Row("Re_τ", wall.reynolds_tau, REYNOLDS_TAU, 0.03),
        Row("largest relative error of U(y)", np.abs(outer - 1).max(), 0.03, "at most"),
        Row("largest relative error of U⁺(y⁺)", np.abs(inner - 1).max(), 0.03, "at most"),
        Row("peak u′⁺", np.sqrt(profile["uu_plus"].max()), PEAK_RMS, 0.08),
        Row("largest gap of the total stress from 1 - y/h", gap, 0.03, "at most"),
        _drag_balance(run),
    ]


def _stays_turbulent(folder: Path) -> list[Row]:
    changes = {"mesh.elements": [12, 14, 13], "time.end": 30, "statistics.start": 20}
    run = finished(Case.load("channel", changes), folder)
    wall = wall_units(read_averages(run.path), run.case)
    return [  # Laminar flow has Re_τ = 92, and no Reynolds stress.
        Row("Re_τ", wall.reynolds_tau, 140, "at least"),
        Row("peak Reynolds shear stress", -wall.columns["uv_plus"].min(), 0.5, "at least"),
        _drag_balance(run),
    ]


def _drag_balance(run: Run) -> Row:
    means = run.statistics
    drag = means["history/force_x_y_min"] + means["history/force_x_y_max"]
    push = means["history/pressure_gradient"] * np.diff(run.case.box).prod()
    return Row("drag of the walls over the pressure's push", float(drag / push), 1, 1e-4)
