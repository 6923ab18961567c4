"""What the method conserves, on seeded random meshes, degrees and boundaries."""

from itertools import product

import numpy as np
import pytest

from parales.space import Quadrature
from tests.matrix_free.helpers import coefficients, march, random_case, waves
from tests.solvers import started

SEEDS = pytest.mark.parametrize("seed", range(10))
INVISCID = {"fluid.viscosity": 0, "method.delta": 0}


def energy_rate(solver):
    """(u, u̇) over the volume, from the mass matrices themselves."""
    solver.system.rate(solver.time)
    total = 0.0
    for field, rate in zip(solver.velocity, solver.system.fields_of("rate"), strict=False):
        tested = rate.owned
        for along, (axis, kind) in enumerate(zip(solver.space.axes, field.kinds, strict=True)):
            tested = np.moveaxis(np.tensordot(axis.bases[kind].mass, tested, (1, along)), 0, along)
        total += np.sum(tested * field.owned)
    return total / solver.space.volume


@SEEDS
def test_the_velocity_is_divergence_free_at_every_point(seed):
    solver = started(random_case(seed))
    history = march(solver, 3 * solver.stable_step())
    points = np.random.default_rng(seed).uniform(0, 2, (50, solver.space.dimension))
    slopes = [field.at(points, field.kinds) for field in solver.velocity]
    assert np.abs(slopes).max() > 0.1
    assert np.abs(sum(slopes)).max() < 1e-10
    assert history["divergence"].max() < 1e-10


@SEEDS
def test_convection_does_no_work(seed):
    solver = started(random_case(seed), INVISCID)
    assert abs(energy_rate(solver)) < 1e-13
    assert np.abs(solver.system.registers["rate"]).max() > 1e-2


@SEEDS
def test_energy_changes_by_power_less_dissipation(seed):
    case, rng = random_case(seed), np.random.default_rng(seed)
    case["fluid"]["force"] = [waves(rng, 2) for _ in case["mesh"]["box"]]
    solver = started(case)
    row = solver.diagnostics()
    assert row["dissipation_model"] > 0
    assert energy_rate(solver) == pytest.approx(row["power"] - row["dissipation"], rel=1e-10)


@SEEDS
def test_dissipation_and_enstrophy_are_the_integrals_that_define_them(seed):
    case = random_case(seed)
    axes = range(len(case["mesh"]["box"]))
    if seed % 3 == 0:
        inflow = {"kind": "inflow", "velocity": ["1 + sin(pi*y)", "cos(pi*y)", 0][: len(axes)]}
        case["boundary"] = {face: kind for face, kind in case["boundary"].items() if face[0] != "x"}
        case["boundary"] |= {"x_min": inflow, "x_max": "outflow"}
    solver = started(case)
    strain = rotation = 0.0
    for slab in Quadrature(solver.space, solver.space.degree + 2):
        slopes = [
            [slab.values(u, kinds) for kinds in solver.space.velocity_kinds]
            for u in solver.velocity
        ]
        for i, j in product(axes, axes):
            strain += slab.integral((slopes[i][j] + slopes[j][i]) ** 2) / solver.space.volume
            rotation += slab.integral((slopes[i][j] - slopes[j][i]) ** 2) / solver.space.volume
    row = solver.diagnostics()
    assert row["dissipation_resolved"] == pytest.approx(
        case["fluid"]["viscosity"] * strain / 2, rel=1e-9
    )
    assert row["enstrophy"] == pytest.approx(rotation / 4, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_energy_is_kept_without_viscosity_up_to_the_time_error(seed):
    losses = []
    for steps in (16, 32):
        solver = started(random_case(seed), INVISCID)
        energy = march(solver, 2 * solver.stable_step(), steps)["energy"]
        losses.append(abs(energy[-1] / energy[0] - 1))
    assert losses[0] < 1e-4
    assert losses[1] < losses[0] / 12


@SEEDS
def test_momentum_is_kept_in_a_periodic_box(seed):
    case = random_case(seed, kinds=["periodic"])
    case["initial"]["velocity"] = [f"0.3 + {part}" for part in case["initial"]["velocity"]]
    solver = started(case)
    before = [field.mean() for field in solver.velocity]
    march(solver, 3 * solver.stable_step())
    assert [field.mean() for field in solver.velocity] == pytest.approx(before, abs=1e-13)


@SEEDS
def test_a_gradient_force_leaves_the_velocity_unchanged(seed):
    case = random_case(seed, kinds=["slip", "wall", "moving"])
    # ∇(x³y² + y z²), a polynomial, so that the rule integrates it exactly.
    force = ["3*x**2*y**2", "2*x**3*y + z**2", "2*y*z"]
    if len(case["mesh"]["box"]) == 2:
        force = [force[0], "2*x**3*y"]
    free, forced = started(case), started(case, {"fluid.force": force})
    end = 2 * free.stable_step()
    march(free, end, 2)
    march(forced, end, 2)
    assert coefficients(forced) == pytest.approx(coefficients(free), abs=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_scalars_keep_their_mean_and_make_no_variance(seed):
    case = random_case(seed)
    case["scalars"] = {"dye": {"diffusivity": 0, "initial": waves(np.random.default_rng(1), 2)}}
    plain = started(case, {"method.delta": 0, "method.quadrature": "exact"})
    history = march(plain, plain.stable_step() / 4, 4)
    assert np.ptp(history["dye_mean"]) < 1e-13
    assert np.ptp(history["dye_variance"]) < 1e-7
    stabilised = started(case, {"method.delta": 1})
    assert np.all(np.diff(march(stabilised, stabilised.stable_step(), 4)["dye_variance"]) < 0)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("scheme", ["rk4", "auto"])
def test_the_adaptive_step_is_stable(seed, scheme):
    case = random_case(seed, kinds=["periodic", "slip", "wall"])
    if case["mesh"]["degree"] > 2:
        case["mesh"]["elements"] = case["mesh"]["elements"][:2] + [2] * (seed % 2)
    weak = {"method.delta": case["method"]["delta"] / 10} if scheme == "auto" else {}
    solver = started(case, {"time.scheme": scheme, "time.implicit": "auto", **weak})
    energy = march(solver, 12 * solver.stable_step())["energy"]
    assert np.all(np.diff(energy) < 1e-3 * energy[0])
    assert energy[-1] < energy[0]
