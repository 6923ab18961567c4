"""Hundreds of default steps, on noise in a stream, which excites every mode at the top speed."""

import numpy as np
import pytest

from parales.matrix_free.runge_kutta import RungeKutta
from tests.solvers import started

GRADED = {"boundary.y": "wall", "mesh.grading": {"y": "(1 + tanh(2.5*(2*s - 1))/tanh(2.5))/2"}}


def noise_in_a_stream(changes, stream):
    case = {
        "mesh": {"box": [[0, 1], [0, 1]], "elements": 6},
        "fluid": {"viscosity": 1e-6},
        "boundary": {"x": "periodic", "y": "periodic"},
        "initial": {
            "velocity": [f"{u} + 1e-3*sin({997 + u}*x*y + {83 * u}*x)" for u in stream],
        },
        "time": {"end": 1},
    }
    return started(case, changes)


def energies(solver, steps=300):
    found = [solver.diagnostics()["energy"]]
    for _ in range(steps):
        solver.advance(solver.time + solver.stable_step())
        found.append(solver.diagnostics()["energy"])
    return np.array(found)


@pytest.mark.parametrize("degree", [1, 2, 3, 4, 5])
@pytest.mark.parametrize(("scheme", "delta"), [("rk4", 1), ("rk4", 0), ("auto", 0.1)])
def test_the_default_step_allows_no_growth(degree, scheme, delta):
    changes = {"mesh.degree": degree, "time.scheme": scheme, "method.delta": delta}
    energy = energies(noise_in_a_stream(changes, (1, 0 if degree % 2 else 0.7)))
    assert np.diff(energy[::10]).max() <= 1e-14


@pytest.mark.parametrize("delta", [0.05, 0.2, 0.5])
@pytest.mark.parametrize(
    "changes", [{}, {"fluid.viscosity": 3e-3}, GRADED | {"fluid.viscosity": 1e-3}]
)
def test_five_stages_allow_no_growth(monkeypatch, delta, changes):
    monkeypatch.setattr(RungeKutta, "_five_stages_are_accurate", lambda *_: True)
    changes = changes | {"time.scheme": "auto", "method.delta": delta}
    energy = energies(noise_in_a_stream(changes, (1, 0)))
    assert np.diff(energy[::10]).max() <= 1e-14


@pytest.mark.parametrize("viscosity", [1e-6, 0.02, 0.04])
def test_five_stages_allow_no_growth_of_violent_noise(monkeypatch, viscosity):
    """The more viscous flows take three projections a step, and the first would not bear that."""
    monkeypatch.setattr(RungeKutta, "_five_stages_are_accurate", lambda *_: True)
    case = {
        "mesh": {"box": [[0, "2*pi"]] * 3, "elements": 12},
        "fluid": {"viscosity": viscosity},
        "boundary": dict.fromkeys("xyz", "periodic"),
        "initial": {"random": {"spectrum": "k**2", "rms": 1}},
        "method": {"delta": 0.05},
        "time": {"scheme": "auto", "end": 1, "cfl": 1},
    }
    assert np.diff(energies(started(case), 30)).max() < 0
