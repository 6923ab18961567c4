"""Forces and sources that depend on the flow, against closed forms, at default settings."""

from functools import partial

import numpy as np
import pytest

from parales import Case, Simulation
from parales.stepping.sources import SourceCheck
from tests.solvers import started
from tests.warnings.helpers import BOTH_ROUTES, SQUARE, STILL, only, run_with_scalars


@pytest.fixture
def run(tmp_path):
    return partial(run_with_scalars, tmp_path)


@pytest.mark.parametrize(
    ("source", "initial", "end", "exact"),
    [
        (lambda c: 0.25, 0, 2, lambda t: t / 4),
        ("c < 0.5", 0, 100, lambda t: np.minimum(t, 0.5)),
        ("c < 300.5", 300, 100, lambda t: 300 + np.minimum(t, 0.5)),
        (lambda c: 1.0 * (c < 0.5), 0, 2, lambda t: np.minimum(t, 0.5)),
        (
            "1 - 10*max(c - 1, 0)",
            0,
            5,
            lambda t: np.minimum(t, 1.1 - np.exp(10 - 10 * t.clip(1)) / 10),
        ),
        ("-sqrt(max(c, 0))", 1, 5, lambda t: np.maximum(1 - t / 2, 0) ** 2),
    ],
)
def test_a_source_with_a_threshold(run, source, initial, end, exact):
    history = run(end, {}, c=(source, initial)).history
    wanted = exact(history["time"])
    assert history["c_mean"] == pytest.approx(wanted, abs=0.02 * np.ptp(wanted))


@BOTH_ROUTES
def test_a_force_that_cuts_out(run, backend):
    result = run(3, {"fluid.force": ["u < 0.1", 0], "solver.backend": backend})
    assert result.history["energy"][-1] == pytest.approx(0.005, rel=0.02)
    assert result.summary["warnings"] == []


def test_a_scalar_that_is_the_clock_of_another(run):
    history = run(30, {}, a=(1, 0), b=("cos(a)", 0)).history
    assert history["b_mean"] == pytest.approx(np.sin(history["time"]), abs=0.02)


def test_three_scalars_in_a_ring(run):
    final = run(8, {}, a=("-b", 1), b=("-c", 0), c=("-a", 0)).history["a_mean"][-1]
    assert final == pytest.approx((np.exp(-8) + 2 * np.exp(4) * np.cos(4 * 3**0.5)) / 3, rel=0.02)


def test_buoyancy_as_a_formula_gives_internal_waves(run):
    wave = ["1e-3*sin(2*pi*x)*cos(pi*y)", "-2e-3*cos(2*pi*x)*sin(pi*y)"]
    changes = {"fluid": {"viscosity": 0, "force": [0, "T - y"]}, "initial.velocity": wave}
    changes |= {"mesh.elements": 8, "mesh.degree": 2, "boundary.y": "slip"}
    history = run(15, changes, T=(0, "y")).history
    exact = np.cos(np.sqrt(0.8) * history["time"]) ** 2
    assert history["energy"] / history["energy"][0] == pytest.approx(exact, abs=0.02)


def test_a_source_that_stands_while_the_mesh_moves_with_the_stream(run):
    changes = {"mesh.elements": [32, 4], "initial.velocity": [1, 0], "method.frame": [1, 0]}
    history = run(5, changes, c=("exp(-((x - 0.5)/0.1)**2)", 0)).history
    assert history["c_max"][-1] == pytest.approx(0.5 * np.sqrt(np.pi), rel=0.02)


@BOTH_ROUTES
def test_gravity_that_varies_with_height_leaves_an_outflow_alone(run, backend):
    faces = {"x_min": {"kind": "inflow", "velocity": [1, 0]}, "x_max": "outflow", "y": "slip"}
    changes = {"boundary": faces, "initial.velocity": [1, 0], "fluid.force": [0, "-1 - y"]}
    changes |= {"solver.backend": backend, "time.max_step": 0.2}
    assert run(1, changes).history["energy"] == pytest.approx(0.5, rel=1e-8)


def test_a_shaken_box_stays_at_rest_over_thin_elements(run):
    changes = {"boundary": {"x": "wall", "y": "wall"}, "mesh.grading.y": "(1 - cos(pi*s))/2"}
    changes |= {"mesh.elements": 8, "fluid": {"viscosity": 0.02, "force": ["cos(5*t)", 0]}}
    assert run(0.5, changes).history["energy"].max() < 1e-25


def test_a_fixed_step_that_passes_a_threshold_warns(run):
    only(run(2, {"time.step": 0.4}, c=("c < 0.5", 0)).summary["warnings"], "the formula c < 0.5")
    assert run(2, {"time.step": 0.1}, c=("c*(1 - c)", 0.1)).summary["warnings"] == []


def test_a_run_resumes_with_the_same_steps(tmp_path):
    changes = {"scalars.c": {"diffusivity": 0, "source": "c < 0.5 + sin(2*pi*x)/9"}, "time.end": 1}
    case = Case.load(SQUARE, STILL | changes)
    whole = Simulation(case, tmp_path / "whole").run().history
    broken = Simulation(case, tmp_path / "broken")
    broken.add_callback(lambda flow: flow.step % 9 == 8 and flow.stop())
    while (result := broken.run()).status != "finished":
        pass
    assert len(whole["time"]) > 18
    assert np.array_equal(result.history["c_variance"], whole["c_variance"])


def test_the_force_on_a_body_in_an_oscillating_flow(run):
    changes = {"mesh.elements": 12, "bodies.rod.shape": "hypot(x - 0.5, y - 0.5) - 0.2"}
    changes |= {"fluid": {"viscosity": 1e-3, "force": ["0.01*cos(6*t)", 0]}}
    histories = (run(3, changes | {"time.max_step": step}).history for step in ("auto", 0.004))
    found, wanted = (np.ptp(own["force_x_rod"][own["time"] > 1.8]) for own in histories)
    assert found == pytest.approx(wanted, rel=0.02)


@pytest.mark.parametrize(
    ("source", "plain"),
    [
        ("-c*sqrt(u**2 + v**2)/(1 + x**2)", True),
        ("sin(t)*c*(1 - c) - abs(u)*c**2", True),
        ("c**3*u", False),
        ("-sqrt(c + 1)", False),
        ("1/(1 + c**2)", False),
        ("max(c - 1, 0)", False),
    ],
)
def test_only_low_powers_may_go_unchecked(source, plain):
    changes = {"mesh.elements": 4, "scalars.c": {"diffusivity": 0.1, "source": source}}
    case = Case.load("taylor-green", changes)
    assert SourceCheck(case, started(case)).are_plain is plain
