"""The moving mesh, which nothing that a user reads may show."""

import numpy as np
import pytest

import parales
from parales import Case, InputError
from tests.solvers import started
from tests.terms.helpers import ROUTES, box

#: A cellular flow that a uniform stream carries along.
CARRIED = ["1 + sin(x - t)*cos(y + t/2)", "-0.5 - cos(x - t)*sin(y + t/2)"]
POINTS = np.random.default_rng(0).uniform(0, 2 * np.pi, (9, 2))


def carried(changes=()):
    sections = box(
        elements=[12, 14], degree=2, initial={"velocity": CARRIED}, exact={"velocity": CARRIED}
    )
    settings = {"method.frame": [0.9, -0.4], "time.step": 0.1, "output.probes": POINTS.tolist()}
    return Case.load(sections, settings | dict(changes))


def exact(x, y, t):
    return np.array([parales.Formula(part)(x=x, y=y, t=t) for part in CARRIED])


@pytest.mark.parametrize("route", ROUTES)
def test_probes_snapshots_callbacks_and_errors_are_in_the_laboratory(route, tmp_path):
    simulation = parales.Simulation(carried({"solver.backend": route}), tmp_path / "run")
    simulation.add_callback(
        lambda flow: flow.mean(lambda x, y, u: u * np.sin(x) * np.cos(y)), column="mode"
    )
    run = simulation.run()
    probed = np.array([run.probes[name][-len(POINTS) :] for name in "uvp"])
    assert np.abs(probed[:2] - exact(*POINTS.T, 1.0)).max() < 5e-3
    stored = run.snapshot().at(POINTS)
    assert np.abs(probed - [stored[name] for name in "uvp"]).max() < 1e-12
    assert run.summary["error_l2"] < 0.02
    assert run.history["mode"][-1] == pytest.approx(np.cos(1) * np.cos(0.5) / 4, abs=1e-3)

    x, y, psi = run.snapshot().stream_function().sample(20)
    wanted = y + x / 2 + np.sin(x - 1) * np.sin(y + 0.5)
    assert np.ptp(psi - wanted) < 5e-3


def test_a_formula_stays_in_its_place():
    scalars = {"c": {"diffusivity": 0, "source": "cos(x)"}}
    solver = started(box(elements=[16, 2], degree=2, scalars=scalars, method={"frame": [2, 0]}))
    for time in np.linspace(0, 1, 21)[1:]:
        solver.advance(time)
    assert solver.scalars["c"].at(POINTS) == pytest.approx(np.cos(POINTS[:, 0]), abs=2e-3)


def test_a_run_resumes_exactly_and_starts_another_in_any_frame(tmp_path):
    whole = parales.Simulation(carried(), tmp_path / "whole").run()
    parales.Simulation(carried({"time.end": 0.5}), tmp_path / "parts").run()
    resumed = parales.Simulation(carried(), tmp_path / "parts").run()
    assert np.array_equal(resumed.probes["u"], whole.probes["u"])

    changes = {"initial": {"from_run": whole.path}, "time.end": 1.2, "method.frame": [0, 0.7]}
    later = parales.Simulation(carried(changes), tmp_path / "later").run().snapshot().at(POINTS)
    assert np.abs([later["u"], later["v"]] - exact(*POINTS.T, 1.2)).max() < 5e-3


WALLS = {"boundary.y": "wall", "initial.velocity": [2, 0, -1]}


@pytest.mark.parametrize(
    ("changes", "frame"),
    [
        ({"initial.velocity": ["2 + sin(y)", "cos(x)", -1]}, [2, 0, -1]),
        (WALLS, [1.4, 0, -0.7]),
        (WALLS | {"fluid.bulk_velocity": 1}, [0.7, 0, -0.7]),
        (WALLS | {"fluid.bulk_velocity": "1 + t"}, [0, 0, -0.7]),
        (WALLS | {"boundary.y": {"kind": "wall", "velocity": [2, 0, 0]}}, [2, 0, -0.7]),
        (WALLS | {"boundary.y": {"kind": "wall", "model": "log-law"}}, [1.8, 0, -0.9]),
        (WALLS | {"fluid.force": [0, 0, "sin(x)*y"]}, [0, 0, -0.7]),
        (WALLS | {"mesh.grading.z": "s**1.1"}, [1.4, 0, 0]),
        (WALLS | {"statistics.axes": ["z"]}, [0, 0, -0.7]),
    ],
)
def test_the_automatic_frame_follows_the_flow_unless_something_is_tied_to_position(changes, frame):
    solver = started(box(3, 2, fluid={"viscosity": 1}, method={"preset": "les"}), changes)
    assert solver.system.equation.domain.frame.tolist() == frame


def test_a_frame_that_cannot_move_is_refused():
    with pytest.raises(InputError, match="cannot move along y: it is not periodic"):
        Case.load(box(method={"frame": [0, 1]}), {"boundary.y": "wall"})
