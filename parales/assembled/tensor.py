"""Dense 1-D matrices and their eigenvectors, applied along the axes of distributed unknowns."""

from collections.abc import Sequence
from math import prod

import numpy as np

from parales.arrays import Array, apply_along
from parales.assembled.layout import Layout
from parales.parallel.communicator import Communicator, end_to_end
from parales.parallel.decomposition import share


def _apply_across(matrix: Array, lines: Array, counts: Sequence[int], ranks: Communicator) -> Array:
    """Multiply the columns of `lines`, whose rows are spread over `ranks` by `counts`."""
    columns = share(lines.shape[1], ranks.size)
    width = len(columns[ranks.rank])
    by_columns = end_to_end([len(lines) * len(part) for part in columns])
    by_rows = end_to_end([count * width for count in counts])
    flat = np.concatenate([lines[:, part.start : part.stop] for part in columns], axis=None)
    whole = np.empty((sum(counts), width))
    ranks.exchange(flat, by_columns, whole, by_rows)
    ranks.exchange(matrix @ whole, by_rows, flat, by_columns)
    parts = zip(np.split(flat, by_columns[1][1:]), columns, strict=True)
    return np.hstack([part.reshape(len(lines), len(taken)) for part, taken in parts])


def apply_kronecker(
    matrices: Sequence[Array | None], array: Array, layout: Layout, field: int
) -> Array:
    """One square matrix along each axis of a field's unknowns; None is the identity. Collective."""
    for axis, (matrix, segment) in enumerate(zip(matrices, layout.space.segments, strict=True)):
        if matrix is None:
            continue
        if segment.line.size == 1:
            array = apply_along(matrix, array, axis)
            continue
        moved = np.moveaxis(array, axis, 0)
        lines = moved.reshape(len(moved), prod(moved.shape[1:]))
        counts = [len(part) for part in layout.shares[field][axis]]
        product = _apply_across(matrix, lines, counts, segment.line)
        array = np.moveaxis(product.reshape(moved.shape), 0, axis)
    return array


class Modes:
    """Eigenvectors along each axis of one field."""

    def __init__(self, layout: Layout, field: int, vectors: Sequence[Array]) -> None:
        self._layout, self._field, self._vectors = layout, field, vectors

    def own(self, lines: Sequence[Array]) -> tuple[Array, ...]:
        """This rank's part of a number for each mode along each axis, ready to broadcast."""
        shares, place = self._layout.shares[self._field], self._layout.space.decomposition.place
        parts = zip(lines, shares, place, strict=True)
        return np.ix_(*(line[s[at].start - s[0].start :][: len(s[at])] for line, s, at in parts))

    def scale(self, array: Array, factors: Array) -> Array:
        modal = apply_kronecker([v.T for v in self._vectors], array, self._layout, self._field)
        return apply_kronecker(self._vectors, modal * factors, self._layout, self._field)
