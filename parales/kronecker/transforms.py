"""Transforms to the eigenvectors of one axis's discrete Laplacian, L = D M1⁻¹ Dᵀ M0 = V Λ V⁻¹.

M0 and M1 are the mass matrices of S0 and S1, and D is the derivative from S1 to S0. The end
coefficients of S1 on the sides in `fixed` are left out. Transforms act on arrays of
[coefficient, column], and their target may be their source.
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from parales._kernels.vector import Program
from parales.arrays import Array, diagonalise
from parales.kronecker.diagonalisation import LARGEST_PRIVATE, dense_arrays, schur_complement
from parales.kronecker.hartley import HartleyPlan, radices
from parales.kronecker.layout import PaddedLayout
from parales.kronecker.programs import instructions, rows, sparse_program
from parales.kronecker.routine import Routine
from parales.sparse import Sparse
from parales.splines import Axis

_TILE_BYTES = 768  # across a transform, so that all of its stages run from cache
_SHORTEST = 8  # below this many elements, one dense product is faster


class Transform(Protocol):
    #: Λ, in the order of the modes.
    eigenvalues: Array
    #: What `forward` and then `inverse` multiply by.
    scale: float

    def forward(self, routine: Routine, target: Array, source: Array) -> None:
        """From the axis's own coefficients to modes: V⁻¹, but for a factor."""

    def inverse(self, routine: Routine, target: Array, source: Array) -> None:
        """From modes to coefficients, with the halo past the end of the axis: V, likewise."""


def has_fast_transform(axis: Axis, fixed: Sequence[int]) -> bool:
    """Whether the eigenvectors are sines and cosines, and an FFT beats a dense product.

    On a short axis it does not if the number of elements is odd and has a large prime factor.
    """
    reflected, size = axis.degree == 1 and len(fixed) == 2, axis.bases[0].size
    if not (axis.uniform and axis.elements >= _SHORTEST and (axis.periodic or reflected)):
        return False
    # Both costs are in multiply-adds for each coefficient, as measured.
    odd = axis.elements % 2
    passes = radices(axis.elements // (2 - odd))
    fft = np.inf if passes is None else (1 + odd) * (5 + 0.45 * sum(passes))
    return size > LARGEST_PRIVATE or fft < 6 + size / 2


def is_mirrored(axis: Axis, fixed: Sequence[int]) -> bool:
    """Whether each eigenvector is even or odd about the middle of the axis."""
    symmetric = np.array_equal(axis.widths, axis.widths[::-1]) and len(fixed) != 1
    return symmetric and axis.elements >= _SHORTEST


def tiles(layout: PaddedLayout, width: int) -> Iterator[slice]:
    """Runs of columns that are transformed together."""
    step = _TILE_BYTES // layout.dtype.itemsize
    return (slice(start, min(start + step, width)) for start in range(0, width, step))


def held_indices(axis: Axis) -> Array:
    """The global index in S0 of each coefficient of the whole axis with its halo; -1 if unused."""
    return axis.bases[0].global_index(np.arange(axis.elements * axis.multiplicity + axis.halo))


def halo_program(layout: PaddedLayout, axis: Axis) -> Program:
    """Fills the halo of operand 0 from its own coefficients."""
    size, held = axis.bases[0].size, held_indices(axis)
    halo, copies = rows(0, range(size, len(held))), Sparse.selection(held[size:], size)
    return Program(instructions(halo, rows(0, range(size)), copies), layout.dtype)


class FourierTransform:
    """For a uniform axis that is periodic, or closed at degree 1: O(log n) for each coefficient.

    On a periodic axis L is block circulant, with a block of m = `multiplicity` coefficients for
    each element. A Hartley transform of each of the m interleaved sequences leaves one m × m
    eigenproblem for each wavenumber. A closed axis is half of a periodic one with even data.
    """

    def __init__(self, layout: PaddedLayout, axis: Axis) -> None:
        self._layout, self._step, self._size = layout, axis.multiplicity, axis.bases[0].size
        self._plan = HartleyPlan(layout, self._size // self._step, even=not axis.periodic)
        self.scale = float(self._plan.scale)
        self._halo = halo_program(layout, axis)

        period = axis.elements * (1 if axis.periodic else 2)
        waves = np.arange(self._plan.rows)
        matrices = axis.sparse_derivative, *(basis.sparse_mass for basis in axis.bases)
        # The waves past half the period are the complex conjugates of those below it.
        angles = 2 * np.pi / period * np.minimum(waves, period - waves)
        derivative, m0, m1 = (_symbols(matrix, axis, angles) for matrix in matrices)
        weak = m0 @ derivative
        stiffness = weak @ np.linalg.solve(m1, weak.conj().swapaxes(1, 2))
        if self._step == 1:
            self.eigenvalues = (stiffness / m0).real.ravel()
        else:
            values, vectors = diagonalise(stiffness, m0)
            real = 2 * waves % period == 0
            values[real], vectors[real] = diagonalise(stiffness[real].real, m0[real].real)
            vectors[2 * waves > period] = vectors[2 * waves > period].conj()
            self.eigenvalues = values.ravel()
            self._to_modes, self._from_modes = (
                sparse_program(layout, _on_hartley_modes(blocks), 2)
                for blocks in (np.linalg.inv(vectors), vectors)
            )
        self.eigenvalues[0] = 0  # the constant

    def forward(self, routine: Routine, target: Array, source: Array) -> None:
        if self._step == 1:
            self._hartley(routine, target, source)
            return
        for columns, between in self._tiles(source):
            self._hartley(routine, between, source[:, columns])
            routine.tape("poisson").combine(self._to_modes, target[:, columns], between)

    def inverse(self, routine: Routine, target: Array, source: Array) -> None:
        if self._step == 1:
            self._hartley(routine, target, source, decaying=True)
        else:
            for columns, between in self._tiles(source):
                routine.tape("poisson").combine(self._from_modes, between, source[:, columns])
                self._hartley(routine, target[:, columns], between)
        routine.tape("poisson").combine(self._halo, target)

    def _hartley(
        self, routine: Routine, target: Array, source: Array, decaying: bool = False
    ) -> None:
        for first in range(self._step):
            own = slice(first, self._size, self._step)
            routine.tape("poisson").hartley(self._plan, target[own], source[own], decaying)

    def _tiles(self, source: Array) -> Iterator[tuple[slice, Array]]:
        for columns in tiles(self._layout, source.shape[1]):
            yield columns, self._layout.scratch("tile", self._size, columns.stop - columns.start)


def _symbols(matrix: Sparse, axis: Axis, angles: Array) -> Array:
    """Σⱼ Aⱼ exp(i j angle), where Aⱼ is the block j places right of the diagonal: [angle, m, m]."""
    step, middle = axis.multiplicity, axis.elements // 2
    row = matrix[middle * step : (middle + 1) * step]
    blocks, within = np.divmod(row.columns, step)
    symbols = np.zeros((len(angles), step, step), complex)
    for at, of, block, value in zip(row.rows, within, blocks, row.values, strict=True):
        symbols[:, at, of] += value * np.exp(1j * (block - middle) * angles)
    return symbols


def _on_hartley_modes(symbols: Array) -> Sparse:
    """The real matrix that multiplies each Fourier mode k by symbols[k]. It couples k with -k."""
    count, step, _ = symbols.shape
    wave, at, of = np.indices(symbols.shape)
    columns = np.stack([wave, -wave % count]) * step + of
    values = np.stack([symbols.real, -symbols.imag])
    return Sparse((count * step, count * step), wave * step + at, columns, values)


class DenseTransform:
    """For any axis: O(n) for each coefficient, and half of that if the axis is mirrored.

    Making one is collective, since the ranks of a node share the matrices of a long axis.
    """

    scale = 1.0

    def __init__(self, layout: PaddedLayout, axis: Axis, fixed: Sequence[int]) -> None:
        self._layout, self._size = layout, axis.bases[0].size
        parts = _even_and_odd(axis) if is_mirrored(axis, fixed) else [Sparse.identity(self._size)]
        unfold = Sparse.hstack(parts)
        self._fold = sparse_program(layout, unfold.T)
        self._unfold = sparse_program(
            layout, Sparse.selection(held_indices(axis), self._size) @ unfold
        )

        def compute() -> list[Array]:
            found = [_eigenvectors(axis, fixed, part) for part in parts]
            matrices = (matrix.astype(layout.dtype, "C") for _, *pair in found for matrix in pair)
            return [np.concatenate([values for values, *_ in found]), *matrices]

        key = axis.widths.tobytes(), axis.degree, axis.continuity, axis.periodic
        key_and_type = "Laplacian", *key, tuple(fixed), layout.dtype
        values, *matrices = dense_arrays(layout.space.comm, self._size, key_and_type, compute)
        self.eigenvalues = values.copy()
        if axis.periodic or len(fixed) == 2:
            self.eigenvalues[0] = 0  # the constant
        evens = parts[0].shape[1]
        halves = slice(evens), slice(evens, self._size)
        self._blocks = list(zip(halves, matrices[::2], matrices[1::2], strict=False))

    def forward(self, routine: Routine, target: Array, source: Array) -> None:
        for columns in tiles(self._layout, source.shape[1]):
            between = self._layout.scratch("tile", self._size, columns.stop - columns.start)
            routine.tape("poisson").combine(self._fold, between, source[:, columns])
            for half, to_modes, _ in self._blocks:
                routine.tape("poisson").dense(target[half, columns], to_modes, between[half])

    def inverse(self, routine: Routine, target: Array, source: Array) -> None:
        for columns in tiles(self._layout, source.shape[1]):
            between = self._layout.scratch("tile", self._size, columns.stop - columns.start)
            for half, _, from_modes in self._blocks:
                routine.tape("poisson").dense(between[half], from_modes, source[half, columns])
            routine.tape("poisson").combine(self._unfold, target[:, columns], between)


def free_coefficients(axis: Axis, fixed: Sequence[int]) -> slice:
    """Those of S1 that are not given."""
    return slice(int(0 in fixed), axis.bases[1].size - (1 in fixed))


def _even_and_odd(axis: Axis) -> list[Sparse]:
    """Bases of the even and of the odd splines in S0, each as [coefficient, basis vector]."""
    size = axis.bases[0].size
    index = np.arange(size)
    mirror = (axis.bases[0].unwrapped_size - 1 - index) % size
    identity, flip = Sparse.identity(size), Sparse.selection(mirror, size)
    return [(identity + flip)[:, index <= mirror], (identity - flip)[:, index < mirror]]


def _eigenvectors(axis: Axis, fixed: Sequence[int], basis: Sparse) -> tuple[Array, Array, Array]:
    """Λ, W and V on the span of an orthogonal `basis` B: there L = (B V) Λ (W Bᵀ)."""
    s0, s1 = axis.bases
    free, tested = free_coefficients(axis, fixed), basis.T @ s0.sparse_mass
    stiffness = schur_complement(
        tested @ axis.sparse_derivative[:, free], s1.sparse_mass[free, free]
    )
    values, vectors = diagonalise(stiffness, (tested @ basis).dense())
    return values, np.linalg.inv(vectors) / (basis.T @ basis).values, vectors
