"""Time steps: their order, the energy budget, and restarts."""

import numpy as np
import pytest

from parales import Case, SolverError
from tests.assembled.helpers import ALPHA, SAMPLES, assert_same, observed, stepped
from tests.solvers import started

pytestmark = pytest.mark.petsc

PETSC = {"solver.backend": "petsc"}


@pytest.mark.parametrize("name", SAMPLES)
def test_energy_changes_by_power_less_dissipation(name):
    solver = started(Case.load(*SAMPLES[name]), ALPHA | PETSC)
    energies = []
    for step in (1, 2, 3):
        solver.advance(1e-5 * step)
        energies.append(solver.diagnostics())
    rate = (energies[2]["energy"] - energies[0]["energy"]) / 2e-5
    assert rate == pytest.approx(energies[1]["power"] - energies[1]["dissipation"], rel=1e-5)


def test_second_order_with_boundary_data_that_vary_in_time():
    wave = ["1 + sin(x - 3*t)*cos(y)", "-cos(x - 3*t)*sin(y)"]
    case = {
        "mesh": {"box": [[0, 1], [0, 1]], "elements": 4, "degree": 2},
        "fluid": {"reynolds": 50, "force": "manufactured"},
        "boundary": {axis: {"kind": "inflow", "velocity": wave} for axis in "xy"},
        "initial": {"velocity": wave},
        "method": {"delta": 0, "walls": "strong"},
        "time": {"end": 1},
        "exact": {"velocity": wave},
    }
    a, b, c = (stepped(case, steps=n, step=0.4 / n).blocks for n in (8, 16, 32))
    assert np.log2(np.linalg.norm(a - b) / np.linalg.norm(b - c)) == pytest.approx(2, abs=0.2)


def test_a_restart_carries_on_to_the_tolerance():
    whole, first = (stepped(Case.load(*SAMPLES["bent duct"]), steps=n) for n in (4, 2))
    state = first.state()
    state.fields = {name: field.copy() for name, field in state.fields.items()}
    first.advance(1.0e-1)  # so that all it remembers is wrong
    first.start(state)
    for step in (3, 4):
        first.advance(0.02 * step)
    assert (
        first.step == 4
        and first.results()["newton_iterations"] > state.numbers["newton_iterations"]
    )
    assert_same(observed(first), observed(whole), 1e-9)


def test_a_stratified_fluid_stays_at_rest():
    held = {"y_min": {"value": 0}, "y_max": {"value": 1}}
    case = {
        "mesh": {"box": [[0, 1], [0, 1]], "elements": 6, "grading": {"y": "s**1.5"}},
        "fluid": {"reynolds": 1000},
        "boundary": {"x": "wall", "y": "wall"},
        "scalars": {
            "b": {"diffusivity": 1e-3, "initial": "y", "buoyancy": [0, 5], "boundary": held}
        },
        "time": {"end": 1},
    }
    solver = stepped(case, PETSC | {"solver.tolerance": 1e-8}, steps=10, step=0.1)
    assert np.abs(solver.blocks[:2]).max() < 1e-12


def test_the_adaptive_step_follows_the_speed_and_its_limits():
    stream = {"mesh.elements": 10, "initial.velocity": [2, 0], "time.end": 100} | PETSC
    case = {"mesh": {"box": [[0, 1], [0, 1]]}, "fluid": {"reynolds": 10}}
    case["boundary"] = {"x": "periodic", "y": "slip"}
    assert started(case, stream | {"time.cfl": 0.5}).stable_step() == pytest.approx(0.025, 1e-5)
    assert started(case, stream | {"time.max_step": 0.01}).stable_step() == 0.01
    assert started(case, stream | {"initial.velocity": [0, 0]}).stable_step() == 1


def test_a_step_that_fails_says_where_and_leaves_the_state():
    solver = started(Case.load(*SAMPLES["annulus"]), {"solver.max_iterations": 1})
    before = solver.blocks.copy()
    with pytest.raises(SolverError, match=r"Step 1, from t = 0 to 0.5.*smaller time.cfl"):
        solver.advance(0.5)
    assert solver.time == 0 and np.array_equal(solver.blocks, before)


def test_krylov_iterations_do_not_grow_with_the_mesh():
    counts = []
    for n in (6, 12):
        changes = PETSC | {"mesh.elements": n, "solver.tolerance": 1e-8}
        results = stepped("taylor-green", changes, step=np.pi / n / 4).results()
        counts.append(results["krylov_iterations"] / results["newton_iterations"])
    assert counts[1] <= 1.5 * counts[0] < 8
