"""Wall stress, a fixed flow rate, and diffusion made implicit across thin elements."""

import numpy as np
import pytest

from tests.matrix_free.helpers import march, samples
from tests.matrix_free.test_orders import order_in_time
from tests.solvers import started

CHANNEL = {
    "mesh": {
        "box": [[0, "2*pi"], [-1, 1]],
        "elements": [8, 16],
        "degree": 2,
        "grading": {"y": "(1 + tanh(2.5*(2*s - 1))/tanh(2.5))/2"},
    },
    "fluid": {"viscosity": 0.01, "bulk_velocity": 1},
    "boundary": {"x": "periodic", "y": "wall"},
    "initial": {"velocity": ["1.5*(1 - y**2) - y*(1 - y**2)*sin(x)", "-(1 - y**2)**2*cos(x)/4"]},
    "scalars": {
        "heat": {
            "diffusivity": 0.02,
            "initial": "y",
            "boundary": {"y_min": {"value": -1}, "y_max": {"value": 1}},
        },
    },
    "time": {"end": 1},
}


@pytest.mark.parametrize("implicit", [False, True])
def test_poiseuille_flow_has_its_stress_gradient_and_heat_flux(implicit):
    solver = started(
        CHANNEL, {"initial.velocity": ["1.5*(1 - y**2)", 0], "time.implicit": implicit}
    )
    history = march(solver, 5 * solver.stable_step())
    assert history["pressure_gradient"] == pytest.approx(0.03, rel=1e-9)
    assert history["power"] == pytest.approx(history["dissipation"], rel=1e-9)
    for wall, sign in (("y_min", -1), ("y_max", 1)):
        assert history[f"force_x_{wall}"] == pytest.approx(0.03 * 2 * np.pi, rel=1e-9)
        assert history[f"heat_flux_{wall}"] == pytest.approx(sign * 0.02, rel=1e-9)
    assert solver.results()["nusselt"] == pytest.approx(1, rel=1e-9)


def test_thin_elements_do_not_set_the_step_or_change_the_answer():
    explicit, implicit = started(CHANNEL, {"time.implicit": False}), started(CHANNEL)
    assert implicit.stable_step() > 100 * explicit.stable_step()
    march(explicit, 0.25)
    history = march(implicit, 0.25, 10)
    errors = np.abs(samples(implicit) - samples(explicit))
    assert errors[:-1].max() < 2e-4
    assert errors[-1].max() < 2e-3  # the pressure answers to the stiff modes' rates of change
    assert history["divergence"].max() < 1e-10
    assert implicit.velocity[0].mean() == pytest.approx(1, abs=1e-13)


def test_implicit_diffusion_is_of_second_order():
    assert order_in_time(CHANNEL, {"time.implicit": True, "method.delta": 0}, 0.5, 16) > 1.8


def test_a_cavity_graded_to_every_wall_is_stable():
    grading = "(1 + tanh(2*(2*s - 1))/tanh(2))/2"
    case = {
        "mesh": {"box": [[0, 1], [0, 1]], "elements": 12, "grading": dict.fromkeys("xy", grading)},
        "fluid": {"reynolds": 100},
        "boundary": {"x": "wall", "y": "wall", "y_max": {"velocity": [1, 0]}},
        "time": {"end": 1},
    }
    explicit, implicit = started(case, {"time.implicit": False}), started(case)
    steps = [len(march(solver, 1.5)["energy"]) for solver in (explicit, implicit)]
    assert steps[1] < steps[0] / 5
    assert samples(implicit)[:2] == pytest.approx(samples(explicit)[:2], abs=1e-3)
