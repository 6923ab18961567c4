"""A model of this route's memory and time, for `parales check`. It needs no PETSc."""

import ctypes
from math import prod
from pathlib import Path
from typing import NamedTuple

from parales.case import Case

#: No adaptive step is longer than this share of the run, unless `time.max_step` allows it.
FEWEST_STEPS = 100

_IDLE_BYTES = 150e6
_ENTRY_BYTES = 48  # its value and column, two constant blocks, and the stencil with its places
_VECTOR_BYTES = 100 * 8  # for each unknown: Krylov vectors and earlier steps
# As measured on one core of a 2 GHz Xeon.
_PRODUCT_SECONDS, _ASSEMBLY_SECONDS, _FLOPS = 2.2e-9, 35e-9, 1.2e10
_IMPERFECT = 1.4  # the fill of MUMPS's orderings, over that of the best
# The products, and the Jacobians with their factors, in a time step and in a steady solve.
_STEP, _STEADY = (15, 0.1), (60, 6.0)


class Estimate(NamedTuple):
    bytes_per_rank: float
    seconds_per_step: float


def is_iterative(case: Case) -> bool:
    """Whether the linear solver does without a sparse factorisation."""
    unsteady_3d = case.dimension == 3 and case.time.scheme != "steady"
    return unsteady_3d and case.solver.method == "fieldsplit"


def estimate(case: Case, ranks: int) -> Estimate:
    repeats, d = case.degree - case.continuity, case.dimension
    sizes = [count * repeats + case.degree for count in case.elements]
    unknowns = (d + len(case.scalars)) * prod(sizes)
    entries = unknowns * _row_length(case)
    memory = _ENTRY_BYTES * entries + _VECTOR_BYTES * unknowns
    if case.mesh.map is not None:  # the metric, on about three sets of points
        memory += 3 * 8 * prod(case.elements) * (case.degree + 2) ** d * (1 + d * d * (2 + d))
    factors, flops = (0.0, 0.0) if is_iterative(case) else _dissection(case, sizes)
    # PETSc's own LU is serial, so each rank then holds the whole matrix and all its factors.
    copies = ranks if factors and ranks > 1 and not has_parallel_lu() else 1
    if factors:
        memory += 28 * entries + 12 * (copies * factors + (copies - 1) * entries)
    products, jacobians = _STEADY if case.time.scheme == "steady" else _STEP
    seconds = products * _PRODUCT_SECONDS * (entries + copies * factors)
    seconds += jacobians * (_ASSEMBLY_SECONDS * entries + copies * flops / _FLOPS)
    return Estimate(_IDLE_BYTES + memory / ranks, seconds / ranks)


def has_parallel_lu() -> bool:
    """Whether PETSc is linked with MUMPS or SuperLU_DIST; true if there is no PETSc to look at.

    Asking PETSc itself would start it, and MPI with it.
    """
    try:
        from petsc4py.lib import getPathArchPETSc

        module = next(Path(*getPathArchPETSc()).glob("PETSc*.so"))
        library = ctypes.CDLL(str(module))
    except (ImportError, OSError, StopIteration):
        return True
    return hasattr(library, "dmumps_c") or hasattr(library, "pdgssvx")


def _row_length(case: Case) -> float:
    d, across = case.dimension, 2 * case.degree + 1
    own = (across + 2) * (across + 2 * (d - 1))
    others = (d - 1 + len(case.scalars) / 2) * (across + 1) ** 2
    return float((own + others) * across ** (d - 2))


def _dissection(case: Case, sizes: list[int]) -> tuple[float, float]:
    """The entries and operations of an LU factorisation by nested dissection."""
    fields, width = case.dimension + len(case.scalars), case.degree + 1
    fields += case.solver.method == "direct"  # the pressure
    lengths, parts = [float(size) for size in sizes], [1] * len(sizes)
    entries = flops = 0.0
    while True:
        inside, longest = fields * prod(lengths), lengths.index(max(lengths))
        around = sum(
            2 * (1 if periodic else 1 - 1 / count) * width * inside / length
            for periodic, count, length in zip(case.periodic, parts, lengths, strict=True)
        )
        cut = inside * min(width / lengths[longest], 1)
        entries += prod(parts) * cut * (cut + 2 * around)
        flops += prod(parts) * 2 * cut * (cut**2 / 3 + cut * around + around**2)
        if lengths[longest] <= width:
            return _IMPERFECT * entries, _IMPERFECT * flops
        lengths[longest], parts[longest] = (lengths[longest] - width) / 2, 2 * parts[longest]
