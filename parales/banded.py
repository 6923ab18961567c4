"""Solves and eigenvalues for the symmetric banded matrices of one axis, in linear time."""

from math import prod

import numpy as np

from parales._kernels import banded
from parales.arrays import Array, Matrix
from parales.sparse import Sparse


def folded_order(size: int) -> Array:
    """0, n - 1, 1, n - 2, …: in this order a periodic band is a plain one, twice as wide."""
    index = np.arange(size)
    return np.where(index % 2, size - 1 - index // 2, index // 2)


def bandwidth(matrix: Sparse) -> int:
    """How far from the diagonal the entries reach."""
    return int(np.abs(matrix.rows - matrix.columns).max(initial=0))


def narrowest_order(matrix: Sparse) -> Array:
    """The natural order of the unknowns, or the folded one if that gives a narrower band."""
    folded = folded_order(len(matrix))
    places = folded.argsort()
    reach = np.abs(places[matrix.rows] - places[matrix.columns]).max(initial=0)
    return folded if reach < bandwidth(matrix) else np.arange(len(matrix))


def lower_band(matrix: Sparse, reach: int) -> Array:
    """band[i, j] = matrix[i, i - j], for 0 ≤ j ≤ `reach`."""
    band = np.zeros((len(matrix), reach + 1))
    lower = matrix.rows >= matrix.columns
    band[matrix.rows[lower], (matrix.rows - matrix.columns)[lower]] = matrix.values[lower]
    return band


class BandedCholesky:
    """A = L D Lᵀ for a symmetric positive definite A whose band may wrap round periodically.

    L is unit lower triangular. With `reorder` false, the unknowns are eliminated in their own
    order, and `pivots`, `lower` and `forward` refer to it.
    """

    def __init__(self, matrix: Matrix, reorder: bool = True) -> None:
        matrix = Sparse.of(matrix)
        self._order = np.arange(len(matrix))
        if reorder:
            self._order = narrowest_order(matrix)
            matrix = matrix[self._order, self._order]
        self._factors = lower_band(matrix, bandwidth(matrix))
        if not banded.factorise(self._factors):
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        #: The diagonal of D.
        self.pivots = self._factors[:, 0]

    @property
    def lower(self) -> Sparse:
        """L without its diagonal."""
        size, width = self._factors.shape
        rows, offsets = np.arange(size)[:, None], np.arange(width - 1, 0, -1)
        return Sparse((size, size), rows, rows - offsets, self._factors[:, offsets])

    def forward(self, loads: Array) -> Array:
        """D⁻¹ L⁻¹ loads, where `loads` is [unknown, right-hand side]."""
        values = np.ascontiguousarray(loads[self._order], float)
        banded.forward(self._factors, values)
        return values

    def solve(self, loads: Array, axis: int = 0) -> Array:
        """A⁻¹ applied to every line of `loads` along `axis`."""
        lines = np.moveaxis(loads, axis, 0)
        values = self.forward(lines.reshape(len(lines), prod(lines.shape[1:])))
        banded.backward(self._factors, values)
        return np.moveaxis(values[self._order.argsort()].reshape(lines.shape), 0, axis)

    def inverse_forms(self, vectors: Sparse) -> Array:
        """vᵀ A⁻¹ v for each row v of `vectors`, whose nonzeros must lie close together."""
        vectors = vectors[:, self._order]
        counts = np.diff(vectors.starts)
        # [vector, nonzero], filled up with zeros in the place of each vector's first nonzero
        entries = vectors.starts[:-1, None] + np.arange(counts.max(initial=0))
        used = entries < vectors.starts[1:, None]
        entries = np.where(used, entries, np.minimum(entries[:, :1], len(vectors.values) - 1))
        places, values = vectors.columns[entries], vectors.values[entries] * used
        later = np.maximum(places[:, :, None], places[:, None, :])
        offsets = np.abs(places[:, :, None] - places[:, None, :])
        width = max(self._factors.shape[1], int(offsets.max(initial=0)) + 1)
        inverse = np.zeros((len(self._order), width))
        banded.inverse_band(self._factors, inverse)
        return np.asarray(np.einsum("vi,vij,vj->v", values, inverse[later, offsets], values))


def largest_eigenvalue(matrix: Matrix, metric: Matrix) -> float:
    """The largest λ with matrix v = λ metric v, or zero if none is positive.

    Both are symmetric, and `metric` is positive definite. Then σ metric - matrix is positive
    definite just where σ > λ, which a factorisation tells; so λ is found by bisection.
    """
    pencil = Sparse.of(matrix), Sparse.of(metric)
    order = narrowest_order(max(pencil, key=bandwidth))
    ordered = [part[order, order] for part in pencil]
    stiffness, mass = (lower_band(part, max(map(bandwidth, ordered))) for part in ordered)
    if not stiffness.any():
        return 0.0
    scale = float(np.abs(stiffness / mass[:, :1]).max())
    low, high = 0.0, scale
    while not banded.factorise(high * mass - stiffness):
        low, high = high, 2 * high
        if not np.isfinite(high):
            raise np.linalg.LinAlgError("the metric is not positive definite")
    while high - low > 1e-15 * max(high, scale):
        middle = (low + high) / 2
        low, high = (low, middle) if banded.factorise(middle * mass - stiffness) else (middle, high)
    return low
