"""What a case will cost, and the refusal of one that this machine cannot hold."""

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from math import prod
from pathlib import Path
from typing import NamedTuple

from parales.case import Case
from parales.errors import InputError
from parales.kronecker.diagonalisation import cost_of_eigenvectors
from parales.matrix_free import cost as matrix_free
from parales.parallel.communicator import Communicator
from parales.parallel.decomposition import process_grid
from parales.units import counted, size

_SECONDS_TO_START_PETSC = 1.0
_COPIES_TO_WRITE = 6  # of one batch of statistics, for the jackknife
_COPIES_TO_SAMPLE = 4  # of one field
_GROUPS = 5  # of terms in a budget


class Cost(NamedTuple):
    bytes_per_rank: float
    seconds_per_step: float
    seconds_to_start: float
    #: What each node holds of dense eigenvectors, and what the first rank needs to find them.
    shared_bytes: float


def estimate(case: Case, ranks: int) -> Cost:
    if case.backend == "petsc":
        from parales.assembled.cost import estimate as on_petsc

        route = on_petsc(case, ranks)
        cost = Cost(route.bytes_per_rank, route.seconds_per_step, *_petsc_set_up(case))
    else:
        cost = Cost(*matrix_free.estimate(case, ranks)[: len(Cost._fields)])
    return cost._replace(bytes_per_rank=cost.bytes_per_rank + statistics_bytes(case, ranks))


def _petsc_set_up(case: Case) -> tuple[float, float]:
    """Seconds and shared bytes. Along each axis, the preconditioners diagonalise dense pencils."""
    from parales.assembled.cost import is_iterative

    pencils = 1 + is_iterative(case) * (2 + len(case.scalars))
    sizes = [count * (case.degree - case.continuity) + case.degree for count in case.elements]
    seconds, peaks = zip(*map(cost_of_eigenvectors, sizes), strict=True)
    held = 8 * pencils * sum(size**2 for size in sizes)
    return _SECONDS_TO_START_PETSC + pencils * sum(seconds), held + max(peaks)


def statistics_bytes(case: Case, ranks: int) -> float:
    """A rank's batches of moments, and the copies that sampling and writing them take."""
    if (settings := case.statistics) is None:
        return 0.0
    grid = process_grid(case.elements, ranks)
    block = [-(-count // parts) for count, parts in zip(case.elements, grid, strict=True)]
    kept = [axis for axis, name in enumerate(case.mesh.axes) if name not in settings.axes]
    points = prod(block[axis] for axis in kept) * (case.degree + 1 if len(kept) == 1 else 1)
    dimension, scalars = case.dimension, len(case.scalars)
    carried, stresses = dimension + scalars, dimension * (dimension + 1) // 2
    directions = dimension if case.mesh.map else len(kept)
    products, multiplicity = stresses + dimension * scalars, case.degree - case.continuity
    # Means, their gradients and four powers; the pressure's mean; products and variances.
    moments = carried * (1 + directions + 4) + 1 + products + scalars + 1
    if len(kept) <= 1 and not case.mesh.map:
        along = [a for a in range(dimension) if case.periodic[a] and a not in kept]
        moments += carried * sum(case.elements[a] * multiplicity // 2 + 1 for a in along)
    copies = _COPIES_TO_SAMPLE
    if settings.budgets:
        moments += carried * (1 + dimension + _GROUPS) + 1 + products + stresses
        moments += (stresses + scalars) * (1 + _GROUPS + directions)
        copies += _GROUPS * carried
    coefficients = prod(count * multiplicity + case.degree + 1 for count in block)
    batches = points * moments * (2 * settings.batches + _COPIES_TO_WRITE)
    return 8.0 * (batches + copies * coefficients)


def refuse_if_too_large(case: Case, comm: Communicator) -> None:
    """Collective. Call it before anything of the mesh's size is allocated."""
    cost = estimate(case, comm.size)
    ranks, free, fault = comm.node().size, free_memory(), None
    needed = cost.bytes_per_rank * ranks + cost.shared_bytes
    if free is not None and needed > free:
        fault = (
            f"mesh.elements = {list(case.elements)} at degree {case.degree} needs about "
            f"{size(needed)} for {counted(ranks, 'rank')} on a machine that has "
            f"{size(free)} free. Use fewer elements, a lower degree, or more nodes; "
            "`parales check CASE --ranks N` gives the memory for each."
        )
    if fault := comm.first(fault):
        raise InputError(fault)


def free_memory() -> int | None:
    """The bytes that this machine, and any job or container around us, can still give."""
    return min((*_free_on_machine(), *_group_limits()), default=None)


def _free_on_machine() -> Iterator[int]:
    with suppress(OSError, ValueError):
        yield os.sysconf("SC_PHYS_PAGES") * resource.getpagesize()
        for line in Path("/proc/meminfo").read_text().splitlines():
            if line.startswith("MemAvailable:"):
                yield int(line.split()[1]) * 1024


def _group_limits() -> Iterator[int]:
    """Those of our control groups and their parents, by which SLURM and containers cap memory."""
    try:
        groups = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in groups):
        if controllers in ("", "memory"):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (Path(group), *Path(group).parents):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    yield int(Path(f"/sys/fs/cgroup/{controllers}{folder}", name).read_text())
