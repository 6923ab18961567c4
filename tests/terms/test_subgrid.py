"""The subgrid models, against their definitions."""

import numpy as np
import pytest

from parales import Case, Simulation
from parales.matrix_free.subgrid import FusedJumpViscosity
from tests.matrix_free.helpers import march, samples, waves
from tests.solvers import started
from tests.terms.helpers import box

MODELS = ["jump", "smagorinsky", "vreman", "wale"]
GRADIENT = np.array([[0.3, 1.0, -0.4], [0.2, -0.5, 0.7], [-0.6, 0.1, 0.2]])
WIDTHS = np.array([1 / 2, 1 / 3, 1 / 4])


def by_definition(model, g):
    strain, delta = (g + g.T) / 2, WIDTHS.prod() ** (1 / 3)
    if model == "smagorinsky":
        return (0.17 * delta) ** 2 * np.sqrt(2 * np.sum(strain**2))
    if model == "vreman":
        beta = g * WIDTHS**2 @ g.T
        return 0.07 * np.sqrt(max(np.trace(beta) ** 2 - np.sum(beta**2), 0) / 2 / np.sum(g**2))
    deviator = np.sum(((g @ g + (g @ g).T) / 2 - np.trace(g @ g) / 3 * np.eye(3)) ** 2)
    return (0.5 * delta) ** 2 * deviator**1.5 / (np.sum(strain**2) ** 2.5 + deviator**1.25)


@pytest.mark.parametrize("g", [GRADIENT, np.outer([1, 0, 0], [0, 1, 0])], ids=["any", "shear"])
@pytest.mark.parametrize("model", MODELS[1:])
def test_a_classical_model_in_a_uniform_gradient(model, g):
    velocity = [f"{a}*x + {b}*y + {c}*z" for a, b, c in g]
    case = {
        "mesh": {"box": [[0, 1]] * 3, "elements": [2, 3, 4]},
        "fluid": {"viscosity": 0},
        "boundary": {axis: {"kind": "inflow", "velocity": velocity} for axis in "xyz"},
        "initial": {"velocity": velocity},
        "method": {"subgrid": model, "delta": 0},
        "time": {"end": 1},
    }
    wanted = by_definition(model, g) * np.sum((g + g.T) ** 2) / 2
    assert started(case).diagnostics()["dissipation_model"] == pytest.approx(wanted, 1e-9, 1e-9)


def test_smagorinsky_is_damped_as_van_driest_says():
    case = {
        "mesh": {"box": [[0, 1]] * 3, "elements": [1, 32, 1]},
        "fluid": {"viscosity": 1e-4},
        "boundary": {
            "x": "periodic",
            "z": "periodic",
            "y": {"kind": "wall", "velocity": ["y", 0, 0]},
        },
        "initial": {"velocity": ["y", 0, 0]},
        "method": {"subgrid": "smagorinsky"},
        "time": {"end": 1},
    }
    y_plus = 100 * (np.arange(1000) + 0.5) / 2000
    wanted = np.mean((0.17 * 32 ** (-1 / 3) * (1 - np.exp(-y_plus / 25))) ** 2)
    assert started(case).diagnostics()["dissipation_model"] == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_jump_viscosity_leaves_a_resolved_flow_alone(degree):
    vortex = ["sin(x)*cos(y)", "-cos(x)*sin(y)"]
    case = box(elements=12, degree=degree, fluid={"viscosity": 0.01}, initial={"velocity": vortex})
    plain, modelled = (
        march(started(case, {"method.subgrid": m}), 0.1, 2) for m in ("none", "jump")
    )
    assert np.array_equal(plain["energy"], modelled["energy"])


def rough_flow(model, dimension=3):
    rng = np.random.default_rng(1)
    return {
        "mesh": {
            "box": [[0, 2]] * dimension,
            "elements": [5, 4, 3][:dimension],
            "grading": {"y": "s**1.3"},
        },
        "fluid": {"viscosity": 1e-3},
        "boundary": {"x": "periodic", "y": "wall", "z": "slip"}
        if dimension == 3
        else {"x": "slip", "y": "wall"},
        "initial": {"velocity": [waves(rng, dimension) for _ in range(dimension)]},
        "scalars": {"c": {"diffusivity": 1e-3, "initial": waves(rng, dimension)}},
        "method": {"subgrid": model, "subgrid_constant": 0.1},
        "time": {"end": 1, "scheme": "generalized-alpha"},
        "solver": {"tolerance": 1e-12},
    }


@pytest.mark.petsc
@pytest.mark.parametrize(("model", "dimension"), [*((m, 3) for m in MODELS), ("jump", 2)])
def test_the_routes_agree(model, dimension):
    case = rough_flow(model, dimension)
    solvers = [started(case, {"solver.backend": route}) for route in ("matrix-free", "petsc")]
    first, second = (march(solver, 0.02, 2)["dissipation_model"] for solver in solvers)
    assert first == pytest.approx(second, rel=1e-9)
    assert samples(solvers[0]) == pytest.approx(samples(solvers[1]), abs=1e-9)


def test_a_scalar_diffuses_by_the_eddy_viscosity_over_the_prandtl_number():
    def loss(changes):
        history = march(started(rough_flow("jump"), changes), 1e-5, 1)
        assert np.ptp(history["c_mean"]) < 1e-14
        return -np.diff(history["c_variance"])[0]

    none, single, double = map(
        loss, [{"method.subgrid": "none"}, {}, {"method.subgrid_prandtl": 0.35}]
    )
    assert single > 1.5 * none
    assert double - none == pytest.approx(2 * (single - none), rel=1e-3)


def test_the_preset_only_sets_defaults():
    case = Case.load(box(method={"preset": "les"}))
    chosen = case.method.delta, case.method.subgrid, case.method.frame, case.time.scheme
    assert chosen == (0.2, "jump", "auto", "auto")
    assert not case.physics_differences(Case.from_toml(case.to_toml()))
    own = case.replace({"method.delta": 1, "method.subgrid": "none", "method.frame": "fixed"})
    assert not own.physics_differences(Case.load(box()))


@pytest.mark.parametrize("elements", [[5, 6, 19], [3, 9, 4]])
def test_the_fused_jump_viscosity_equals_its_pointwise_forms(elements, monkeypatch):
    changes = {"mesh.elements": elements, "boundary.z": "slip", "method.subgrid_constant": 0.05}
    changes["scalars.c"] = {"diffusivity": 1e-3, "initial": "sin(2*x + y)*cos(3*z)"}
    found = []
    for _ in range(2):
        solver = started(Case.load("channel", changes))
        solver.advance(0.05)
        found.append(solver.diagnostics() | solver.rates()._asdict())
        monkeypatch.setattr(FusedJumpViscosity, "of", lambda *_: None)
    assert found[0]["model_damping"] > 0
    assert found[0] == pytest.approx(found[1], 1e-11, 1e-13)


def test_a_jittering_eddy_viscosity_is_no_transient(tmp_path):
    simulation = Simulation(Case.load("channel", {"mesh.elements": 12, "time.end": 5}), tmp_path)
    paces = []
    simulation.add_callback(lambda flow: paces.append(flow._solver.pace))
    simulation.run()
    assert len(paces) > 5 and np.median(paces) == 0
