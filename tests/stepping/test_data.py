"""Data that vary in time: a uniform scalar integrates its source, so the answer is known."""

from math import erf, exp, pi, sin, sqrt

import numpy as np
import pytest

from parales import Case, Simulation
from tests.stepping.laminar import history
from tests.warnings.helpers import BOTH_ROUTES, FAULTS, only, warnings_of

STILL = {
    "mesh": {"box": [[0, 1], [0, 1]], "elements": 4},
    "fluid": {"viscosity": 1e-9},
    "boundary": {"x": "periodic", "y": "periodic"},
    "scalars": {"c": {"diffusivity": 0}},
}


def integrated(source, end, changes=None):
    return history(STILL, {"scalars.c.source": source, "time.end": end} | (changes or {}))


@pytest.mark.parametrize(
    ("source", "end", "integral"),
    [
        ("abs(t - 7.3) < 1e-4", 1e4, 2e-4),
        ("exp(-((t - 613.7)/1e-3)**2)", 1e4, 1e-3 * sqrt(pi)),
        ("sech(500*(t - 3.3))", 1e3, pi / 500),
        ("tanh(100*(t - 77)) - tanh(100*(t - 77.1))", 1e3, 0.2),
        ("max(0, 1 - 1000*abs(t - 41))", 500, 1e-3),
        ("sin(t) > cos(1e-3)", 20, 6e-3),
        ("t - floor(t) < 1e-4", 5, 5e-4),
        ("sign(sin(2*pi*t))", 4.25, 0.25),
        ("(t < 0.1)*cos(200*t)", 1e3, sin(20) / 200),
        ("(x < 0.25)*(y > 0.75)*(5 < t < 5.001)", 100, 1e-3 / 16),
        ("t > 0", 3, 3),
        ("sqrt(t)", 9, 18),
        ("exp(-t/1e-3)", 100, 1e-3),
        (lambda t: 1.0 if 10.2 < t < 10.7 else 0.0, 200, 0.5),
        (lambda t, x: np.cos(40 * t) * 2 * x, 1, sin(40) / 40),
        (lambda t: exp(-(((t - 9) / 0.01) ** 2)), 20, 0.01 * sqrt(pi) * erf(900)),
    ],
)
def test_no_pulse_is_missed_and_none_takes_many_steps(source, end, integral):
    found = integrated(source, end)
    assert found["c_mean"][-1] == pytest.approx(integral, rel=2e-3)
    assert len(found["time"]) < 600


def test_a_run_that_is_meant_never_to_end_resolves_its_data(tmp_path):
    simulation = Simulation(
        Case.load(STILL, {"scalars.c.source": "cos(2*pi*t)", "time.end": 2**20}), tmp_path
    )
    simulation.add_callback(lambda flow: flow.stop(), times=[1.25])
    assert simulation.run().history["c_mean"][-1] == pytest.approx(1 / (2 * pi), rel=1e-4)


def test_a_travelling_spot_is_followed():
    spot = "exp(-((x - t)**2 + (y - 0.5)**2)/0.02**2)"
    found = integrated(spot, 1, {"mesh.elements": 32})
    assert np.diff(found["time"]).max() < 0.6 / 32


@BOTH_ROUTES
def test_a_reaction_that_takes_off_and_saturates(backend):
    changes = {"scalars.c.initial": 1e-3, "solver.backend": backend}
    found = integrated("5*c*(1 - c)", 3, changes)
    assert found["c_mean"] == pytest.approx(1 / (1 + 999 * np.exp(-5 * found["time"])), abs=5e-3)


def test_a_step_is_taken_again_when_a_drag_sets_in_within_it():
    changes = {"initial.velocity": [1e-3, 0], "fluid.force": ["-1000*(c > 1)*u", 0]}
    found = integrated(1, 3, changes)
    assert np.diff(found["energy"]).max() <= 1e-18
    assert found["energy"][found["time"] > 1.02].max() < 1e-12


@BOTH_ROUTES
def test_a_flow_rate_that_jumps_is_met_at_once(backend):
    changes = {"fluid.bulk_velocity": "1 + (t > 0.1)", "solver.backend": backend}
    found = integrated(0, 0.2, changes | {"time.max_step": 0.05})
    assert found["energy"] == pytest.approx(np.where(found["time"] > 0.1, 2, 0.5), rel=1e-7)


def test_a_wall_force_under_implicit_diffusion_balances_the_momentum(tmp_path):
    changes = {"time.end": 2, "time.implicit": True}
    simulation = Simulation(Case.load(FAULTS / "oscillating-wall-force.toml", changes), tmp_path)
    means = []
    simulation.add_callback(lambda flow: means.append(flow.mean(lambda u: u)))
    found = simulation.run().history
    force, lost = found["force_x_y_min"], -0.2 * np.diff(means) / found["dt"][1:]
    assert lost == pytest.approx((force[1:] + force[:-1]) / 2, abs=0.01 * force.max())


def test_a_fixed_step_lands_on_switches_and_warns_of_what_it_cannot_resolve(tmp_path):
    def warnings(source, step):
        changes = {"scalars.c.source": source, "time.end": 2, "time.step": step}
        return [text for text in warnings_of(STILL, changes, tmp_path) if "time.step =" in text]

    found = integrated("0.23 < t < 0.27", 2, {"time.step": 0.5})
    assert found["c_mean"][-1] == pytest.approx(0.04)
    assert "sin(50*t)" in only(warnings("sin(50*t)", 0.1), "does not resolve")
    assert only(warnings("exp(-((t - 1.03)/0.001)**2)", 0.1), "does not resolve")
    assert not warnings("sin(5*t) + (t > 1.03) + abs(t - 0.5)", 0.1)


@pytest.mark.parametrize("changes", [{}, {"time.scheme": "generalized-alpha"}, {"time.step": 0.05}])
def test_a_run_resumes_bit_for_bit_on_a_switch_and_after_one(tmp_path, changes):
    wall = {"boundary.y_min.velocity": ["0.05*(t > 0.2)*cos(3*t)", 0], "time.end": 0.35}
    case = Case.load(FAULTS / "oscillating-wall-force.toml", wall | changes | {"mesh.degree": 1})
    runs = []
    for name, stops in (("whole", False), ("parts", True)):
        simulation = Simulation(case, tmp_path / name)
        simulation.add_callback(lambda flow, s=stops: s and flow.stop(), times=[0.2, 0.25])
        for _ in range(1 + 2 * stops):
            result = simulation.run()
        runs.append(result)
    assert runs[1].status == "finished"
    for column, values in runs[0].history.items():
        assert np.array_equal(runs[1].history[column], values), column
