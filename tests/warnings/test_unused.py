"""No key and no option is ignored in silence."""

from operator import attrgetter

import pytest

from parales import Case, Simulation
from parales.case.source import built_in_names
from parales.output.warnings.inputs import input_warnings
from parales.output.warnings.unused import DEFAULTS
from tests.warnings.helpers import SQUARE, only

STEADY, ALPHA = {"time.scheme": "steady"}, {"time.scheme": "generalized-alpha"}
WALLS = {"boundary.y": "wall"}


@pytest.mark.parametrize(
    ("key", "value", "beside"),
    [
        ("statistics.start", 2, {}),
        ("output.snapshots", [0.5, 2], {}),
        ("time.implicit", True, ALPHA),
        ("time.implicit", False, {"solver.backend": "petsc"}),
        ("time.implicit", True, {"fluid.viscosity": 0}),
        ("time.cfl", 0.5, {"time.step": 0.1}),
        ("time.max_step", 0.01, {"time.step": 0.1}),
        ("time.rho_infinity", 0, {}),
        ("solver.tolerance", 1e-4, {}),
        ("solver.max_iterations", 5, {}),
        ("solver.method", "direct", ALPHA),
        ("method.walls", "strong", {}),
        ("method.subgrid_constant", 0.1, {}),
        ("method.subgrid_prandtl", 1, {"method.subgrid": "jump"}),
        ("method.preset", "les", {"method": {"delta": 1, "subgrid": "none", "frame": "fixed"}}),
        ("method.frame", "auto", {}),
        ("method.frame", "auto", {"initial.velocity": [1, 0], "fluid.force": [0, "sin(x)"]}),
        ("output.snapshot_interval", 2, {}),
        ("output.profiles.interval", 2, {}),
        ("output.planes.cut.interval", 2, {"output.planes.cut.normal": "x"}),
        ("output.profiles.every", 2, STEADY | {"time.end": None}),
        ("fluid.bulk_velocity", "1 + t", STEADY | {"time.end": None}),
        ("bodies.rod.velocity", [1, 0], {"bodies.rod.shape": "y - 1", "fluid.viscosity": 0}),
        ("time.end", 5, STEADY),
        ("time.step", 0.1, STEADY | {"time.end": None}),
        ("output.snapshots", [1], STEADY | {"time.end": None}),
        ("fluid.force", ["sin(t)", 0], STEADY | {"time.end": None}),
        ("fluid.force", [1, 0], {"fluid.bulk_velocity": 1}),
        ("parameters.Re", 100, {}),
        ("boundary.y", "slip", {"boundary.y_min": "wall", "boundary.y_max": "wall"}),
        ("boundary.y", "wall", {"fluid.viscosity": 0}),
        ("scalars.T.boundary.y_min", {"value": 1}, WALLS | {"scalars.T.diffusivity": 0}),
    ],
)
def test_a_key_with_no_effect_is_named(key, value, beside):
    tables = SQUARE | {"parameters": {"Re": 1}} if key.startswith("parameters") else SQUARE
    case = Case.load(tables, {"time.end": 1} | beside | {key: value})
    (warning,) = input_warnings(case)
    assert f"{key} has no effect" in warning


def test_the_defaults_are_those_of_the_schema():
    case = Case.load(SQUARE)
    assert {key: attrgetter(key)(case) for key in DEFAULTS} == DEFAULTS
    assert input_warnings(Case.from_toml(case.to_toml())) == []


@pytest.mark.parametrize("name", built_in_names())
def test_no_built_in_case_warns_of_its_input(name):
    assert input_warnings(Case.load(name)) == []


def test_a_built_in_case_answers_for_what_its_user_sets():
    assert input_warnings(Case.load("taylor-green", {"time.end": 1, "time.step": 0.1})) == []
    only(input_warnings(Case.load("taylor-green", {"time.rho_infinity": 1})), "time.rho_infinity")
    only(input_warnings(Case.load("channel", {"time.end": 1})), "statistics.start")


def test_a_warning_on_input_goes_once_the_case_is_mended(tmp_path):
    def warnings(end, snapshots):
        case = Case.load(SQUARE, {"time.end": end, "output.snapshots": snapshots})
        return Simulation(case, tmp_path).run().summary["warnings"]

    only(warnings(1, [2]), "from 2 on")
    assert warnings(2, [2]) == []
    only(warnings(3, [0.5, 2]), "The time 0.5 in output.snapshots has no effect")


def test_an_inflow_that_gives_a_scalar_no_value():
    faces = {"x_min": {"kind": "inflow", "velocity": [1, 0]}, "x_max": "outflow", "y": "slip"}
    case = Case.load(SQUARE, {"boundary": faces, "scalars.T": {"diffusivity": 1, "initial": 300}})
    only(input_warnings(case), "boundary.x_min gives T no value")
    assert input_warnings(case.replace({"scalars.T.boundary.x_min.value": 300})) == []
