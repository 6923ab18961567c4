"""The recorded solves against dense linear algebra."""

from functools import reduce

import numpy as np
import pytest

from parales._kernels.vector import instruction_sets
from parales.kronecker import Factor, LerayProjection, MassSolve, PaddedLayout, Routine
from parales.kronecker.routine import Loop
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
    solve.begin(routine, loads)
    solve.finish(routine, loads, solved)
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
            slopes.append(axis.sparse_derivative.dense() if kind else np.eye(len(mass)))
            inverses.append(free @ np.linalg.inv(free.T @ mass @ free) @ free.T)
        divergences.append(reduce(np.kron, slopes))
        inverse_masses.append(reduce(np.kron, inverses))
    gradients = [inverse @ d.T for inverse, d in zip(inverse_masses, divergences, strict=True)]
    divergence, gradient = np.hstack(divergences), np.vstack(gradients)
    given = np.concatenate([field.owned for field in velocity], axis=None)
    potential = np.linalg.lstsq(divergence @ gradient, divergence @ given, rcond=1e-13)[0]

    routine, projection = Routine(layout), LerayProjection(layout, fixed)
    projection.record(routine, stack)
    routine()
    found = np.concatenate([field.owned for field in velocity], axis=None)
    assert found == pytest.approx(given - gradient @ potential, abs=1e-6)
    assert np.abs(divergence @ found).max() < 1e-10


def test_a_loop_infers_every_plane_and_refuses_calls_that_do_not_repeat():
    layout = PaddedLayout(Space([Axis(range(8), 1, 0, True)] * 3, Communicator()))
    source, target = layout.stack(2)
    source[...] = np.random.default_rng(0).normal(size=source.shape)

    def reverse(routine, plane):
        routine.sum("update", target[plane], (2.0, source[-1 - plane]))

    routine = Routine(layout)
    Loop(layout, layout.planes, reverse).record_all(routine)
    routine()
    assert np.array_equal(target, 2 * source[::-1])
    with pytest.raises(ValueError, match="do not repeat"):
        Loop(layout, layout.planes, lambda routine, plane: reverse(routine, plane % 3))


def test_blocks_that_share_a_matrix_keep_their_own_fixed_ends():
    space = Space([Axis(range(4), 1, 0, False)] * 2, Communicator())
    layout, mass = PaddedLayout(space), space.axes[0].bases[1].sparse_mass
    solve = MassSolve(layout, [[Factor(mass, 1, ends)] * 2 for ends in ((), (0, 1))])
    loads, solved, routine = layout.stack(2), layout.stack(2), Routine(layout)
    loads[..., : layout.columns] = 1
    solve.begin(routine, loads)
    solve.finish(routine, loads, solved)
    routine()
    assert [np.count_nonzero(block) for block in solved] == [5 * 5, 3 * 3]
