"""Rotation, against the closed forms of an Ekman layer and an inertial wave."""

import numpy as np
import pytest

from parales import Case, InputError, Simulation
from tests.matrix_free.helpers import march
from tests.solvers import started
from tests.terms.helpers import ROUTES


def ekman_layer(count):
    spiral = ["1 - exp(-z)*cos(z)", "exp(-z)*sin(z)", 0]
    return {
        "mesh": {"box": [[0, 8], [0, 8], [0, 4]], "elements": [1, 1, count]},
        "fluid": {"viscosity": 0.05, "rotation": [0, 0, 0.05], "force": [0, 0.1, 0]},
        "boundary": {"x": "periodic", "y": "periodic", "z": {"kind": "wall", "velocity": spiral}},
        "initial": {"velocity": spiral},
        "exact": {"velocity": spiral},
    }


def inertial_wave(count):
    phase = "x + z - sqrt(2)*0.5*t"
    wave = [f"cos({phase})/sqrt(200)", f"sin({phase})/10", f"-cos({phase})/sqrt(200)"]
    return {
        "mesh": {"box": [[0, "2*pi"]] * 3, "elements": [count, 1, count]},
        "fluid": {"viscosity": 0, "rotation": [0, 0, 0.5]},
        "boundary": dict.fromkeys("xyz", "periodic"),
        "initial": {"velocity": wave},
        "exact": {"velocity": wave},
    }


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("flow", [ekman_layer, inertial_wave])
def test_the_error_falls_at_order_k_plus_one(flow, degree, route):
    errors = []
    for count in (8, 16):
        changes = {"mesh.degree": degree, "solver.backend": route, "time.implicit": False}
        solver = started(flow(count), changes | {"time.end": 0.24})
        march(solver, 0.24, 24 if route == "matrix-free" else 8)
        errors.append(solver.results()["error_l2"])
    assert np.log2(errors[0] / errors[1]) > degree + 0.8


@pytest.mark.parametrize("route", ROUTES)
def test_the_automatic_step_resolves_an_inertial_oscillation(route):
    case = {
        "mesh": {"box": [[0, 100]] * 2, "elements": 2},
        "fluid": {"viscosity": 0, "rotation": [0, 0, 1]},
        "boundary": dict.fromkeys("xy", "periodic"),
        "initial": {"velocity": [0.1, 0]},
        "time": {"end": 1000},
        "solver": {"backend": route},
    }
    solver = started(case)
    march(solver, 2.0)
    turned = [field.mean() for field in solver.velocity]
    assert turned == pytest.approx([0.1 * np.cos(4), -0.1 * np.sin(4)], abs=2e-4)


def test_a_plane_flow_cannot_rotate_about_an_axis_in_its_plane():
    with pytest.raises(InputError, match="only about z"):
        Case.load("cavity", {"fluid.rotation": [1, 0, 0]})


def test_a_manufactured_force_allows_for_the_rotation(tmp_path):
    stream = [1, 2, 3]
    case = Case.load(
        {
            "mesh": {"box": [[0, 1]] * 3, "elements": 2},
            "fluid": {"viscosity": 0, "rotation": [0.3, -0.2, 0.5], "force": "manufactured"},
            "boundary": dict.fromkeys("xyz", "periodic"),
            "initial": {"velocity": stream},
            "exact": {"velocity": stream},
            "time": {"end": 0.5},
        }
    )
    assert Simulation(case, tmp_path).run().summary["error_l2"] < 1e-12
