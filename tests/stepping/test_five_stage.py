"""The five-stage scheme: its coefficients, where it is chosen, and that it agrees with RK4."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from parales.matrix_free import five_stage
from tests.matrix_free.helpers import coefficients, march
from tests.solvers import started

AUTO = {"time.scheme": "auto", "method.delta": 0.2, "mesh.degree": 1}
CHANNEL = AUTO | {
    "mesh.elements": [12, 16, 10],
    "mesh.grading": {"y": "(1 + tanh(2.6*(2*s - 1))/tanh(2.6))/2"},
    "initial.random.rms": 0.3,
    "method.subgrid": "none",
    "method.frame": "fixed",
}
HEAT = {"scalars.T": {"diffusivity": 1e-3, "initial": "sin(x)*y"}}


@pytest.fixture
def taken(monkeypatch):
    """The times at which five-stage steps began."""
    times, step = [], five_stage.five_stage_step

    def counted(system, start, *rest):
        times.append(start)
        step(system, start, *rest)

    monkeypatch.setattr(five_stage, "five_stage_step", counted)
    return times


def test_the_stages_have_the_amplification_that_the_step_limit_assumes():
    z, state, by_model = Polynomial([0, 1]), 1, 0
    for a, b in zip(five_stage._A, five_stage._B, strict=True):
        state, by_model = 1 + z * (b + a * state), b * five_stage.MODEL_WEIGHT + a * z * by_model
    assert state.coef == pytest.approx(five_stage.AMPLIFICATION.r)
    assert by_model.trim().coef == pytest.approx(five_stage.AMPLIFICATION.q)


def test_the_vortex_takes_fewer_steps_to_the_same_history(taken):
    settings = AUTO | {"mesh.elements": 16}
    fast = march(started("taylor-green", settings), 4)
    solver = started("taylor-green", settings | {"time.scheme": "rk4"})
    plain = march(solver, 4)
    assert len(taken) >= len(fast["energy"]) - 2
    assert len(fast["energy"]) < 0.8 * len(plain["energy"])
    assert fast["energy"][-1] == pytest.approx(plain["energy"][-1], rel=2e-3)
    assert fast["dissipation"][-1] == pytest.approx(plain["dissipation"][-1], rel=0.05)
    assert fast["divergence"].max() < 1e-13


@pytest.mark.parametrize("scalars", [{}, HEAT])
def test_a_channel_with_implicit_walls_follows_rk4_and_resumes_exactly(taken, scalars):
    solver, plain = (
        started("channel", CHANNEL | scalars | {"time.scheme": s}) for s in ("auto", "rk4")
    )
    march(solver, 1)
    resumed = started("channel", CHANNEL | scalars)
    state = solver.state()
    assert "implicit_time" in state.numbers
    state.fields = {
        name: type(field)(resumed.space, field.kinds, field.coefficients)
        for name, field in state.fields.items()
    }
    resumed.start(state)
    found, wanted = march(solver, 2), march(plain, 2)
    assert sum(time >= 1 for time in taken) > len(found["energy"]) / 2
    for column in ("energy", "force_x_y_min", *["T_variance"] * len(scalars)):
        assert found[column][-1] == pytest.approx(wanted[column][-1], rel=0.02)
    assert solver.velocity[0].mean() == pytest.approx(1, abs=1e-13)
    assert found["divergence"].max() < 1e-11
    march(resumed, 2)
    assert np.array_equal(coefficients(resumed), coefficients(solver))


@pytest.mark.parametrize("viscosity", [0, 1e-3])
def test_a_laminar_vortex_in_a_stream_is_left_to_rk4(taken, viscosity):
    case = {
        "mesh": {"box": [[0, "2*pi"]] * 2, "elements": 16},
        "fluid": {"viscosity": viscosity},
        "boundary": {"x": "periodic", "y": "periodic"},
        "initial": {"velocity": ["1 + 0.2*sin(x)*cos(y)", "-0.2*cos(x)*sin(y)"]},
        "time": {"end": 3},
    }
    march(started(case, AUTO), 3)
    assert not taken
