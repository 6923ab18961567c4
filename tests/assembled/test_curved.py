"""Mapped domains, against the box and against closed forms."""

import numpy as np
import pytest

from parales import Case
from parales.space import Quadrature
from tests.assembled.helpers import ALPHA, ANNULUS, SAMPLES, assert_same, observed, settled, stepped
from tests.solvers import started
from validation.mapped import DISTORTED, TWISTED, manufactured

pytestmark = pytest.mark.petsc


@pytest.mark.parametrize("name", ["duct", "channel"])
def test_the_identity_map_is_the_box(name):
    case = Case.load(SAMPLES[name][0], {"solver.backend": "petsc"})
    tight = {"solver.tolerance": 1e-13}
    box = observed(stepped(case, tight))
    mapped = observed(stepped(case, tight | {"mesh.map": ["xi", "eta", "zeta"][: case.dimension]}))
    assert_same({name: mapped[name] for name in box}, box, 1e-10)


@pytest.mark.parametrize("hand", [1, -1])
def test_a_rotated_or_mirrored_cavity_is_the_same_flow(hand):
    small = {"mesh.elements": 8, "fluid.reynolds": 200, "solver.tolerance": 1e-13}
    turn = np.array([[0.8, -0.6 * hand], [0.6, 0.8 * hand]])
    turned = {
        "mesh.map": [f"{a}*xi + {b}*eta" for a, b in turn],
        "boundary.y_max": {"velocity": list(turn[:, 0])},
    }
    solvers = settled("cavity", small), settled("cavity", small | turned)
    box, mapped = ({k: v for k, v in observed(s).items() if "_m" not in k[5:]} for s in solvers)
    assert_same(mapped, box, 1e-10)
    box, mapped = (solver.results() for solver in solvers)
    for face in ("x_min", "y_max"):
        before, after = ([found[f"force_{a}_{face}"] for a in "xy"] for found in (box, mapped))
        assert after == pytest.approx(turn @ before, rel=1e-9)
        assert mapped[f"torque_{face}"] == pytest.approx(hand * box[f"torque_{face}"], rel=1e-9)


@pytest.mark.parametrize(
    ("mapping", "degree", "meshes"),
    [
        (DISTORTED, 1, (8, 16)),
        (DISTORTED, 2, (8, 16)),
        (DISTORTED, 3, (8, 16)),
        (TWISTED, 1, (3, 6)),
    ],
)
def test_orders_of_convergence(mapping, degree, meshes):
    coarse, fine = (settled(manufactured(mapping, n, degree)).results() for n in meshes)
    orders = [np.log2(coarse[f"error_{n}"] / fine[f"error_{n}"]) for n in ("l2", "h1", "pressure")]
    assert np.all(np.array(orders) > np.array([degree + 1, degree, degree]) - 0.25), orders


@pytest.mark.parametrize("mapping", [DISTORTED, TWISTED])
def test_no_physical_divergence_and_no_effect_of_a_gradient_force(mapping):
    case, dimension = manufactured(mapping, 3, 2), len(mapping)
    points = np.random.default_rng(2).random((40, dimension))
    velocities = []
    for pressure in ("0", "10*sin(x + 2*y)"):
        solver = settled(case, {"exact.pressure": pressure})
        values = [field.at(points) for field in solver.velocity]
        slopes = [[f.at(points, n) for n in np.eye(dimension, dtype=int)] for f in solver.velocity]
        metric = solver.problem.geometry.at(list(points.T))
        assert np.abs(np.trace(metric.velocity_gradient(values, slopes))).max() < 1e-10
        velocities.append(metric.velocity(values))
    assert velocities[1] == pytest.approx(velocities[0], abs=1e-9)


@pytest.mark.parametrize("walls", ["nitsche", "strong"])
def test_circular_couette_flow_and_its_torque(walls):
    speed = "(4/(x**2 + y**2) - 1)/3"
    changes = {
        "exact.velocity": [f"-y*{speed}", f"x*{speed}"],
        "initial.velocity": [0, 0],
        "time.scheme": "steady",
        "fluid.reynolds": 10,
        "method.walls": walls,
        "solver.tolerance": 1e-12,
    }
    torque = 4 * np.pi * 0.1 * 4 / 3
    coarse, fine = (
        settled(ANNULUS, changes | {"mesh.elements": [n, 6]}).results() for n in (8, 16)
    )
    assert coarse["error_l2"] > 7 * fine["error_l2"] and fine["error_l2"] < 2e-5
    assert abs(coarse["torque_x_max"] - torque) > 8 * abs(fine["torque_x_max"] - torque)
    assert [-fine["torque_x_min"], fine["torque_x_max"]] == pytest.approx([torque] * 2, rel=1e-6)


def angular_momentum(solver, blocks):
    total = 0.0
    for slab in Quadrature(solver.space, 6):
        metric = solver.problem.geometry.at(np.ix_(*slab.lines))
        velocity = solver.problem.layout.fields(blocks)[: solver.space.dimension]
        (x, y, *_), (u, v, *_) = metric.position, metric.velocity([*map(slab.values, velocity)])
        total += slab.integral((x * v - y * u) * metric.volume)
    return total


@pytest.mark.parametrize("walls", ["nitsche", "strong"])
def test_angular_momentum_changes_only_by_the_wall_torque(walls):
    solver = stepped(ANNULUS, {"method.walls": walls})
    columns = solver.diagnostics()
    torque = columns["torque_x_min"] + columns["torque_x_max"]
    assert abs(torque) > 0.01 and columns["dissipation_model"] > 1e-6
    assert angular_momentum(solver, solver.balance.rate) == pytest.approx(-torque, rel=1e-10)


@pytest.mark.parametrize("dimension", [2, 3])
def test_slip_walls_keep_angular_momentum(dimension):
    slip = {"boundary.x_min": "slip", "boundary.x_max": "slip"}
    if dimension == 3:
        swirl = ["sin(2*y)*cos(3.16*z) - y", "cos(3*x) + x*y", "sin(x*y)"]
        slip |= {"mesh.elements": [3, 6, 3], "initial.velocity": swirl}
    solver = started(ANNULUS if dimension == 2 else "taylor-couette", ALPHA | slip)
    before = angular_momentum(solver, solver.blocks)
    for step in range(1, 5):
        solver.advance(0.05 * step)
    assert solver.diagnostics()["dissipation_model"] > 1e-6
    assert angular_momentum(solver, solver.blocks) == pytest.approx(before, rel=1e-10)


def test_the_wavy_walls_hold_back_the_driving_force():
    solver = settled("wavy-channel", {"mesh.elements": [24, 12]})
    columns = solver.diagnostics()
    drag = columns["force_x_y_min"] + columns["force_x_y_max"]
    assert drag == pytest.approx(columns["pressure_gradient"] * 4 * np.pi, rel=1e-4)
    assert columns["power"] == pytest.approx(columns["dissipation"], rel=1e-7)


def test_conduction_across_an_annulus():
    held = {"x_min": {"value": 1}, "x_max": {"value": 0}}
    changes = {"scalars.heat": {"diffusivity": 0.5, "boundary": held}, "time.scheme": "steady"}
    columns = settled(ANNULUS, changes | {"fluid.reynolds": 5, "mesh.degree": 3}).diagnostics()
    assert columns["heat_flux_x_min"] == pytest.approx(0.5 / np.log(2), rel=1e-6)
    assert columns["heat_flux_x_max"] == pytest.approx(-0.25 / np.log(2), rel=1e-6)
    assert columns["heat_mean"] == pytest.approx(0.5 / np.log(2) - 1 / 3, rel=1e-5)
