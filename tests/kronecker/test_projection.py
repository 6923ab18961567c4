"""The recorded solves against dense linear algebra."""

from functools import reduce

import numpy as np
import pytest

from parales._kernels.vector import instruction_sets
from parales.kronecker import Factor, LerayProjection, MassSolve, PaddedLayout, Routine
from parales.parallel.communicator import Communicator
from parales.space import Field, Space
from parales.splines import Axis


@pytest.fixture(params=instruction_sets(), autouse=True)
def each_instruction_set(request, monkeypatch):
    monkeypatch.setenv("PARALES_INSTRUCTION_SET", request.param)


def random_space(rng, dimension):
    degree = int(rng.integers(1, 6 if dimension == 2 else 3))
    continuity = int(rng.integers(degree))
    widths = [rng.uniform(0.5, 2, rng.integers(1, 4)) for _ in range(dimension)]
    axes = [Axis(np.cumsum([0, *w]), degree, continuity, bool(rng.integers(2))) for w in widths]
    return Space(axes, Communicator())


def randomise(rng, fields):
    for field in fields:
        field.owned[...] = rng.normal(size=field.global_shape)


@pytest.mark.parametrize("seed", range(8))
def test_the_mass_solve_inverts_the_kronecker_product(seed):
    rng = np.random.default_rng(seed)
    space = random_space(rng, 2 + seed % 2)
    layout = PaddedLayout(space)
    loads, solved = layout.stack(1), layout.stack(1)
    blocks = (layout.blocks(stack)[0, ..., : layout.columns] for stack in (loads, solved))
    load, solution = (Field(space, space.velocity_kinds[seed % 2], block) for block in blocks)
    randomise(rng, [load])
    masses = [axis.bases[kind].mass for axis, kind in zip(space.axes, load.kinds, strict=True)]
    wanted = np.linalg.solve(reduce(np.kron, masses), load.owned.ravel())

    routine, solve = Routine(layout), MassSolve(layout, [list(map(Factor, masses, load.kinds))])
    solve.eliminate(routine, loads)
    for plane in reversed(layout.order):
        routine.copy("mass", solved[0, plane], solve.substitute(routine, loads, plane, 0))
    routine()
    assert solution.owned.ravel() == pytest.approx(wanted, abs=1e-10 * np.abs(wanted).max())


@pytest.mark.parametrize("seed", range(8))
def test_the_projection_is_the_nearest_divergence_free_field(seed):
    rng = np.random.default_rng(seed)
    space = random_space(rng, 2 + seed % 2)
    fixed = [() if a.periodic else [(0, 1), (0,), (1,)][rng.integers(3)] for a in space.axes]
    layout = PaddedLayout(space)
    stack = layout.stack(space.dimension)
    blocks = zip(space.velocity_kinds, layout.blocks(stack)[..., : layout.columns], strict=True)
    velocity = [Field(space, kinds, block) for kinds, block in blocks]
    randomise(rng, velocity)
    divergences, inverse_masses = [], []
    for along, field in enumerate(velocity):
        for side in fixed[along]:
            np.moveaxis(field.owned, along, 0)[-side] = 0
        field.update_halo()
        slopes, inverses = [], []
        for axis, kind in zip(space.axes, field.kinds, strict=True):
            mass = axis.bases[kind].mass
            free = np.delete(np.eye(len(mass)), [-side for side in fixed[along]] * kind, axis=1)
            slopes.append(axis.derivative if kind else np.eye(len(mass)))
            inverses.append(free @ np.linalg.inv(free.T @ mass @ free) @ free.T)
        divergences.append(reduce(np.kron, slopes))
        inverse_masses.append(reduce(np.kron, inverses))
    gradients = [inverse @ d.T for inverse, d in zip(inverse_masses, divergences, strict=True)]
    divergence, gradient = np.hstack(divergences), np.vstack(gradients)
    given = np.concatenate([field.owned for field in velocity], axis=None)
    potential = np.linalg.lstsq(divergence @ gradient, divergence @ given, rcond=1e-13)[0]

    routine, projection = Routine(layout), LerayProjection(layout, fixed)
    projection.begin(routine, stack)
    projection.finish(routine, stack)
    routine()
    found = np.concatenate([field.owned for field in velocity], axis=None)
    assert found == pytest.approx(given - gradient @ potential, abs=1e-6)
    assert np.abs(divergence @ found).max() < 1e-10
