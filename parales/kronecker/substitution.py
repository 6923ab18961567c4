"""A banded solve along one axis, by substructuring.

Each rank eliminates the unknowns that it alone holds, by L D Lᵀ. That leaves a small interface
system for the shared ones, at the seams between ranks and at a periodic seam.
The load may be each rank's own integrals, not yet summed. The solution comes with its halo,
and all copies of a coefficient are equal to the last bit.
"""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from parales.arrays import Array, Matrix
from parales.banded import BandedCholesky
from parales.kronecker.layout import IndexMap
from parales.kronecker.programs import Instruction, instructions, rows
from parales.sparse import Sparse

#: The operands: SUMS and VALUES are the load and the solution of the interface system.
SOURCE, WORK, TARGET, SUMS, VALUES = range(5)
_COLUMNS_AT_ONCE = 64


class Substitution:
    """Solves matrix @ target = load @ source, where `matrix` is global, symmetric and definite.

    `load` is local, and by default the identity; then source and work may be one array.
    Across planes, the solve is `forward`, `sums` and `backward`, a plane at a time. Within a plane
    it is two `sweeps`, with `seam_sums` and `inserts` between them.
    """

    def __init__(
        self,
        matrix: Matrix,
        index_map: IndexMap,
        dtype: DTypeLike,
        load: Matrix | None = None,
        descending: bool = False,
    ) -> None:
        self._matrix, self._dtype = Sparse.of(matrix), dtype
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
        #: The local indices that this rank eliminates, in order.
        self.interior = np.flatnonzero((own >= 0) & (self._holders[own] == 1))
        self.step = -1 if descending else 1
        self.interior = self.interior[:: self.step]
        self._load = Sparse.identity(len(own)) if load is None else Sparse.of(load)

        inner = own[self.interior]
        factors = BandedCholesky(self._matrix[inner, inner], reorder=False)
        self._pivots, self._lower = factors.pivots, factors.lower
        # The rows of L for the shared unknowns, which decay away from the seams.
        spikes = factors.forward(self._matrix[inner, self._seam].dense()).T
        self._spikes = Sparse.of(np.where(np.abs(spikes) < self._negligible, 0, spikes))

    @cached_property
    def turns(self) -> dict[int, int]:
        """The place of each local index in `interior`."""
        return {local: turn for turn, local in enumerate(self.interior.tolist())}

    @cached_property
    def forward(self) -> list[Instruction]:
        """work = L⁻¹ load @ source, as one instruction for each of `interior`."""
        work = rows(WORK, self.interior)
        sources = [*rows(SOURCE, range(len(self._own))), *work]
        return instructions(work, sources, Sparse.hstack([self._load[self.interior], -self._lower]))

    @property
    def sums(self) -> list[Instruction]:
        """This rank's part of the interface system's right-hand side, after `forward`."""
        return self._sums(self._load)

    @property
    def seam_sums(self) -> list[Instruction]:
        """The same after the first sweep, which has applied `load`."""
        return self._sums(Sparse.identity(len(self._own)))

    def _sums(self, load: Sparse) -> list[Instruction]:
        if not len(self._seam):
            return []
        sources = [*rows(SOURCE, range(len(self._own))), *rows(WORK, self.interior)]
        direct = Sparse.of(self._seam[:, None] == self._own) @ load
        targets = rows(SUMS, range(len(self._seam)))
        return instructions(targets, sources, Sparse.hstack([direct, -self._spikes]), height=4)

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

    @cached_property
    def backward(self) -> list[Instruction]:
        """target = L⁻ᵀ D⁻¹ work, as one instruction for each of `interior`, from its end."""
        order = self.interior[::-1]
        targets = rows(TARGET, order)
        # The row that was found last comes last, so that the others need not wait for it.
        sources = [*rows(WORK, order), *rows(VALUES, range(len(self._seam))), *targets]
        weights = [
            Sparse.diagonal(1 / self._pivots[::-1]),
            -self._spikes.T[::-1],
            -self._lower.T[::-1, ::-1],
        ]
        return instructions(targets, sources, Sparse.hstack(weights))

    def seam_row(self, local: int) -> int | None:
        """Where among the values a local coefficient is, if it is shared."""
        found = np.flatnonzero(self._seam == self._own[local])
        return int(found[0]) if len(found) else None

    @cached_property
    def sweeps(self) -> tuple[Array, Array]:
        """Weights for the `sweep` kernel over all local rows, in the order of elimination and back.

        Shared rows pass through, and those that are no unknowns become zero.
        """
        size, lower = len(self._own), self._lower
        later, earlier = self.interior[lower.rows], self.interior[lower.columns]
        gaps = np.abs(later - earlier)
        forward, backward = np.zeros((2, size, gaps.max(initial=1) + 1), self._dtype)
        forward[:, -1] = backward[:, -1] = self._own >= 0
        backward[self.interior, -1] = 1 / self._pivots
        forward[later, -1 - gaps] = backward[earlier, -1 - gaps] = -lower.values
        return forward[:: self.step].copy(), backward[:: -self.step].copy()

    @cached_property
    def taps(self) -> tuple[Array, int]:
        """`load` for the first sweep, as its weights and the offset of their first diagonal.

        A row's taps are moved inwards where they would reach past an end, as in calls.hpp.
        """
        load = ((self._own >= 0)[:, None] * self._load)[:: self.step, :: self.step]
        offsets = load.columns - load.rows
        first = int(offsets.min(initial=0))
        count = min(int(offsets.max(initial=0)) - first + 1, len(load))
        starts = np.clip(load.rows + first, 0, len(load) - count)
        weights = np.zeros((len(load), count), self._dtype)
        weights[load.rows, load.columns - starts] = load.values
        return weights, first

    @cached_property
    def inserts(self) -> list[Instruction]:
        """Between the sweeps: put the shared values in their rows, and eliminate them."""
        if not len(self._seam):
            return []
        values = rows(VALUES, range(len(self._seam)))
        shared = np.flatnonzero((self._own[:, None] == self._seam).any(axis=1))
        copies = self._own[shared, None] == self._seam
        coupled = np.unique(self._spikes.columns)
        work = rows(WORK, self.interior[coupled])
        weights = [Sparse.identity(len(coupled)), (self._spikes * -self._pivots).T[coupled]]
        steps = instructions(work, [*work, *values], Sparse.hstack(weights), height=2)
        return steps + instructions(rows(WORK, shared), values, copies)
