"""The transforms and the banded solve of the pressure equation, on axes of every kind."""

import os
from unittest.mock import patch

import numpy as np
import pytest
from scipy.fft import fft

from parales._kernels.vector import instruction_sets
from parales.arrays import apply_along
from parales.banded import BandedCholesky
from parales.kronecker import PaddedLayout, Routine
from parales.kronecker.hartley import HartleyPlan
from parales.kronecker.poisson import Poisson, methods
from parales.kronecker.transforms import free_coefficients
from parales.parallel import exchange, outbox
from parales.parallel.communicator import Communicator
from parales.parallel.startup import chosen
from parales.space import Space
from parales.splines import Axis
from tests.solvers import started

WALLS = (0, 1)
ROUND_OFF = 50  # times the machine epsilon


def axis_of(elements, ends, grading=0.0, degree=1, continuity=None):
    """`ends` lists the fixed sides; None is periodic. A negative grading is lopsided."""
    s = np.linspace(0, 1, elements + 1)
    points = s + grading * np.sin((2 if grading > 0 else 1) * np.pi * s) / 7
    continuity = degree - 1 if continuity is None else continuity
    return Axis(3 * points, degree, continuity, periodic=ends is None), ends or ()


def backward_error(axes_and_ends, dtype=float, comm=None, grid=None):
    """Solve for a known φ with every wavelength in it. Returns the residual in epsilons."""
    axes, fixed = zip(*axes_and_ends, strict=True)
    space = Space(axes, comm or Communicator(), grid)

    def laplacian(values):
        total = 0
        for number, (axis, sides) in enumerate(axes_and_ends):
            (s0, s1), free = axis.bases, free_coefficients(axis, sides)
            derivative = axis.sparse_derivative[:, free]
            loads = apply_along(derivative.T @ s0.sparse_mass, values, number)
            gradient = BandedCholesky(s1.sparse_mass[free, free]).solve(loads, number)
            total = total + apply_along(derivative, gradient, number)
        return total

    noise = np.random.default_rng(0).normal(size=[axis.bases[0].size for axis in axes])
    smooth = noise
    for number in range(len(axes)):
        smooth = smooth.cumsum(number)
    wanted = noise + 3 * smooth / np.abs(smooth).max()
    load = laplacian(wanted)

    layout = PaddedLayout(space, dtype)
    poisson, routine, stack = Poisson(layout, fixed), Routine(layout), layout.stack(2)
    given, solution = map(space.scalar, layout.blocks(stack))
    given.owned[...] = load[given.owned_slices]
    poisson.begin(routine)
    for plane in range(poisson.owned_planes):
        poisson.put(routine, plane, stack[0, plane])
    poisson.solve(routine)
    for plane in range(layout.planes):
        list(poisson.take(routine, plane, stack[1, plane]))
    routine()

    copy = solution.copy()
    copy.update_halo()
    assert np.array_equal(copy.coefficients, solution.coefficients)
    found = np.zeros(wanted.shape)
    found[solution.owned_slices] = solution.owned
    found = space.comm.sum(found)
    return np.abs(laplacian(found) - load).max() / np.abs(load).max() / np.finfo(dtype).eps


@pytest.mark.parametrize("instruction_set", instruction_sets())
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_the_hartley_transform_is_exact_to_round_off_at_every_length(
    instruction_set, dtype, monkeypatch
):
    monkeypatch.setenv("PARALES_INSTRUCTION_SET", instruction_set)
    layout = PaddedLayout(Space([axis_of(1, None)[0]] * 2, Communicator()), dtype)
    rng = np.random.default_rng(0)
    for rows in (*range(4, 110), 1009, 2 * 1009, 1024, 11 * 13 * 15):
        for even, decaying in (False, False), (True, False), (True, True):
            values, routine = layout.zeros(rows, 2 * layout.lanes), Routine(layout)
            values[...] = (
                rng.normal(size=values.shape) / np.arange(1, rows + 1)[:, None] ** decaying
            )
            whole = np.vstack([values, values[-2:0:-1]]) if even else values
            modes = fft(whole.astype(np.longdouble), axis=0)[:rows] * (2 - len(whole) % 2)
            plan = HartleyPlan(layout, rows, even)
            routine.tape("poisson").hartley(plan, values, values, decaying)
            routine()
            error = np.abs(values - (modes.real - modes.imag)).max() / np.abs(modes).max()
            assert error < 8 * np.finfo(dtype).eps, (rows, even, decaying)


KINDS = {
    "periodic": ("fourier", (48, None)),
    "periodic and prime": ("fourier", (131, None)),
    "periodic, prime and short": ("dense", (31, None)),
    "periodic C0 cubics": ("fourier", (10, None, 0, 3, 0)),
    "periodic C1 cubics, odd": ("fourier", (45, None, 0, 3, 1)),
    "walls": ("fourier", (48, WALLS)),
    "walls, prime": ("fourier", (139, WALLS)),
    "walls, quadratic": ("dense", (21, WALLS, 0, 2)),
    "graded": ("dense", (20, WALLS, -1)),
    "graded and periodic": ("dense", (20, None, 1, 2)),
    "long and graded": ("banded", (300, WALLS, 1)),
    "long, graded and periodic": ("banded", (300, None, 1, 2)),
    "long, with an outflow above": ("banded", (150, (0,))),
    "long, with an outflow below": ("banded", (80, (1,), -1, 3, 1)),
    "long, with two outflows": ("banded", (300, ())),
}


def mesh_with(kind, place, dimension):
    axis, ends = axis_of(*KINDS[kind][1])
    others = [(8, None), (4, WALLS)][: dimension - 1]
    mesh = [axis_of(*other, 0, axis.degree, axis.continuity) for other in others]
    mesh.insert(place, (axis, ends))
    return mesh


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_axis_is_solved_to_round_off_in_each_place(kind):
    for dimension, place in [(2, 0), (2, 1), (3, 0), (3, 1), (3, 2)]:
        mesh = mesh_with(kind, place, dimension)
        assert methods(*zip(*mesh, strict=True))[place] == KINDS[kind][0]
        for dtype in ("f4", "f8"):
            assert backward_error(mesh, dtype) < ROUND_OFF, (dimension, place, dtype)


def test_the_longest_folded_transform_leaves_only_round_off():
    assert backward_error([axis_of(256, WALLS)] * 2) * np.finfo(float).eps < 1e-13


def on_every_grid(comm):
    for kind in ("periodic and prime", "long and graded", "long, graded and periodic"):
        for place in range(3):
            for grid in (4, 1, 1), (2, 2, 1), (1, 4, 1):
                assert backward_error(mesh_with(kind, place, 3), "f4", comm, grid) < ROUND_OFF
        assert backward_error(mesh_with(kind, 0, 2), float, comm, (4, 1)) < ROUND_OFF

    with patch.object(outbox, "MOST_DIRECT_PEERS", 1):  # as across nodes, and then on many ranks
        for most in (2, 1):
            with patch.object(exchange, "MOST_DIRECT_PEERS", most):
                assert backward_error(mesh_with("walls", 0, 3), float, comm, (2, 2, 1)) < ROUND_OFF
    assert chosen(comm.mpi) is chosen(comm.mpi)

    # Of two long graded axes one is dense. Take the ranks for two nodes: each has one copy.
    comm = Communicator(comm.mpi)
    comm.node = lambda: comm.split((0, 1, 0, 1))
    mesh = [axis_of(150, WALLS, -1), axis_of(140, WALLS, 1)]
    assert methods(*zip(*mesh, strict=True)) == ["banded", "dense"]
    solved, eigh = [], np.linalg.eigh
    np.linalg.eigh = lambda matrix: solved.append(len(matrix)) or eigh(matrix)
    for _ in range(2):
        assert backward_error(mesh, float, comm) < ROUND_OFF
    assert solved == ([71, 70] if comm.is_root else [])
    [(_, matrix, *_)] = comm.shared_arrays.values()
    comm.barrier()
    if comm.is_root:
        matrix.flags.writeable = True
        matrix[0, 0] = 42
    comm.barrier()
    assert (matrix[0, 0] == 42) == (comm.rank in (0, 2))


def with_long_blocks(comm, sharing):
    """Seams far apart are independent, so ranks swap sums with their neighbours alone."""
    os.environ["PARALES_SHARED_MEMORY"] = str(int(sharing))
    for boundary, peers in ("periodic", 2), ("slip", 1 + (0 < comm.rank < 3)):
        changes = {"mesh.elements": [240, 4, 4], "boundary.x": boundary, "time.scheme": "rk4"}
        changes["mesh.box"] = [[0, "20*pi"], [0, "pi"], [0, "pi"]]
        solvers = [started("taylor-green", changes, ranks) for ranks in (None, comm)]
        for solver in solvers:
            solver.diagnostics()
            comm.traffic.messages = 0
            solver.advance(0.1)
            solver.diagnostics()
        assert comm.traffic.messages == (0 if sharing else 4 * (2 * peers + 2 * 3))
        for whole, part in zip(*(solver.velocity for solver in solvers), strict=True):
            assert part.owned == pytest.approx(whole.owned[part.owned_slices], abs=1e-13)
            fresh = part.copy()
            fresh.update_halo()
            assert np.array_equal(fresh.coefficients, part.coefficients)


def test_every_process_grid_solves_long_axes(mpi):
    script = (
        "from mpi4py import MPI; from parales.parallel.communicator import Communicator; "
        "from tests.kronecker.test_poisson import on_every_grid, with_long_blocks; "
        "comm = Communicator(MPI.COMM_WORLD); on_every_grid(comm); "
        "with_long_blocks(comm, True); with_long_blocks(comm, False)"
    )
    mpi(4, ["-m", "mpi4py", "-c", script])
