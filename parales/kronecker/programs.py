"""Sparse matrices in the forms that the `combine`, `band` and `diffusion` kernels take."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from parales._kernels.vector import Program
from parales.arrays import Array, Matrix, aligned_zeros
from parales.kronecker.layout import PaddedLayout
from parales.sparse import Sparse

#: The number of an operand of `combine`, and a row of that operand.
Row = tuple[int, int]
#: (targets, sources, weights): each target becomes Σ weights[source, target] × source.
Instruction = tuple[Sequence[Row], Sequence[Row], Sequence[float]]


def rows(operand: int, indices: Iterable[int]) -> list[Row]:
    return [(operand, int(index)) for index in indices]


def instructions(
    targets: Sequence[Row], sources: Sequence[Row], matrix: Matrix, height: int = 1
) -> list[Instruction]:
    """targets = matrix @ sources, skipping zeros.

    Each instruction sets `height` targets, at most four, which then share the loads of their
    sources.
    """
    if not targets:
        return []
    matrix = Sparse.of(matrix)
    groups, within = np.divmod(matrix.rows, height)
    pairs, places = np.unique(groups * len(sources) + matrix.columns, return_inverse=True)
    weights = np.zeros((len(pairs), height))  # for each source that a group of targets uses
    weights[places, within] = matrix.values
    firsts = range(0, len(targets), height)
    edges = pairs.searchsorted(np.arange(len(firsts) + 1) * len(sources)).tolist()
    used, flat = [sources[at] for at in (pairs % len(sources)).tolist()], weights.ravel().tolist()
    found: list[Instruction] = []
    for first, start, stop in zip(firsts, edges, edges[1:], strict=False):
        own = targets[first : first + height]
        if start == stop:
            found.append((own, sources[:1], [0.0] * len(own)))
        elif len(own) == height:
            found.append((own, used[start:stop], flat[start * height : stop * height]))
        else:
            found.append((own, used[start:stop], weights[start:stop, : len(own)].ravel().tolist()))
    return found


def sparse_program(layout: PaddedLayout, matrix: Matrix, height: int = 1) -> Program:
    """Operand 0 = matrix @ operand 1."""
    targets, sources = (rows(operand, range(size)) for operand, size in enumerate(matrix.shape))
    return Program(instructions(targets, sources, matrix, height), layout.dtype)


def diagonals(matrix: Matrix, width: int, dtype: DTypeLike) -> tuple[Array, int]:
    """A square banded matrix as [diagonal, row], padded to `width`, and the lowest offset."""
    matrix = Sparse.of(matrix)
    offsets = matrix.columns - matrix.rows
    first, last = offsets.min(initial=0), offsets.max(initial=0)
    band = aligned_zeros((last - first + 1, width), dtype)
    band[offsets - first, matrix.rows] = matrix.values
    return band, int(first)


def centred_band(matrix: Matrix, reach: int) -> Array:
    """A square banded matrix as [diagonal, row], for the diagonals from -reach to reach."""
    matrix = Sparse.of(matrix)
    band = np.zeros((2 * reach + 1, len(matrix)))
    band[matrix.columns - matrix.rows + reach, matrix.rows] = matrix.values
    return band
