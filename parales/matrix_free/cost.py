"""A model of a run's memory and time. docs/performance.md gives its checks and its limits."""

from math import prod
from typing import NamedTuple

import numpy as np

from parales.arrays import padded
from parales.case import Case
from parales.kronecker.layout import instruction_set, lanes
from parales.parallel.communicator import Communicator
from parales.parallel.decomposition import process_grid
from parales.splines import points_per_element

IDLE_BYTES = 90e6  # Python, NumPy, HDF5 and MPI
# One core at 2 GHz with AVX-512, in double precision, for each element and stage.
_SECONDS_PER_POINT_AND_WINDOW = 2.1e-9
_SECONDS_PER_COEFFICIENT_AND_WINDOW = 18e-9
# An assumed network, for each rank.
_SECONDS_PER_MESSAGE, _BYTES_PER_SECOND = 1e-6, 1e9


class Estimate(NamedTuple):
    bytes_per_rank: float
    seconds_per_step: float
    #: What the busiest rank sends in one stage.
    messages: int
    bytes_sent: float


def estimate(case: Case, ranks: int) -> Estimate:
    grid = process_grid(case.elements, ranks)
    dtype = np.dtype("f4" if case.solver.precision == "single" else "f8")
    multiplicity, window = case.degree - case.continuity, case.degree + 2
    halo, fields = window - multiplicity, case.dimension + len(case.scalars)
    elements = [-(-count // parts) for count, parts in zip(case.elements, grid, strict=True)]
    extent = [count * multiplicity + halo for count in elements]
    extent[-1] = padded(extent[-1], lanes(instruction_set(Communicator()), dtype))
    block = prod(extent)

    messages, numbers = 0, 0.0
    for parts, length, periodic in zip(grid, extent, case.periodic, strict=True):
        # To and fro, for the mass solve's seams, the gradient's seams, and the Poisson transform.
        messages += 6 * (parts - 1)
        seams = 2 * (fields + 1) * (2 if periodic or parts > 2 else 1) * halo / length
        numbers += block * (1 - 1 / parts) * (seams + 2 - halo / length)

    alpha = case.time.scheme == "generalized-alpha"
    blocks = fields * (19 if alpha else 6) + 8 + 2 * sum(parts > 1 for parts in grid)
    dense = 30 * 8 * (max(case.elements) * multiplicity) ** 2  # 1-D matrices, during set-up
    memory = IDLE_BYTES + dense + block * (blocks * dtype.itemsize + fields * 8)

    points = points_per_element(case.degree, case.method.quadrature) ** case.dimension
    work = prod(elements) * points * _SECONDS_PER_POINT_AND_WINDOW
    work += block * _SECONDS_PER_COEFFICIENT_AND_WINDOW
    work *= window * fields / 3 * dtype.itemsize / 8
    sent = numbers * dtype.itemsize
    stage = work + messages * _SECONDS_PER_MESSAGE + sent / _BYTES_PER_SECOND
    return Estimate(memory, stage * (8 if alpha else 4), messages, sent)
