"""Sparse matrices for one axis, so that set-up costs grow as the length of the axis.

SciPy has such matrices, but importing it would add a tenth to the time of a small run.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array = NDArray[Any]
Index = slice | _Array | Sequence[int]

_BLOCK_ROWS, _SMALL = 16, 2**12


class Sparse:
    """An immutable matrix: its nonzero `values` at (`rows`, `columns`), sorted row by row.

    It has `+`, `-`, `@`, `.T` and `sum` as a 2-D array has. `*` takes a number, or factors that
    broadcast along the rows or the columns. `matrix[rows, columns]` takes a submatrix, by slices
    or by lists of distinct indices.
    """

    __array_ufunc__ = None  # an array leaves `array * matrix` and `array + matrix` to this class

    def __init__(
        self, shape: tuple[int, int], rows: ArrayLike, columns: ArrayLike, values: ArrayLike
    ) -> None:
        """The three arrays broadcast against each other. Entries in one place are summed."""
        self.shape = shape
        places = np.asarray(rows, np.intp) * shape[1] + np.asarray(columns, np.intp)
        terms = np.asarray(values, float)
        if places.shape != terms.shape:
            places, terms = np.broadcast_arrays(places, terms)
        places, terms = places.ravel(), terms.ravel()
        if not (places[1:] > places[:-1]).all():
            order = places.argsort(kind="stable")
            places = places[order]
            first = np.concatenate([[True], places[1:] != places[:-1]])
            places, terms = places[first], np.bincount(first.cumsum() - 1, terms[order])
        nonzero = terms != 0
        self.rows, self.columns = np.divmod(places[nonzero], max(1, shape[1]))
        self.values: _Array = terms[nonzero]

    @classmethod
    def of(cls, matrix: "Sparse | _Array") -> "Sparse":
        if isinstance(matrix, Sparse):
            return matrix
        rows, columns = matrix.nonzero()
        return cls((len(matrix), matrix.shape[1]), rows, columns, matrix[rows, columns])

    @classmethod
    def diagonal(cls, values: _Array) -> "Sparse":
        index = np.arange(len(values))
        return cls((len(values), len(values)), index, index, values)

    @classmethod
    def identity(cls, size: int) -> "Sparse":
        return cls.diagonal(np.ones(size))

    @classmethod
    def selection(cls, indices: _Array, size: int) -> "Sparse":
        """The matrix that takes x, of length `size`, to x[indices]. An index of -1 gives zero."""
        rows = np.flatnonzero(indices >= 0)
        return cls((len(indices), size), rows, indices[rows], np.ones(len(rows)))

    @classmethod
    def outer(cls, left: _Array, right: _Array) -> "Sparse":
        rows, columns = np.flatnonzero(left)[:, None], np.flatnonzero(right)
        return cls((len(left), len(right)), rows, columns, left[rows] * right[columns])

    @classmethod
    def hstack(cls, parts: Sequence["Sparse | _Array"]) -> "Sparse":
        rows, columns, values, width = [], [], [], 0
        for part in map(cls.of, parts):
            rows.append(part.rows)
            columns.append(part.columns + width)
            values.append(part.values)
            width += part.shape[1]
        return cls((len(parts[0]), width), *map(np.concatenate, (rows, columns, values)))

    def __repr__(self) -> str:
        return f"Sparse({self.shape[0]} x {self.shape[1]}, {len(self.values)} nonzeros)"

    def __len__(self) -> int:
        return self.shape[0]

    def dense(self) -> _Array:
        matrix = np.zeros(self.shape)
        matrix[self.rows, self.columns] = self.values
        return matrix

    @cached_property
    def starts(self) -> _Array:
        """Where each row starts among the entries, and where the last one ends."""
        return np.asarray(self.rows.searchsorted(np.arange(len(self) + 1)))

    @property
    def span(self) -> slice:
        """The shortest run of columns that holds every entry."""
        used = self.columns
        return slice(int(used.min()), int(used.max()) + 1) if len(used) else slice(0, 0)

    @property
    def T(self) -> "Sparse":
        return Sparse((self.shape[1], self.shape[0]), self.columns, self.rows, self.values)

    def sum(self, axis: int) -> _Array:
        return np.bincount((self.columns, self.rows)[axis], self.values, self.shape[1 - axis])

    def __getitem__(self, index: Index | tuple[Index, Index]) -> "Sparse":
        rows, columns = index if isinstance(index, tuple) else (index, slice(None))
        entries = slice(None)
        if isinstance(rows, slice) and (run := range(len(self))[rows]).step == 1:
            entries = slice(self.starts[run.start], self.starts[run.stop])
        height, at = _renumbered(self.rows[entries], rows, self.shape[0])
        width, of = _renumbered(self.columns[entries], columns, self.shape[1])
        kept = (at >= 0) & (of >= 0)
        return Sparse((height, width), at[kept], of[kept], self.values[entries][kept])

    def __mul__(self, factors: ArrayLike) -> "Sparse":
        factors = np.asarray(factors)
        if factors.ndim:
            factors = np.broadcast_to(factors, self.shape)[self.rows, self.columns]
        return Sparse(self.shape, self.rows, self.columns, self.values * factors)

    __rmul__ = __mul__

    def __truediv__(self, divisors: ArrayLike) -> "Sparse":
        return self.__mul__(1 / np.asarray(divisors))

    def __neg__(self) -> "Sparse":
        return self * -1.0

    def __add__(self, other: "Sparse | _Array") -> "Sparse":
        other = Sparse.of(other)
        if other.shape != self.shape:
            raise ValueError(f"cannot add {self} and {other}")
        pairs = (self.rows, other.rows), (self.columns, other.columns), (self.values, other.values)
        return Sparse(self.shape, *map(np.concatenate, pairs))

    __radd__ = __add__

    def __sub__(self, other: "Sparse | _Array") -> "Sparse":
        return self + -other

    def __matmul__(self, other: "Sparse") -> "Sparse":
        """For a product with an array, see `parales.arrays.apply_along`."""
        if len(other) != self.shape[1]:
            raise ValueError(f"cannot multiply {self} by {other}")
        # Each entry (i, j) meets every entry of the other's row j.
        firsts = other.starts[self.columns]
        counts = other.starts[self.columns + 1] - firsts
        left = np.arange(len(counts)).repeat(counts)
        right = np.arange(len(left)) + (firsts + counts - counts.cumsum())[left]
        products = self.values[left] * other.values[right]
        return Sparse((len(self), other.shape[1]), self.rows[left], other.columns[right], products)

    @cached_property
    def blocks(self) -> list[tuple[slice, slice | _Array, _Array]]:
        """Dense blocks (rows, columns, entries) that cover every row once."""
        if self.shape[0] * self.shape[1] <= _SMALL:
            return [(slice(None), slice(None), self.dense())]
        height = _BLOCK_ROWS * max(1, self.shape[0] // self.shape[1])
        blocks: list[tuple[slice, slice | _Array, _Array]] = []
        for first in range(0, len(self), height):
            last = min(first + height, len(self))
            entries = slice(self.starts[first], self.starts[last])
            used, places = np.unique(self.columns[entries], return_inverse=True)
            block = np.zeros((last - first, len(used)))
            block[self.rows[entries] - first, places] = self.values[entries]
            unbroken = len(used) and used[-1] - used[0] < len(used)
            columns = slice(used[0], used[-1] + 1) if unbroken else used
            blocks.append((slice(first, last), columns, block))
        return blocks


def _renumbered(indices: _Array, chosen: Index, size: int) -> tuple[int, _Array]:
    """How many of range(size) are chosen, and each index's place among them; negative if none."""
    if isinstance(chosen, slice) and (run := range(size)[chosen]).step == 1:
        return len(run), np.where(indices < run.stop, indices - run.start, -1)
    taken = np.arange(size)[chosen]
    places = np.full(size, -1)
    places[taken] = np.arange(len(taken))
    return len(taken), places[indices]
