import tomllib

import numpy as np
import pytest

from parales import Case, InputError
from parales.case.source import built_in_names


def vortex(**overrides):
    return Case.load("taylor-green", {k.replace("__", "."): v for k, v in overrides.items()})


@pytest.mark.parametrize("name", built_in_names())
def test_a_built_in_case_survives_being_written(name):
    case = Case.load(name)
    again = Case.from_toml(case.to_toml())
    assert again.physics_differences(case) == []
    assert (again.time, again.solver, again.output) == (case.time, case.solver, case.output)
    assert again.to_toml() == case.to_toml()


def test_the_written_case_has_its_defaults_and_leaves_derived_ones_open():
    written = tomllib.loads(vortex().to_toml())
    paper = {"preset": "paper", "delta": 1, "quadrature": "reduced", "walls": "nitsche"}
    models = {"subgrid": "none", "subgrid_constant": "auto", "subgrid_prandtl": 0.7}
    assert written["method"] == paper | models | {"frame": "fixed"}
    assert written["mesh"]["continuity"] == written["solver"]["backend"] == "auto"


def test_a_viscosity_replaces_the_reynolds_number():
    case = vortex(fluid__viscosity=0)
    assert (case.viscosity, case.fluid.reynolds) == (0, None)
    assert case.replace({"fluid.reynolds": 4}).viscosity == 0.25


def test_one_face_overrides_its_axis():
    case = vortex(boundary__y="wall", boundary__y_max__velocity=[1, 0, 0])
    assert [case.face(1, side).kind for side in (0, 1)] == ["wall", "wall"]
    assert [case.face(1, side).velocity[0]() for side in (0, 1)] == [0, 1]


@pytest.mark.parametrize(
    ("overrides", "backend"),
    [
        ({}, "matrix-free"),
        ({"method.walls": "strong"}, "matrix-free"),  # it has no wall
        ({"method.walls": "strong", "boundary.x": "wall"}, "petsc"),
        ({"time.scheme": "steady"}, "petsc"),
        ({"mesh.map": ["xi", "eta", "2*zeta"]}, "petsc"),
    ],
)
def test_the_backend_follows_the_problem(overrides, backend):
    assert Case.load("taylor-green", overrides).backend == backend


def test_parameters_serve_in_any_order_and_can_be_set():
    case = vortex(parameters={"Re": "100*n", "n": 2}, fluid__reynolds="Re")
    assert case.fluid.reynolds == 200
    changed = case.replace({"parameters.n": 5})
    assert changed.fluid.reynolds == 500
    assert changed.physics_differences(case)[0] == "fluid.reynolds"
    with pytest.raises(InputError, match="Did you mean Re"):
        case.replace({"parameters.Rey": 5})


def test_only_physics_counts_as_a_difference():
    case = vortex()
    assert vortex(time__end=20, mesh__continuity=0).physics_differences(case) == []
    assert vortex(method__delta=0, mesh__elements=8).physics_differences(case) == [
        "mesh.elements",
        "method.delta",
    ]


def test_a_grading_moves_the_breakpoints():
    case = vortex(mesh__elements=2, mesh__grading__y="s**2")
    np.testing.assert_allclose(case.breakpoints(1), [0, np.pi / 4, np.pi])


def test_the_manufactured_force_balances_the_exact_flow():
    exact = {"velocity": ["t*y**2", "x", 0], "pressure": "x*y"}
    case = vortex(fluid__viscosity=0.5, fluid__force="manufactured", exact=exact)
    x, y, t = 0.3, 0.7, 2.0
    found = [component(x=x, y=y, z=0, t=t) for component in case.force]
    np.testing.assert_allclose(found, [y**2 + 2 * t * x * y - t + y, t * y**2 + x, 0])


def test_a_callable_is_marked_and_its_file_points_to_the_script():
    def swirl(x, y):
        return np.sin(y), np.sin(x), 0

    case = vortex(initial__velocity=swirl)
    assert case.initial.velocity[1](x=0.5, y=0.1) == np.sin(0.5)
    stored = Case.from_toml(case.to_toml())
    assert stored.physics_differences(case) == []
    with pytest.raises(InputError, match=r"initial\.velocity.*from its script"):
        stored.require_callables()


def test_a_path_is_relative_to_its_case_file(tmp_path):
    (tmp_path / "spectrum.csv").write_text("k;E\n2;0,5\n1;1,5\n")
    text = vortex().to_toml().replace("[initial]", '[initial]\nrandom = { table = "spectrum.csv" }')
    (tmp_path / "mine.toml").write_text(text)
    assert Case.load(tmp_path / "mine.toml").initial.random.table == ((1, 1.5), (2, 0.5))


def test_a_case_cannot_be_changed():
    with pytest.raises(AttributeError, match="replace"):
        vortex().time = None


def test_an_override_of_a_bodys_file_replaces_its_shape():
    body = Case.load("sphere", {"bodies.sphere.file": "ball.stl"}).bodies["sphere"]
    assert body.shape is None and body.file.name == "ball.stl"
