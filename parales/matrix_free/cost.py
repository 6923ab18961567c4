"""A model of a run's memory and time. docs/performance.md gives its checks and its limits."""

from math import log, prod
from typing import Any, NamedTuple

import numpy as np

from parales.arrays import padded
from parales.case import Case
from parales.case.boundary import CLOSED, OPEN, ends_of
from parales.kronecker.diagonalisation import LARGEST_PRIVATE, cost_of_eigenvectors
from parales.kronecker.layout import instruction_set, lanes
from parales.kronecker.poisson import Method, methods
from parales.kronecker.transforms import is_mirrored
from parales.matrix_free.subgrid import has_vector_kernels
from parales.parallel.communicator import Communicator
from parales.parallel.decomposition import process_grid
from parales.space import axes_of
from parales.splines import Axis, points_per_element

IDLE_BYTES = 90e6  # Python, NumPy, HDF5 and MPI
# One core at 2 GHz with AVX-512, in double precision, for each element and stage.
_SECONDS_PER_POINT_AND_WINDOW = 2.1e-9
_SECONDS_PER_COEFFICIENT_AND_WINDOW = 13e-9
_SECONDS_PER_DENSE_ENTRY = 1e-10
# In stages: one without J; and what a subgrid model adds: the fused jump viscosity, any other with
# the same rule, and the rest.
_WITHOUT_SKELETON, _FUSED_MODEL, _VECTOR_MODEL, _POINTWISE_MODEL = 0.7, 0.45, 3.5, 10
# An assumed network, for each rank.
_SECONDS_PER_MESSAGE, _BYTES_PER_SECOND = 1e-6, 1e9
# Set-up: the recorded calls of each plane, and of each pair of a plane and a rank in line with it;
# the tables of each coefficient along an axis; the initial state; and the start of the process.
_BYTES_PER_PLANE, _SECONDS_PER_PLANE = 3e3, 3e-5  # for each field
_BYTES_PER_PIECE, _SECONDS_PER_PIECE = 3e3, 3e-5
_BYTES_PER_TABLE, _SECONDS_PER_TABLE = 400, 1e-5  # times the window squared
_SECONDS_PER_INITIAL_POINT, _SECONDS_TO_LAUNCH = 2e-8, 0.4
_BYTES_PER_INFLOW_POINT = 100  # every rank projects onto the whole face
# By how much the inverse of S1's mass matrix falls from one element to the next, at each degree.
_DECAY = {1: 0.431, 2: 0.535, 3: 0.608, 4: 0.661, 5: 0.702}


class MatrixFreeCost(NamedTuple):
    bytes_per_rank: float
    seconds_per_step: float
    seconds_to_start: float
    #: What each node holds of dense eigenvectors, and what the first rank needs to find them.
    shared_bytes: float
    #: What the busiest rank sends in one stage.
    messages: int
    bytes_sent: float


def estimate(case: Case, ranks: int) -> MatrixFreeCost:
    grid = process_grid(case.elements, ranks)
    dtype = np.dtype("f4" if case.solver.precision == "single" else "f8")
    axes = axes_of(case)
    closed = ends_of(case, *CLOSED)
    fixed = [[side for side in (0, 1) if (axis, side) in closed] for axis in range(len(axes))]
    chosen, fields = methods(axes, fixed), case.dimension + len(case.scalars)
    elements = [-(-count // parts) for count, parts in zip(case.elements, grid, strict=True)]
    extent = [count * axes[0].multiplicity + axes[0].halo for count in elements]
    extent[-1] = padded(extent[-1], lanes(instruction_set(Communicator()), dtype))
    block, window = prod(extent), axes[0].window

    messages, blocks_sent, buffers = _traffic(axes, chosen, grid, extent, fields, dtype)
    sent = blocks_sent * block * dtype.itemsize
    dense = [
        (axis.bases[0].size, 1 + is_mirrored(axis, sides))
        for axis, sides, method in zip(axes, fixed, chosen, strict=True)
        if method == "dense"
    ]
    points = points_per_element(case.degree, case.method.quadrature) ** case.dimension
    work = prod(elements) * points * _SECONDS_PER_POINT_AND_WINDOW
    work = (work + block * _SECONDS_PER_COEFFICIENT_AND_WINDOW) * window * fields / 3
    work += block * _SECONDS_PER_DENSE_ENTRY * sum(2 * size / halves for size, halves in dense)
    stage = work * dtype.itemsize / 8 + messages * _SECONDS_PER_MESSAGE + sent / _BYTES_PER_SECOND

    alpha = case.time.scheme == "generalized-alpha"
    blocks = fields * (19 if alpha else 6) + 6 + buffers
    if case.time.implicit and not all(axis.uniform for axis in axes):
        blocks += 2 * fields + 2
    memory = IDLE_BYTES + block * (blocks * dtype.itemsize + fields * 8)
    set_up_bytes, seconds = _set_up(case, grid, elements, fields)
    shared, dense_seconds = _eigenvectors(dense, dtype)
    step = stage * _stages(case)
    return MatrixFreeCost(
        memory + set_up_bytes, step, seconds + dense_seconds + step, shared, messages, sent
    )


def _stages(case: Case) -> float:
    """The cost of a step, in stages of the paper's method."""
    model: float = 0 if case.method.subgrid == "none" else _POINTWISE_MODEL
    if model and has_vector_kernels(case):
        model = _FUSED_MODEL if case.method.subgrid == "jump" else _VECTOR_MODEL
    once = case.time.scheme == case.time.step == "auto" and case.method.delta <= 0.5
    if once and case.degree == 1 and not ends_of(case, *OPEN):  # five stages, and one has J
        return 1 + model + 4 * _WITHOUT_SKELETON
    return (8 if case.time.scheme == "generalized-alpha" else 4) * (1 + model)


def _traffic(
    axes: list[Axis],
    chosen: list[Method],
    grid: tuple[int, ...],
    extent: list[int],
    fields: int,
    dtype: np.dtype[Any],
) -> tuple[int, float, float]:
    """The messages of one stage; and in blocks, their volume and that of their buffers."""
    banded = chosen.index("banded") if "banded" in chosen else 0
    reach = log(np.finfo(dtype).eps / 8) / log(_DECAY[axes[0].degree])
    messages, volume, buffers = 0, 0.0, 0.0
    for number, (axis, parts, length) in enumerate(zip(axes, grid, extent, strict=True)):
        if parts == 1:
            continue
        # The seams of the mass solve and of the gradient: see kronecker/interface.py.
        seams = (fields + 1) * (2 if axis.periodic or parts > 2 else 1) * axis.halo / length
        buffers += 2 + 6 * seams
        if parts == 2 or axis.elements // parts >= reach:
            messages, volume = messages + 2 * min(2, parts - 1), volume + seams
        else:
            messages, volume = messages + 4 * (parts - 1), volume + 2 * seams * (1 - 1 / parts)
        # The pressure's transposes, there and back; twice if a later axis is solved by bands.
        trips = 2 if number < banded else 1
        messages += 2 * trips * (parts - 1)
        volume += trips * (1 - 1 / parts) * (2 - axis.halo / length)
    return messages, volume, buffers


def _set_up(
    case: Case, grid: tuple[int, ...], elements: list[int], fields: int
) -> tuple[float, float]:
    """The bytes and seconds that set-up adds on each rank."""
    multiplicity, window = case.degree - case.continuity, case.degree + 2
    planes = elements[0] * multiplicity + window if case.dimension == 3 else 1
    pieces = planes * sum(parts for parts in grid if parts > 1)
    tables = sum(case.elements) * window**2
    memory = planes * fields * _BYTES_PER_PLANE + pieces * _BYTES_PER_PIECE
    memory += tables * _BYTES_PER_TABLE
    seconds = planes * fields * _SECONDS_PER_PLANE + pieces * _SECONDS_PER_PIECE
    seconds += tables * _SECONDS_PER_TABLE + _SECONDS_TO_LAUNCH
    points = prod(elements) * points_per_element(case.degree, "exact") ** case.dimension
    on_face = points_per_element(case.degree, "accurate") ** (case.dimension - 1)
    faces = sum(prod(case.elements) // case.elements[axis] for axis, _ in ends_of(case, "inflow"))
    memory += faces * on_face * _BYTES_PER_INFLOW_POINT
    return memory, seconds + (points + 10 * faces * on_face) * _SECONDS_PER_INITIAL_POINT


def _eigenvectors(dense: list[tuple[int, int]], dtype: np.dtype[Any]) -> tuple[float, float]:
    """The shared bytes and the seconds for dense axes, each given by its size and its halves."""
    held = peak = seconds = 0.0
    for size, halves in dense:
        if size > LARGEST_PRIVATE:
            each, needed = cost_of_eigenvectors(size // halves)
            seconds, peak = seconds + halves * each, max(peak, needed)
            held += 2 * size**2 / halves * dtype.itemsize
    return held + peak, seconds
