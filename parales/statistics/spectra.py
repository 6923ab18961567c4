"""The Fourier modes of a spline along one periodic axis, and the correlation that they give."""

import numpy as np

from parales.arrays import Array, apply_along
from parales.banded import BandedCholesky
from parales.kronecker.diagonalisation import dense_arrays
from parales.parallel.decomposition import share
from parales.space import Field, Segment, Space
from parales.sparse import Sparse
from parales.statistics.exact import ExactAverager

_SHORTEST_FAST = 512  # coefficients, from which an FFT beats a dense product
_FUNCTIONS_AT_ONCE = 32


class LineSpectrum:
    """Modes 0 to n/2 of an averaged axis with n coefficients, uniform or graded."""

    def __init__(self, averager: ExactAverager, along: int) -> None:
        self._grid, self._points, self._along = averager.grid, averager.points(), along
        self.name, space = "xyz"[along], averager.grid.space
        axis = space.axes[along]
        self._size = axis.bases[0].size
        numbers = np.arange(self._size // 2 + 1)
        self.spacing = 2 * np.pi / axis.length
        self.wavenumbers = numbers * self.spacing
        self.separations = numbers * axis.length / self._size
        self._transforms = [_FourierSums(space, along, kind, self.wavenumbers) for kind in (0, 1)]
        self._roots = {
            other: [_root_of_mass(space.segments[other], kind) for kind in (0, 1)]
            for other in self._grid.averaged
            if other != along
        }

    def mean_squares(self, field: Field, level: float = 0.0) -> Array:
        """This rank's share of each mode's part in the mean square, [*grid.shape, mode]."""
        grid, along, kinds = self._grid, self._along, field.kinds
        segment, line = grid.space.segments[along], grid.space.segments[along].line
        values = self._points.coefficients(field, level)
        values = values[(*[slice(None)] * along, slice(len(segment.owned(kinds[along]))))]
        for axis, roots in self._roots.items():  # then a plain sum of squares is the mean along it
            values = apply_along(roots[kinds[axis]], values, axis)
        # Ranks trade parts of another axis for whole lines. If that is averaged, the kept axis
        # can stay as coefficients meanwhile, of which there are fewer than points.
        traded = max(self._roots, default=len(kinds) - 1)
        if not self._roots:
            values = self._points.values(values, kinds)
        parts = [slice(part.start, part.stop) for part in share(values.shape[traded], line.size)]
        if line.size > 1:
            pieces = [values[(*[slice(None)] * traded, part)] for part in parts]
            values = np.concatenate(line.alltoall(pieces), along)
        values = self._transforms[kinds[along]](values)
        if self._roots:
            values = self._points.values(values, kinds)
        axes = list(range(values.ndim))
        squares = np.add(
            *np.split(np.einsum(values, axes, values, axes, [*grid.kept, along]), 2, -1)
        )
        whole = np.zeros((*grid.shape, len(self.wavenumbers)))
        kept = parts[line.rank] if traded in grid.kept else slice(None)
        whole[..., kept, :] = np.expand_dims(squares, grid.averaged)
        return whole

    def correlation(self, spectrum: Array) -> Array:
        """At `separations`; NaN where nothing fluctuates."""
        covariance = np.fft.rfft(spectrum, self._size).real
        variance = covariance[..., :1]
        return np.asarray(covariance / np.where(variance > 0, variance, np.nan))


class _FourierSums:
    """From coefficients along one axis to the cosine parts of its modes, then their sine parts.

    They are scaled so that their squares sum to the mean square. Making one is collective.
    """

    def __init__(self, space: Space, along: int, kind: int, wavenumbers: Array) -> None:
        axis = space.axes[along]
        basis, self._along, self._step = axis.bases[kind], along, axis.multiplicity
        # Enough Gauss points for the shortest wave in the widest element.
        count = axis.degree + 6 + int(wavenumbers[-1] * axis.widths.max())
        points, weights = (table.ravel() for table in axis.gauss(count))
        tests = basis.sparse_collocation(points).T * (weights / axis.length)
        one_sided = np.sqrt(np.where(wavenumbers, 2, 1))

        def integrals(functions: slice) -> Array:
            """[mode, function]"""
            some = tests[functions]
            used = np.unique(some.columns)
            waves = one_sided * np.exp(1j * points[used, None] * wavenumbers)
            return apply_along(some[:, used], waves, 0).T

        def matrix() -> list[Array]:
            runs = (
                slice(at, at + _FUNCTIONS_AT_ONCE)
                for at in range(0, basis.size, _FUNCTIONS_AT_ONCE)
            )
            return [np.hstack([np.vstack([part.real, part.imag]) for part in map(integrals, runs)])]

        # On a uniform axis, each element's functions are those of the first, shifted.
        self._fast = axis.uniform and basis.size >= _SHORTEST_FAST
        if self._fast:
            self._table = integrals(slice(self._step))
        else:
            key = "spectrum", axis.breakpoints.tobytes(), basis.degree, self._step
            [self._table] = dense_arrays(space.comm, basis.size, key, matrix)

    def __call__(self, values: Array) -> Array:
        if not self._fast:
            return apply_along(self._table, values, self._along)
        lines = np.moveaxis(values, self._along, -1)
        by_element = lines.reshape(*lines.shape[:-1], lines.shape[-1] // self._step, self._step)
        sums = np.fft.ifft(by_element, axis=-2, norm="forward")
        modes = np.sum(sums.take(range(len(self._table)), -2, mode="wrap") * self._table, -1)
        return np.moveaxis(np.concatenate([modes.real, modes.imag], -1), -1, self._along)


def _root_of_mass(segment: Segment, kind: int) -> Sparse:
    """An R with RᵀR equal to the local mass matrix over the axis's length."""
    mass = segment.sparse_products(kind, kind) / segment.axis.length
    used = np.arange(mass.span.stop)  # the last functions of S0 may touch no local element
    factors = BandedCholesky(mass[used, used], reorder=False)
    upper = (factors.lower + Sparse.identity(len(used))).T
    return Sparse.diagonal(np.sqrt(factors.pivots)) @ upper @ Sparse.selection(used, segment.extent)
