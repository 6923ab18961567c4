"""Sources that depend on the flow, and a bulk velocity that varies, against closed forms."""

import numpy as np
import pytest

from parales import Case
from tests.matrix_free.helpers import march
from tests.solvers import started
from tests.terms.helpers import ROUTES, box


def means_at(end, case, route):
    solver = started(case, {"solver.backend": route})
    march(solver, end, 40 if route == "matrix-free" else 80)
    fields = dict(zip("uv", solver.velocity, strict=True), **solver.scalars)
    return {name: field.mean() for name, field in fields.items()}


@pytest.mark.parametrize("route", ROUTES)
def test_a_mean_gradient_reactions_and_a_sponge(route):
    scalars = {
        "b": {"source": "-4*v", "buoyancy": [0, 1]},  # N = 2
        "fuel": {"initial": 1, "source": "-fuel*fuel"},
        "ash": {"source": lambda fuel: fuel**2},
        "sponge": {"initial": 3, "source": "-2*(sponge - 1)"},
    }
    scalars = {name: scalar | {"diffusivity": 0} for name, scalar in scalars.items()}
    found = means_at(1, box(elements=2, initial={"velocity": [0, 0.1]}, scalars=scalars), route)
    wanted = {"u": 0, "v": 0.1 * np.cos(2), "b": -0.2 * np.sin(2), "fuel": 0.5, "ash": 0.5}
    assert found == pytest.approx(wanted | {"sponge": 1 + 2 * np.exp(-2)}, abs=1e-4)


def test_linear_damping_counts_in_the_step_limit():
    fluid = {"viscosity": 0, "force": ["-1000*u", 0]}
    solver = started(box(fluid=fluid, initial={"velocity": [1e-6, 0]}))
    assert solver.stable_step() < 2.79 / 1000
    assert (np.diff(march(solver, 0.05)["energy"]) <= 0).all()


def test_a_name_keeps_the_meaning_that_it_had_before_it_was_a_field():
    scalars = {
        "a": {"diffusivity": 0, "source": "v*e"},
        "e": {"diffusivity": 0, "source": lambda x, u=3.0: u + 0 * x},
    }
    case = Case.load(box(parameters={"v": 2}, scalars=scalars))
    assert case.scalars["a"].source() == 2 * np.e
    assert case.scalars["e"].source.variables == {"x"}


@pytest.mark.parametrize("route", ROUTES)
def test_a_bulk_velocity_that_varies_is_held_by_its_own_acceleration(route):
    fluid = {"viscosity": 0.1, "bulk_velocity": "1 + sin(3*t)"}
    case = box(fluid=fluid, boundary={"x": "periodic", "y": "slip"})
    solver = started(case, {"solver.backend": route})
    history, times = march(solver, 0.5, 5), np.linspace(0, 0.5, 6)
    bulk, acceleration = 1 + np.sin(3 * times), 3 * np.cos(3 * times)
    assert history["energy"] == pytest.approx(bulk**2 / 2, rel=1e-9)
    assert history["pressure_gradient"] == pytest.approx(acceleration, rel=1e-8)
    assert history["power"] == pytest.approx(bulk * acceleration, rel=1e-8)
