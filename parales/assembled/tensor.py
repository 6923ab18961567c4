"""Kronecker products of 1-D operators, applied to the distributed unknowns of one field."""

from collections.abc import Sequence

import numpy as np

from parales.arrays import Array, Matrix, apply_along
from parales.assembled.layout import Layout
from parales.banded import BandedCholesky
from parales.parallel.lines import map_lines

#: A square matrix, the inverse of a factorised one, or None for the identity.
LineOperator = Matrix | BandedCholesky | None


def apply_kronecker(
    operators: Sequence[LineOperator], array: Array, layout: Layout, field: int
) -> Array:
    """Apply one operator along each axis of a field's unknowns. Collective."""
    for axis, (operator, segment) in enumerate(zip(operators, layout.space.segments, strict=True)):
        if operator is None:
            continue

        def apply(values: Array, along: int = 0, by: Matrix | BandedCholesky = operator) -> Array:
            if isinstance(by, BandedCholesky):
                return by.solve(values, along)
            return apply_along(by, values, along)

        if segment.line.size == 1:
            array = apply(array, axis)
        else:
            counts = [len(part) for part in layout.shares[field][axis]]
            array = map_lines(apply, array, axis, segment.line, counts, counts)
    return array


class Eigenbasis:
    """V = Vx ⊗ Vy ⊗ Vz for one field, from the eigenvectors along each axis as columns."""

    def __init__(self, layout: Layout, field: int, vectors: Sequence[Array]) -> None:
        self._layout, self._field, self._vectors = layout, field, vectors

    def own(self, lines: Sequence[Array]) -> tuple[Array, ...]:
        """This rank's part of a number for each mode along each axis, ready to broadcast."""
        shares, place = self._layout.shares[self._field], self._layout.space.decomposition.place
        parts = zip(lines, shares, place, strict=True)
        return np.ix_(*(line[s[at].start - s[0].start :][: len(s[at])] for line, s, at in parts))

    def scale(self, array: Array, factors: Array) -> Array:
        """V diag(factors) Vᵀ array. Collective."""
        modal = apply_kronecker([v.T for v in self._vectors], array, self._layout, self._field)
        return apply_kronecker(self._vectors, modal * factors, self._layout, self._field)
