"""The way to a steady state, and what happens when there is none."""

import json
import re

import numpy as np
import pytest

from parales import Case, InputError, SolverError
from parales.assembled.steady import coarser_meshes
from tests.assembled.helpers import settled
from tests.solvers import started

pytestmark = pytest.mark.petsc

SMALL = {"mesh.elements": 8, "mesh.degree": 1}
POISEUILLE = {
    "mesh": {"box": [[0, 3], [-1, 1]], "elements": [4, 3], "degree": 2},
    "fluid": {"reynolds": 40},
    "boundary": {"x": "periodic", "y": "wall"},
    "method": {"quadrature": "exact"},
    "time": {"scheme": "steady"},
    "solver": {"tolerance": 1e-12},
    "exact": {"velocity": ["1 - y**2", 0], "pressure": 0},
}


def test_coarser_meshes_keep_an_element_for_each_rank():
    assert coarser_meshes((128, 20), (1, 1)) == [(16, 16), (32, 16), (64, 16), (128, 20)]
    assert coarser_meshes((64, 64), (40, 1))[0][0] == 40
    assert coarser_meshes((20, 20), (1, 1)) == [(20, 20)]


def test_it_reports_its_way_and_carries_on_from_any_stage():
    lines, states = [], []

    def report(line):
        lines.append(line)
        states.append(solver.state())

    changes = {"mesh.elements": 24, "mesh.degree": 1, "fluid.reynolds": 7500}
    solver = started("cavity", changes, report=report)
    solver.advance(0.0)
    assert lines[0].startswith("16 x 16 elements, Re = 7500: ")
    assert lines[-1].startswith("24 x 24 elements, Re = 7500: converged")
    energy, whole = solver.diagnostics()["energy"], len(lines)
    on_the_way = [state for state in states if state.numbers.get("softening", 1) > 1]
    solver.start(on_the_way[-1])
    solver.advance(0.0)
    assert solver.diagnostics()["energy"] == pytest.approx(energy, rel=1e-6)
    assert len(lines) < 2 * whole


@pytest.mark.parametrize("walls", ["nitsche", "strong"])
def test_poiseuille_flow_at_a_fixed_flow_rate(walls):
    solver = settled(POISEUILLE, {"fluid.bulk_velocity": 2 / 3, "method.walls": walls})
    results = solver.results()
    assert results["error_h1"] < 1e-10
    assert solver.diagnostics()["pressure_gradient"] == pytest.approx(2 / 40, rel=1e-10)
    assert results["force_x_y_min"] == pytest.approx(3 * 2 / 40, rel=1e-10)
    assert results["error_pressure"] < 1e-10


@pytest.mark.parametrize("walls", ["nitsche", "strong"])
def test_poiseuille_flow_leaves_undisturbed_and_presses_on_the_walls(walls):
    ends = {"x_min": {"kind": "inflow", "velocity": ["1 - y**2", 0]}, "x_max": "outflow"}
    changes = {"boundary": ends | {"y": "wall"}, "exact.pressure": "(3 - x)/20"}
    results = settled(POISEUILLE, changes | {"method.walls": walls}).results()
    assert results["error_h1"] < 1e-9 and results["error_pressure"] < 1e-9
    assert results["force_y_y_max"] == pytest.approx(4.5 / 20, rel=1e-8)
    assert results["force_x_y_max"] == pytest.approx(3 / 20, rel=1e-8)


def test_what_no_boundary_fixes_keeps_its_initial_mean():
    changes = {
        "boundary.y": "periodic",
        "mesh.elements": [3, 16],
        "fluid.force": ["pi**2/40*sin(pi*y)", 0],
        "initial.velocity": [0.5, 0],
        "exact.velocity": ["0.5 + sin(pi*y)", 0],
        "scalars.dye": {"diffusivity": 0.1, "initial": "2 + y", "source": "cos(pi*y)"},
    }
    solver = settled(POISEUILLE, changes)
    assert solver.results()["error_l2"] < 3e-3
    assert solver.diagnostics()["dye_mean"] == pytest.approx(2, rel=1e-12)


def test_a_force_that_nothing_holds_back_has_no_steady_state():
    with pytest.raises(SolverError, match="hold back the force"):
        settled(POISEUILLE, {"boundary.y": "slip", "fluid.force": [1, 0]})


def test_a_force_that_is_a_callable_of_the_velocity():
    """Brinkman's drag, under which the profile is 1 - cosh(2y)/cosh(2)."""
    changes = {"fluid.force": lambda u, v: (0.1 * (1 - u), -0.1 * v), "mesh.elements": [2, 16]}
    solver = settled(POISEUILLE, changes | {"exact.velocity": ["1 - cosh(2*y)/cosh(2)", 0]})
    assert solver.results()["error_l2"] < 2e-4 and solver.counts["newton_iterations"] <= 4


def test_a_failure_names_its_place_exits_1_and_leaves_no_solution(python, tmp_path):
    """Bratu's problem, u'' + Re exp(u) = 0, which has no solution past Re = 3.514."""
    changes = ["mesh.elements=[2, 8]", "boundary.x=periodic", "boundary.y_max=wall"]
    changes += ['fluid.force=["exp(u)", 0]', "fluid.reynolds=5"]
    words = [word for change in changes for word in ("--set", change)]
    done = python(["-m", "parales", "run", "cavity", "--out", tmp_path, *words], check=False)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert re.search(r"as far as Re = 3\.[45]", done.stderr) and "more mesh.elements" in done.stderr
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "failed"
    assert not list(tmp_path.glob("snapshots/*")) and "error_l2" not in done.stdout
    assert len((tmp_path / "history.csv").read_text().splitlines()) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method.walls": "strong"}, 'x = 0, y = 1.*method.walls = "nitsche"'),
        ({"mesh.map": ["xi", "eta*(1 + xi**2)"]}, "crosses the wall at x = 1, y = 2"),
        ({"boundary.x_min": {"kind": "inflow", "velocity": [2, 0]}}, "net flux of 2 enters"),
        ({"mesh.map": ["xi*eta", "eta"]}, "singular at xi = 0, eta = 0"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        started("cavity", SMALL | changes)


def test_a_strong_lid_whose_speed_vanishes_at_its_ends():
    lid = {"boundary.y_max": {"velocity": ["sin(pi*x)**2", 0, 0]}, "method.walls": "strong"}
    small = {"mesh.elements": 4, "mesh.degree": 1, "fluid.reynolds": 20}
    with pytest.raises(InputError, match="differ where they meet"):
        started("cavity-3d", lid | small)
    lid["boundary.y_max"] = {"velocity": ["sin(pi*x)**2*sin(pi*z)", 0, 0]}
    solver = settled(Case.load("cavity-3d", lid | small))
    columns, results = solver.diagnostics(), solver.results()
    assert columns["divergence"] < 1e-12
    assert columns["power"] == pytest.approx(columns["dissipation"], rel=1e-7)
    assert np.abs(solver.pressure().owned).max() < 2 and results["force_x_y_max"] < 0
