"""Matrices as instructions for the `combine` kernel, which sets rows to sums of rows."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from parales.arrays import Array, aligned_zeros

Row = tuple[int, int]  # an operand, and an index into it
Instruction = tuple[Sequence[Row], Sequence[Row], Sequence[float]]


def rows(operand: int, indices: Iterable[int]) -> list[Row]:
    return [(operand, int(index)) for index in indices]


def instructions(
    targets: Sequence[Row], sources: Sequence[Row], matrix: Array, height: int = 1
) -> list[Instruction]:
    """targets = matrix @ sources, skipping zeros. Up to four targets can share their loads."""
    found: list[Instruction] = []
    for first in range(0, len(targets), height):
        part = matrix[first : first + height]
        used = part.any(axis=0).nonzero()[0].tolist() or [0]
        weights = part.T[used].ravel().tolist()
        found.append((targets[first : first + height], [sources[at] for at in used], weights))
    return found


def product(*matrices: Array) -> list[Instruction]:
    """Operand 0 = the sum of each banded matrix times the next operand."""
    sources = [(1 + at, j) for at, matrix in enumerate(matrices) for j in range(matrix.shape[1])]
    return instructions(rows(0, range(len(matrices[0]))), sources, np.hstack(matrices), height=2)


def diagonals(matrix: Array, width: int, dtype: DTypeLike) -> tuple[Array, int]:
    """A square banded matrix for the `band` kernel: its diagonals, and the first one's offset."""
    at, of = matrix.nonzero()
    offsets = of - at
    first, last = offsets.min(initial=0), offsets.max(initial=0)
    band = aligned_zeros((last - first + 1, width), dtype)
    band[offsets - first, at] = matrix[at, of]
    return band, int(first)


def centred_band(matrix: Array, reach: int) -> Array:
    """[diagonal, row], for the diagonals from -reach to reach."""
    at, of = matrix.nonzero()
    band = np.zeros((2 * reach + 1, len(matrix)))
    band[of - at + reach, at] = matrix[at, of]
    return band
