"""Each warning is given where it is due, and not on a sound flow beside it."""

import json
import re

import numpy as np
import pytest

from parales import Case, Simulation
from parales.output.warnings.resolution import SteadyResolution
from tests.solvers import started
from tests.warnings.helpers import BOTH_ROUTES, FAULTS, SQUARE, only, warnings_of

GROUND = FAULTS / "unresolved-ground.toml"
SMALL = {"mesh.elements": [4, 4, 6], "time.end": 60, "statistics": None, "scalars": None}


@BOTH_ROUTES
def test_an_unresolved_ground_is_named_with_its_wall_units_slip_and_cure(backend, tmp_path):
    changes = SMALL | {"solver.backend": backend, "time.max_step": 30}
    text = only(warnings_of(GROUND, changes, tmp_path), "wall z_min is not resolved")
    sizes = [float(size) for size in re.findall(r"Δ[xyz]⁺ = (\d+)", text)]
    slip = float(re.search(r"slips along it at ([\d.]+)", text)[1])
    assert slip == pytest.approx(10, rel=0.1)
    # With so much slip, the stress is that of Nitsche's penalty.
    friction = np.sqrt(1.5e-5 * 30 / (np.sqrt(3) * 1000 / 6) * slip)
    assert sizes == pytest.approx(np.array([750, 500, 1000 / 6]) * friction / 1.5e-5, rel=0.05)
    assert 'model = "log-law"' in text


def test_turbulence_needs_small_elements_along_the_wall_and_laminar_flow_does_not(tmp_path):
    coarse = {"mesh.elements": [6, 24, 6], "time.end": 0.2, "statistics": None, "output": None}
    case = FAULTS / "step-count.toml"
    assert "Turbulence needs" in only(warnings_of(case, coarse, tmp_path), "not resolved")
    laminar = coarse | {"initial": {"velocity": ["1.5*(1 - y**2)", 0, 0]}, "fluid.reynolds": 1e5}
    assert warnings_of(case, laminar, tmp_path) == []


def test_an_impulsive_start_passes_once_its_layer_has_grown(tmp_path):
    start = {"boundary.y": "wall", "initial.velocity": [1, 0], "mesh.elements": [2, 16]}
    start |= {"fluid.viscosity": 0.1, "time.implicit": False}
    assert warnings_of(SQUARE, start | {"time.end": 5}, tmp_path) == []
    only(warnings_of(SQUARE, start | {"time.end": 0.001}, tmp_path), "not resolved")


def test_an_unresolved_thermal_layer(tmp_path):
    scalar = {"diffusivity": 1e-4, "boundary": {"y_max": {"value": 1}}}
    changes = {"boundary.y": "wall", "scalars.T": scalar, "time.end": 1, "time.max_step": 0.1}
    only(warnings_of(SQUARE, changes, tmp_path), "layer of T on y_max is not resolved")


@BOTH_ROUTES
def test_steps_that_lose_energy_break_the_budget(backend, tmp_path):
    wave = {
        "initial.velocity": [1, "sin(2*x)"],
        "fluid.viscosity": 1e-3,
        "method.delta": 0,
        "solver.backend": backend,
        "time": {"end": 2, "scheme": "generalized-alpha", "rho_infinity": 0, "step": 0.25},
    }
    assert "Lower time.step" in only(warnings_of(SQUARE, wave, tmp_path), "budget does not close")
    assert warnings_of(SQUARE, wave | {"time.step": 0.02, "time.end": 0.4}, tmp_path) == []


def test_switches_and_a_fluid_at_rest_keep_the_budget(tmp_path):
    pulse = {"fluid.force": ["(0.33 < t < 0.71)", 0], "time": {"end": 1, "max_step": 0.05}}
    inflow = {"kind": "inflow", "velocity": ["t > 0.33", 0]}
    switched = {"boundary": {"x_min": inflow, "x_max": "outflow", "y": "slip"}, "time.end": 1}
    at_rest = {"boundary.y": "wall", "fluid.force": [0, "-10*y"], "time.end": 1}
    for changes in (pulse, switched, at_rest):
        assert warnings_of(SQUARE, changes, tmp_path) == []


def test_the_mixing_layer_names_its_scalar_and_its_range(tmp_path):
    small = {"mesh.elements": [12, 16, 6], "time.end": 12, "statistics": None, "output": None}
    text = only(warnings_of(FAULTS / "scalar-overshoot.toml", small, tmp_path), "scalar c has left")
    assert "between 0 and 1" in text and "c_min" in text and "scalars.c.bounds" in text


@BOTH_ROUTES
@pytest.mark.parametrize(
    ("scalar", "expected"),
    [
        ({"initial": "300 + (2 < x < 4)"}, "between 300 and 301"),
        ({"source": "(2 < x < 4)"}, "above 0"),
        ({"initial": "300 + sin(x)"}, None),
        ({"initial": 300}, None),
        ({"source": "sin(x)"}, None),
    ],
)
def test_a_scalar_keeps_to_the_range_that_its_data_allow(scalar, expected, backend, tmp_path):
    changes = {"scalars.T": scalar | {"diffusivity": 0}, "solver.backend": backend}
    changes |= {"initial.velocity": [1, 0], "time": {"end": 0.2, "step": 0.1}}
    warnings = warnings_of(SQUARE, changes, tmp_path)
    assert only(warnings, expected) if expected else not warnings


@BOTH_ROUTES
@pytest.mark.parametrize(
    ("changes", "lost"),
    [
        ({"initial.velocity": ["sin(x) + sin(y)", 0]}, 50),
        ({"initial.velocity": [1, 2], "boundary.y": "slip"}, 80),
        ({"initial.velocity": [2, 0], "fluid.bulk_velocity": 1}, 50),
        ({"initial.velocity": ["sin(y)", "0.1*sin(y)"]}, None),
    ],
)
def test_a_projection_that_removes_much(changes, lost, backend, tmp_path):
    warnings = warnings_of(SQUARE, changes | {"solver.backend": backend}, tmp_path)
    found = [int(share) for text in warnings for share in re.findall(r"removed (\d+)%", text)]
    assert found == ([pytest.approx(lost, abs=3)] if lost else [])


def test_a_projection_of_an_array_or_of_another_run(tmp_path):
    x, y = np.meshgrid(*[np.linspace(0, 2 * np.pi, 60, endpoint=False)] * 2, indexing="ij")
    field = np.array([np.sin(y), np.sin(x)])
    assert warnings_of(SQUARE, {"initial.array": field}, tmp_path / "a") == []
    swapped = {"initial.array": field.transpose(0, 2, 1)}
    assert "initial.array" in only(warnings_of(SQUARE, swapped, tmp_path / "b"), "removed 100%")
    warnings_of(SQUARE, {"initial.velocity": ["sin(3*y)", 0]}, tmp_path / "c")
    coarser = {"initial.from_run": tmp_path / "c", "mesh.elements": 4}
    assert "initial.from_run" in only(warnings_of(SQUARE, coarser, tmp_path / "d"), "removed")


@pytest.mark.petsc
def test_a_steady_solution_on_too_coarse_a_mesh(tmp_path):
    only(warnings_of("cavity", {"mesh.elements": 8}, tmp_path), "not resolve the steady solution")
    at_rest = {"mesh.elements": 4, "boundary.y_max": "wall", "fluid.force": [0, "-10*y"]}
    assert warnings_of("cavity", at_rest, tmp_path) == []


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_jumps_give_the_error_of_the_best_spline(degree):
    wave = ["sin(y)", 0]
    changes = {"mesh.degree": degree, "mesh.elements": 16, "initial.velocity": wave}
    case = Case.load(SQUARE, changes | {"exact.velocity": wave})
    solver = started(case)
    error = solver.results()["error_l2"] / (np.sqrt(2) * np.pi)
    assert SteadyResolution(case, solver, {}).errors(solver.velocity) == pytest.approx(
        [0, error], rel=0.2, abs=1e-10
    )


def test_single_precision_on_a_long_channel_or_a_faint_scalar(tmp_path):
    long, short = FAULTS / "single-long-channel.toml", {"time.end": 0}
    assert '"double"' in only(warnings_of(long, short, tmp_path), "cannot serve this mesh")
    assert warnings_of(long, short | {"parameters.L": 30}, tmp_path) == []
    for initial, count in (("300 + 1e-3*sin(x)", 1), ("300 + 0.1*sin(x)", 0), (300, 0)):
        changes = {
            "solver.precision": "single",
            "scalars.T": {"diffusivity": 0, "initial": initial},
        }
        assert len(warnings_of(SQUARE, changes, tmp_path)) == count


def test_a_warning_is_printed_once_and_kept_across_restarts(tmp_path, capsys):
    case = Case.load(SQUARE, {"initial.velocity": ["sin(x) + sin(y)", 0], "time.end": 0.1})
    (text,) = Simulation(case, tmp_path).run().summary["warnings"]
    (tmp_path / "summary.json").unlink()
    assert Simulation(case.replace({"time.end": 0.3}), tmp_path).run().summary["warnings"] == [text]
    assert capsys.readouterr().err == f"Warning: {text}\n"


def test_two_ranks_give_the_warnings_and_the_estimate_of_one(mpi, tmp_path):
    rough = SMALL | {"scalars.c": {"diffusivity": 0, "initial": "x > 1000"}, "time.end": 0}
    rough |= {"initial.velocity": [10, 0, 20], "mesh.elements": [6, 4, 6]}
    script = """
        import json, sys, parales
        from parales.output.warnings.resolution import SteadyResolution
        from parales.parallel.startup import world
        from tests.solvers import started

        case = parales.Case.load(sys.argv[1], json.loads(sys.argv[2]))
        parales.Simulation(case, "two").run()
        one, two = (started(case, comm=comm) for comm in (None, world()))
        errors = [SteadyResolution(case, s, {}).errors(s.velocity) for s in (one, two)]
        assert abs(errors[1] / errors[0] - 1).max() < 1e-9
    """
    printed = mpi(2, script, GROUND, json.dumps(rough), cwd=tmp_path).stderr
    expected = warnings_of(GROUND, rough, tmp_path / "one")
    assert len(expected) == 3
    assert re.findall(r"Warning: (.*)", printed) == expected


@pytest.mark.petsc
def test_a_strong_wall_with_its_whole_layer_in_one_element(tmp_path):
    walls = {"boundary.y": "wall", "method.walls": "strong", "fluid.viscosity": 1e-6}
    only(warnings_of(SQUARE, walls | {"initial.velocity": [1, 0]}, tmp_path), "within one element")
    assert warnings_of(SQUARE, walls | {"initial.velocity": ["y*(2*pi - y)", 0]}, tmp_path) == []


def test_a_spectrum_that_lies_beyond_the_mesh(tmp_path):
    for peak, count in ((8, 1), (2, 0)):
        random = {"initial.random.spectrum": f"exp(-(k - {peak})**2)"}
        assert len(warnings_of(SQUARE, random, tmp_path)) == count


def test_a_modelled_wall_is_not_unresolved(tmp_path):
    ground = {"boundary.z_min": {"kind": "wall", "model": "log-law"}, "method.preset": "les"}
    assert warnings_of(GROUND, SMALL | ground, tmp_path) == []


def test_a_wall_is_judged_in_the_laboratory_when_the_mesh_moves(tmp_path):
    wall = {"kind": "wall", "velocity": ["sin(x)", 0]}
    changes = {"boundary.y": wall, "fluid.viscosity": 1, "mesh.elements": 12, "time.end": 0.5}
    moving = {"method.frame": [3, 0], "time.implicit": False}
    assert warnings_of(SQUARE, changes | moving, tmp_path) == []


@pytest.mark.parametrize(("viscosity", "warned"), [(0.1, False), (1e-4, True)])
def test_a_hot_body_is_data_and_may_be_unresolved(viscosity, warned, tmp_path):
    changes = {
        "mesh": {"box": [[-3, 3], [-3, 3]], "elements": 24},
        "fluid": {"viscosity": viscosity, "bulk_velocity": 1},
        "bodies.rod": {"shape": "hypot(x, y) - 1", "scalars": {"T": 1}},
        "scalars.T": {"diffusivity": 0.5, "initial": "0.9*exp(-(hypot(x, y)/2)**4)"},
        "initial.velocity": [1, 0],
        "time.end": 6,
    }
    warnings = warnings_of(SQUARE, changes, tmp_path)
    assert only(warnings, "body rod is not resolved") if warned else not warnings


@pytest.mark.parametrize("data", ["source", "boundary.y.value"])
def test_a_short_pulse_is_part_of_a_scalars_data(data, tmp_path):
    changes = {"boundary.y": "slip", "mesh.elements": 4, "scalars.T.diffusivity": 30}
    changes |= {f"scalars.T.{data}": "exp(-((t - 0.0525)/0.001)**2)*(abs(t - 0.0525) < 0.002)"}
    simulation = Simulation(
        Case.load(SQUARE, changes | {"time": {"end": 1, "step": 1e-3}}), tmp_path
    )
    simulation.add_callback(lambda flow: flow.stop(), times=[0.06])
    run = simulation.run()
    assert run.history["T_max"].max() > 1e-4
    assert not any("between 0 and 0:" in text for text in run.summary["warnings"])
