"""A banded solve along one axis, by substructuring.

Each rank eliminates the unknowns that it alone holds. That leaves a small system for the shared
ones, at the seams between ranks and at a periodic seam. The load may be each rank's own
integrals, not yet summed; the solution comes with its halo, equal to the last bit.
"""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from parales.arrays import Array
from parales.kronecker.layout import IndexMap
from parales.kronecker.programs import Instruction, instructions, rows

#: The operands: SUMS and VALUES are the load and the solution of the shared system.
SOURCE, WORK, TARGET, SUMS, VALUES = range(5)


class Substitution:
    """Solves matrix @ target = load @ source, where `matrix` is global, symmetric and definite.

    `load` is local, and by default the identity; then source and work may be one array.
    Across planes, the solve is `forward`, `sums` and `backward`, a plane at a time. Within a plane
    it is two `sweeps` in place, with `sums` and `inserts` between them, and takes no `load`.
    """

    def __init__(
        self,
        matrix: Array,
        index_map: IndexMap,
        dtype: DTypeLike,
        load: Array | None = None,
        descending: bool = False,
    ) -> None:
        self._matrix, self._dtype = matrix, dtype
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
        self._load = np.eye(len(own)) if load is None else load

        inner = own[self.interior]
        root = np.linalg.cholesky(matrix[np.ix_(inner, inner)])
        self._pivots = np.diag(root) ** 2
        self._lower = root / np.diag(root)
        coupling = matrix[np.ix_(inner, self._seam)]
        self._spikes = np.linalg.solve(self._lower, coupling).T / self._pivots
        self._spikes[np.abs(self._spikes) < self._negligible] = 0
        np.fill_diagonal(self._lower, 0)

    @cached_property
    def forward(self) -> list[Instruction]:
        """One instruction for each of `interior`."""
        work = rows(WORK, self.interior)
        sources = [*rows(SOURCE, range(len(self._own))), *work]
        return instructions(work, sources, np.hstack([self._load[self.interior], -self._lower]))

    @cached_property
    def sums(self) -> list[Instruction]:
        """This rank's part of the shared system's load, after `forward`."""
        sources = [*rows(SOURCE, range(len(self._own))), *rows(WORK, self.interior)]
        direct = (self._seam[:, None] == self._own) @ self._load
        targets = rows(SUMS, range(len(self._seam)))
        return instructions(targets, sources, np.hstack([direct, -self._spikes]), height=4)

    @cached_property
    def shared_inverse(self) -> Array:
        """From all ranks' sums to all ranks' values, each in the order of `shared`."""
        unknown = np.flatnonzero(self._holders)
        seams = np.searchsorted(unknown, np.concatenate(self.shared))
        if not len(seams):
            return np.zeros((0, 0))
        inverse = np.linalg.inv(self._matrix[np.ix_(unknown, unknown)])[np.ix_(seams, seams)]
        sizes = np.sqrt(np.diag(inverse))
        return np.where(np.abs(inverse) < self._negligible * np.outer(sizes, sizes), 0, inverse)

    @cached_property
    def backward(self) -> list[Instruction]:
        """One instruction for each of `interior`, from its end."""
        order = self.interior[::-1]
        targets = rows(TARGET, order)
        # The row that was found last comes last, so that the others need not wait for it.
        sources = [*rows(WORK, order), *rows(VALUES, range(len(self._seam))), *targets]
        weights = [
            np.diag(1 / self._pivots[::-1]),
            -self._spikes.T[::-1],
            -self._lower.T[::-1, ::-1],
        ]
        return instructions(targets, sources, np.hstack(weights))

    def seam_row(self, local: int) -> int | None:
        """Where among the values a local coefficient is, if it is shared."""
        found = np.flatnonzero(self._seam == self._own[local])
        return int(found[0]) if len(found) else None

    @cached_property
    def sweeps(self) -> tuple[Array, Array]:
        """Weights for the `sweep` kernel over all local rows, in the order of elimination and back.

        Shared rows pass through, and those that are no unknowns become zero.
        """
        size, place = len(self._own), np.ix_(self.interior, self.interior)
        forward = np.diag((self._own >= 0).astype(float))
        backward = forward.copy()
        forward[place] -= self._lower
        backward[place] = np.diag(1 / self._pivots) - self._lower.T
        found = []
        for matrix, step in ((forward, self.step), (backward, -self.step)):
            at, of = matrix[::step, ::step].nonzero()
            weights = np.zeros((size, max(1, (at - of).max(initial=0)) + 1), self._dtype)
            weights[at, of - at - 1] = matrix[::step, ::step][at, of]
            found.append(weights)
        return found[0], found[1]

    @cached_property
    def inserts(self) -> list[Instruction]:
        """Between the sweeps: the shared values go to their rows, and their pull to the others."""
        values = rows(VALUES, range(len(self._seam)))
        shared = np.flatnonzero(np.isin(self._own, self._seam))
        copies = (self._own[shared, None] == self._seam).astype(float)
        pulled = np.flatnonzero(self._spikes.any(axis=0))
        work = rows(WORK, self.interior[pulled])
        pulls = np.hstack([np.eye(len(pulled)), -(self._spikes * self._pivots).T[pulled]])
        steps = instructions(work, [*work, *values], pulls, height=2)
        return steps + instructions(rows(WORK, shared), values, copies)
