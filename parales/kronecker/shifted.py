"""The solve (L + λ) φ = r along an axis that is not transformed, with a λ for each line.

L = D M1⁻¹ Dᵀ M0 is dense, but the weak gradient g = M1⁻¹ Dᵀ M0 φ obeys a banded equation:

    (Dᵀ M0 D + λ M1) g = Dᵀ M0 r.

Then φ is found by integrating Dᵀ M0 φ = M1 g, since φ = (r - D g)/λ would lose many digits.
That leaves a constant, which an open end fixes, or else the mean of the equation: λ ∫φ = ∫r.
"""

from collections.abc import Sequence

import numpy as np

from parales._kernels.vector import Program
from parales.arrays import Array, aligned_zeros
from parales.banded import bandwidth, lower_band, narrowest_order
from parales.kronecker.layout import IndexMap, PaddedLayout
from parales.kronecker.programs import instructions, rows, sparse_program
from parales.kronecker.routine import Routine
from parales.kronecker.solves import LineSolve
from parales.kronecker.substitution import SolveTables, Substitution
from parales.kronecker.transforms import (
    free_coefficients,
    halo_program,
    held_indices,
    tiles,
)
from parales.parallel.communicator import Communicator
from parales.sparse import Sparse
from parales.splines import Axis


class ShiftedSolve:
    """Stands in for a `Transform`: its `forward` and `inverse` copy, and `solve` divides.

    The unknowns of the banded system are g, in the order that makes its band narrowest, and
    then the mean of φ.
    """

    scale = 1.0

    def __init__(
        self, layout: PaddedLayout, axis: Axis, fixed: Sequence[int], factor: float
    ) -> None:
        """The solution is multiplied by `factor`."""
        self._layout, (s0, s1), held = layout, axis.bases, held_indices(axis)
        self._size, self._held = s0.size, len(held)
        self.eigenvalues = np.zeros(s0.size)
        self._halo = halo_program(layout, axis)

        free = np.arange(s1.size)[free_coefficients(axis, fixed)]
        free = free[narrowest_order(s1.sparse_mass[free, free])]
        derivative, integrals = axis.sparse_derivative[:, free], s0.integrals[: s0.size]
        loads, mass = derivative.T @ s0.sparse_mass, s1.sparse_mass[free, free]
        floating = axis.periodic or len(fixed) == 2
        means = Sparse.of(floating * integrals[:, None] / axis.length)
        self._load = sparse_program(layout, factor * Sparse.hstack([loads.T, means]).T, 2)
        self._bands = _bands(loads @ derivative, mass, singular=not fixed)
        reach = self._bands.shape[1] // 2 - 1
        self._workspace = aligned_zeros((len(free) + 1 + 2 * reach, reach + 2, layout.lanes), float)

        # With ψ = M0 φ / integrals, the mean of φ about each function: ψ[j - 1] - ψ[j] = (M1 g)[j].
        # Summing starts from an open end, beyond which ψ is zero, if there is one.
        self._direction = -1 if tuple(fixed) == (0,) else 1
        rises = s1.sparse_mass[:, free][np.arange(s0.size) + (self._direction < 0)]
        self._rises = sparse_program(layout, -self._direction * rises, 2)
        running = np.tile(np.array([1, 1, 0], layout.dtype), (s0.size, 1))
        self._sums = SolveTables(running, np.full(s0.size, -1, np.int64))
        self._centre = self._close = self._level = Program([], layout.dtype)
        if not fixed:
            # Then ∫g = 0, which a small λ does not enforce, and the sums must end where they
            # began. What round-off leaves of that gap is spread over the whole axis.
            shares = s1.integrals[: s1.size] / axis.length
            self._centre = _rank_one(layout, np.ones(len(free)), -shares[free])
            past_the_end = s1.sparse_mass[s0.size :, free].sum(axis=0)
            last = 1.0 * (np.arange(s0.size) == s0.size - 1)
            self._close = _rank_one(layout, shares.cumsum()[: s0.size], -last, past_the_end)
        if floating:
            last = 1.0 * (np.arange(len(free) + 1) == len(free))
            self._level = _rank_one(layout, np.ones(s0.size), -integrals / axis.length, last)
        index = np.arange(s0.size)
        self._weigh = sparse_program(layout, Sparse((len(held), s0.size), index, index, integrals))
        whole = IndexMap(Communicator(), [held], [range(s0.size)], [range(len(held))])
        mass_solve = Substitution(s0.sparse_mass, whole, layout.dtype)
        self._mass = LineSolve(layout, [mass_solve], "poisson")

    def forward(self, routine: Routine, target: Array, source: Array) -> None:
        if not np.may_share_memory(target, source):
            routine.copy("poisson", target[: self._size], source[: self._size])

    def inverse(self, routine: Routine, target: Array, source: Array) -> None:
        self.forward(routine, target, source)
        routine.tape("poisson").combine(self._halo, target)

    def solve(self, routine: Routine, values: Array, shifts: Array) -> None:
        """Turn r into φ in place. `values` is [coefficient, line], and `shifts` has each λ."""
        tape, scratch = routine.tape("poisson"), self._layout.scratch
        for columns in tiles(self._layout, values.shape[1]):
            tile, width = values[: self._size, columns], columns.stop - columns.start
            work = scratch("tile", max(self._held, len(self._bands)), width)
            unknowns, offset = work[: len(self._bands)], scratch("offset", 1, width)
            tape.combine(self._load, unknowns, tile)
            tape.shifted(unknowns, self._bands, shifts[columns], self._workspace)
            tape.combine(self._centre, unknowns, offset)
            tape.combine(self._rises, tile, unknowns)
            tape.solve(self._sums, tile[:: self._direction], tile[:: self._direction])
            tape.combine(self._close, tile, offset, unknowns)
            tape.combine(self._level, tile, offset, unknowns)
            tape.combine(self._weigh, work, tile)
            self._mass.solve(routine, 0, work[: self._held], work[: self._held])
            routine.copy("poisson", tile, work[: self._size])


def _bands(stiffness: Sparse, mass: Sparse, singular: bool) -> Array:
    """The rows of K and M as `Shifted` in calls.hpp lays them out, and a last row for the mean.

    Where λ = 0 the mean is set to zero, and a `singular` K is held at its last unknown.
    """
    reach = max(bandwidth(stiffness), bandwidth(mass))
    bands = np.zeros((len(mass) + 1, 2 * reach + 3))
    bands[:-1, :-1:2], bands[:-1, 1::2] = lower_band(stiffness, reach), lower_band(mass, reach)
    bands[-2, -1] = singular * bands[-2, 0]
    bands[-1, 1], bands[-1, -1] = 1, 1e100
    return bands


def _rank_one(layout: PaddedLayout, profile: Array, own: Array, *other: Array) -> Program:
    """operand 0 += profile × (own · operand 0 + other · operand 2), by way of operand 1."""
    values, offset = rows(0, range(len(profile))), rows(1, [0])
    weights = np.concatenate([own, *other])
    total = instructions(offset, values + rows(2, range(len(weights) - len(own))), weights[None])
    pairs = zip(values, profile.tolist(), strict=True)
    return Program(total + [([row], [row, *offset], (1, at)) for row, at in pairs], layout.dtype)
