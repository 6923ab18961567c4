"""Flows round bodies against closed forms."""

from math import log, pi

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import trapezoid

from tests.bodies.helpers import last_row, rows_until, stream
from tests.solvers import started
from validation.immersed_laminar import FLOWS, couette

DISC = "hypot(x - 0.03, y + 0.02) - 0.4"


@pytest.mark.parametrize(("title", "across"), list(zip(FLOWS, (8, 14, 10), strict=True)))
def test_couette_and_poiseuille_flows(title, across):
    flow, ratio = FLOWS[title]
    row = last_row(flow(across, (0.21, 0.67)))
    assert ratio(row) == approx(1, abs=0.015)
    assert row["divergence"] < 1e-12
    assert row["power"] == approx(row["dissipation"], rel=0.01)


@pytest.mark.parametrize(
    "changes",
    [
        {"mesh.degree": 2},
        {"mesh.degree": 2, "mesh.continuity": 0},
        {"time.scheme": "generalized-alpha"},
        {"time.implicit": True, "time.step": 0.004, "time.end": 0.6},
        {"solver.precision": "single"},
    ],
    ids=str,
)
def test_other_spaces_and_schemes(changes):
    row = last_row(couette(5, (0.3, 0.1)), {"time.end": 0.15} | changes)
    assert -row["torque_z_inner"] == approx(16 * pi / 3, rel=0.03)


@pytest.mark.parametrize("height", [0.3, 0.25, 0.41])
def test_a_belt_along_the_mesh_gives_the_exact_shear_wherever_it_lies(height):
    row = last_row({
        "mesh": {"box": [[0, 1], [0, 1]], "elements": [2, 4]},
        "fluid": {"viscosity": 1},
        "boundary": {"x": "periodic", "y_min": "slip", "y_max": "wall"},
        "bodies": {"belt": {"shape": f"y - {height}", "velocity": [1, 0]}},
        "initial": {"velocity": [f"(1 - y)/{1 - height}", 0]},
        "time": {"end": 0.5},
    })  # fmt: skip
    assert -row["force_x_belt"] == approx(1 / (1 - height), rel=1e-3)
    assert row["force_x_y_max"] == approx(1 / (1 - height), rel=1e-3)


def test_the_torque_leaves_out_the_inertia_of_the_fluid_inside():
    """Under Ω = t, the torque in the gap is 16πν Ω/3, plus the share of the gap's own inertia."""
    case = couette(8, (0, 0)).replace({"initial.velocity": [0, 0], "time.end": 0.6})
    row = last_row(case, {"bodies.inner.velocity": ["-y*t", "x*t"]})
    inertia = 2 * pi * (16 * log(2) - 12 + 15 / 4) / 9  # ∫ u² dA for Ω = 1; the core's is π/2
    assert -row["torque_z_inner"] == approx(0.6 * 16 * pi / 3 + inertia, rel=0.02)


def test_conduction_between_cylinders():
    changes = {
        "scalars.c": {"diffusivity": 1, "initial": "1 - log(max(hypot(x, y), 1))/log(2)"},
        "bodies.inner.scalars": {"c": 1},
        "bodies.outer.scalars": {"c": 0},
    }
    row = last_row(couette(8, (0, 0)), changes)
    assert row["c_flux_inner"] == approx(1 / log(2), rel=0.015)
    assert row["c_flux_outer"] == approx(-0.5 / log(2), rel=0.015)
    assert row["c_mean"] == approx(0.5 / log(2) - 1 / 3, rel=0.015)  # over the gap alone


@pytest.mark.parametrize(
    "gravity",
    [
        {"fluid.force": [0, -10]},
        {"scalars.c": {"diffusivity": 0.01, "initial": 5, "buoyancy": [0, -2]}},
    ],
)
def test_archimedes_force_in_a_fluid_that_stays_at_rest(gravity):
    still = {"boundary": {"x": "wall", "y": "wall"}, "initial": {}, "time.end": 0.1}
    row = last_row(stream(a={"shape": DISC}), still | gravity)
    assert row["force_y_a"] == approx(10 * pi * 0.4**2, rel=0.02)
    assert row["energy"] < 1e-25


def test_a_body_across_the_seams_feels_what_one_in_the_middle_does():
    array = {"boundary": {"x": "periodic", "y": "periodic"}, "initial": {}, "fluid.force": [1, 0.3]}
    spinning = {"shape": DISC, "velocity": ["-y - 0.02", "x - 0.03"]}
    middle = last_row(stream(a=spinning), array)
    corner = last_row(stream(a=spinning), array | {"mesh.box": [[0, 2], [-2, 0]]})
    for name in ("force_x_a", "force_y_a", "torque_z_a", "energy"):
        assert corner[name] == approx(middle[name], rel=2e-3)


def test_the_drag_of_an_array_balances_the_force_on_the_fluid_alone():
    array = {"boundary": {"x": "periodic", "y": "periodic"}, "initial": {}, "fluid.viscosity": 1}
    row = last_row(stream(a={"shape": DISC}), array | {"fluid.force": [1, 0], "time.end": 1.5})
    assert row["force_x_a"] == approx(4 - pi * 0.4**2, rel=0.005)


def test_nothing_passes_through_and_the_budget_closes():
    solver = started(stream(elements=32, a={"shape": DISC}), {"fluid.viscosity": 0.01})
    rows_until(solver, 2.0)
    history = rows_until(solver, 2.5)
    across = np.stack([np.full(80, 0.03), np.linspace(-0.415, 0.375, 80)], -1)
    assert abs(solver.velocity[0].at(across).mean()) < 0.005
    gain = trapezoid(history["power"] - history["dissipation"], history["time"])
    change = history["energy"][-1] - history["energy"][0]
    assert abs(change - gain) < 0.01 * trapezoid(history["dissipation"], history["time"])


def test_a_body_does_not_shorten_the_step():
    still = {"boundary": {"x": "wall", "y": "wall"}, "initial": {}}
    steps = [started(stream(**b), still).stable_step() for b in ({}, {"a": {"shape": DISC}})]
    assert steps[0] == steps[1]


def test_a_fast_flow_takes_no_more_steps_between_bodies_than_between_walls():
    walls = {
        "mesh": {"box": [[0, 4], [-1, 1]], "elements": [32, 16]},
        "fluid": {"viscosity": 1e-3, "bulk_velocity": 1},
        "boundary": {"x": "periodic", "y": "wall"},
        "initial": {"velocity": ["1.5*(1 - y**2)", 0]},
        "time": {"end": 8},
    }
    slabs = {"mesh.box": [[0, 4], [-1.3125, 1.3125]], "mesh.elements": [32, 21]}
    slabs |= {"boundary.y": "slip", "bodies.a.shape": "1 - abs(y)"}
    counts = [len(rows_until(started(walls, changes), 8)["time"]) for changes in ({}, slabs)]
    assert counts[1] <= counts[0]
