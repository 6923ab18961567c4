"""A banded solve along one axis, by substructuring.

The unknowns at the seams between ranks, or at a periodic seam, come first, from a small interface
system. Each rank then solves for those that it alone holds, by L D Lᵀ.
The load may be each rank's own integrals, not yet summed. The solution comes with its halo,
and all copies of a coefficient are equal to the last bit.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from parales.arrays import Array, Matrix
from parales.banded import BandedCholesky
from parales.kronecker.layout import IndexMap
from parales.sparse import Sparse

_COLUMNS_AT_ONCE = 64


class SolveTables(NamedTuple):
    """As `Solve` in cython_kernels/vector/calls.hpp lays them out."""

    weights: Array
    given_rows: Array
    taps: Array | None = None
    first: int = 0


class Substitution:
    """Solves matrix @ target = load @ source, where `matrix` is global, symmetric and definite.

    `load` is local, and by default the identity.
    """

    def __init__(
        self, matrix: Matrix, index_map: IndexMap, dtype: DTypeLike, load: Matrix | None = None
    ) -> None:
        self._matrix, self._dtype = Sparse.of(matrix), dtype
        self._load = None if load is None else Sparse.of(load)
        self._negligible = float(np.finfo(np.dtype(dtype).name).eps) / 8
        self._own = own = index_map.indices[index_map.line.rank]
        everyone = np.concatenate(index_map.indices)
        self._holders = np.bincount(everyone[everyone >= 0], minlength=len(matrix))
        #: For each rank, the global indices that it shares.
        self.shared = [
            np.array(sorted(set(held[(held >= 0) & (self._holders[held] > 1)].tolist())), int)
            for held in index_map.indices
        ]
        self._seam = self.shared[index_map.line.rank]
        self._copies = own[:, None] == self._seam  # [local coefficient, shared unknown]
        self._interior = np.flatnonzero((own >= 0) & (self._holders[own] == 1))
        inner = own[self._interior]
        self._factors = BandedCholesky(self._matrix[inner, inner], reorder=False)
        self._coupling = self._matrix[inner, self._seam]

    @cached_property
    def sums(self) -> Sparse:
        """From the source to this rank's part of the interface system's right-hand side."""
        weights = self._copies.astype(float)
        if len(self._seam):
            weights[self._interior] = -self._factors.solve(self._coupling.dense())
        weights[np.abs(weights) < self._negligible] = 0  # they decay away from the seams
        sums = Sparse.of(weights.T)
        return sums if self._load is None else sums @ self._load

    @cached_property
    def tables(self) -> SolveTables:
        """For the solve once the shared values are given. Rows that are no unknowns become zero."""
        size, interior, pivots = len(self._own), self._interior, self._factors.pivots
        lower = self._factors.lower
        later, earlier = interior[lower.rows], interior[lower.columns]
        # Each entry is (row, row that it takes, weight).
        entries = [
            (later, earlier, -lower.values * pivots[lower.columns] / pivots[lower.rows]),
            (earlier, later, -lower.values),
            *self._seam_entries(),
        ]
        rows, taken, values = map(np.concatenate, zip(*entries, strict=True))
        gaps = taken - rows
        order = int(np.abs(gaps).max(initial=1))
        weights = np.zeros((size, 2 * order + 1))
        weights[interior, order] = 1 / pivots
        weights[rows, np.where(gaps < 0, order + gaps, 2 * order + 1 - gaps)] = values
        given_rows = self._copies @ np.arange(1, len(self._seam) + 1, dtype=np.int64) - 1
        tables = SolveTables(weights.astype(self._dtype), given_rows)
        if self._load is None:
            return tables
        taps, first = _taps(weights[:, order, None] * self._load)
        return tables._replace(taps=taps.astype(self._dtype), first=first)

    def _seam_entries(self) -> list[tuple[Array, Array, Array]]:
        """A shared value enters the forward substitution if it comes first, or else the other."""
        coupling, interior = self._coupling, self._interior
        if not len(coupling.values):
            return []
        rows, copies = interior[coupling.rows], np.flatnonzero(self._copies.any(axis=1))
        is_copy = self._copies[copies][:, coupling.columns]
        nearest = copies[np.where(is_copy, np.abs(copies[:, None] - rows), np.inf).argmin(axis=0)]
        before = nearest < rows
        direct = -coupling.values / self._factors.pivots[coupling.rows]
        after = np.zeros((len(interior), len(copies)))
        after[coupling.rows, copies.searchsorted(nearest)] = coupling.values * ~before
        spikes = Sparse.of(self._factors.forward(after))
        return [
            (rows[before], nearest[before], direct[before]),
            (interior[spikes.rows], copies[spikes.columns], -spikes.values),
        ]

    @cached_property
    def shared_inverse(self) -> Sparse:
        """The inverse of the Schur complement on the shared unknowns, less negligible entries.

        It takes all ranks' sums to all ranks' values, each in the order of `shared`.
        """
        unknown = np.flatnonzero(self._holders)
        seams, copies = np.unique(np.concatenate(self.shared), return_inverse=True)
        if not len(seams):
            return Sparse.identity(0)
        places = np.flatnonzero(self._holders[unknown] > 1)
        factors = BandedCholesky(self._matrix[unknown, unknown])
        units = Sparse.selection(places, len(unknown))
        sizes, parts = np.sqrt(factors.inverse_forms(units)), []
        for first in range(0, len(seams), _COLUMNS_AT_ONCE):
            some = slice(first, first + _COLUMNS_AT_ONCE)
            part = factors.solve(units[some].dense().T)[places]
            part[np.abs(part) < self._negligible * np.outer(sizes, sizes[some])] = 0
            parts.append(Sparse.of(part))
        copy = Sparse.selection(copies, len(seams))
        return copy @ Sparse.hstack(parts) @ copy.T

    @property
    def seams_are_independent(self) -> bool:
        """Whether each shared value needs only the sums of unknowns with the same two holders."""
        ranks = np.arange(len(self.shared)).repeat([len(own) for own in self.shared])
        unknowns, inverse = np.concatenate(self.shared), self.shared_inverse
        if np.any(self._holders > 2):
            return False
        # The sum of its two ranks and of their squares identifies a seam.
        seams = [np.bincount(unknowns, ranks**power)[unknowns] for power in (1, 2)]
        return all(np.array_equal(own[inverse.rows], own[inverse.columns]) for own in seams)


def _taps(load: Sparse) -> tuple[Array, int]:
    """A banded matrix as [row, tap], and the offset of its first diagonal.

    A row's taps are moved inwards where they would reach past an end.
    """
    offsets = load.columns - load.rows
    first = int(offsets.min(initial=0))
    count = min(int(offsets.max(initial=0)) - first + 1, len(load))
    starts = np.clip(load.rows + first, 0, len(load) - count)
    taps = np.zeros((len(load), count))
    taps[load.rows, load.columns - starts] = load.values
    return taps, first
