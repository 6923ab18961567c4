"""The Fourier modes of a spline along one periodic axis, and the correlation that they give."""

import numpy as np

from parales.arrays import Array, apply_along
from parales.parallel.decomposition import share
from parales.statistics.grid import Grid


class Modes:
    """Modes 0 to n/2 of an averaged axis with n coefficients, uniform or graded."""

    def __init__(self, grid: Grid, along: int) -> None:
        self._grid, self._along = grid, along
        self.name = "xyz"[along]
        axis = grid.space.axes[along]
        numbers = np.arange(axis.bases[0].size // 2 + 1)
        self.spacing = 2 * np.pi / axis.length
        self.wavenumbers = numbers * self.spacing
        self.separations = numbers * axis.length / axis.bases[0].size
        # Enough Gauss points for the shortest wave in the widest element.
        count = axis.degree + 6 + int(self.wavenumbers[-1] * axis.widths.max())
        points, weights = (table.ravel() for table in axis.gauss(count))
        phases = self.wavenumbers[:, None] * points
        one_sided = np.sqrt(np.where(numbers, 2, 1))[:, None] * weights / axis.length
        waves = np.vstack([np.cos(phases) * one_sided, np.sin(phases) * one_sided])
        self._transforms = [waves @ basis.collocation(points) for basis in axis.bases]
        self._roots = {
            a: [_root(grid.mass(a, kind, kind)) for kind in (0, 1)] for a in grid.averaged
        }

    def mean_squares(self, values: Array, kinds: tuple[int, ...]) -> Array:
        """This rank's share of each mode's part in the mean square, from `Grid.at_points`."""
        grid, along = self._grid, self._along
        segment = grid.space.segments[along]
        values = values.take(np.arange(len(segment.owned(kinds[along]))), axis=along)
        others = tuple(axis for axis in grid.averaged if axis != along)
        for axis in others:  # after which a plain sum of squares is the mean along the axis
            values = apply_along(self._roots[axis][kinds[axis]], values, axis)
        # The last axis is never split, so ranks trade parts of it for whole lines.
        line, length = segment.line, values.shape[-1]
        parts = [slice(part.start, part.stop) for part in share(length, line.size)]
        values = np.concatenate(line.alltoall([values[..., part] for part in parts]), axis=along)
        squares = apply_along(self._transforms[kinds[along]], values, along) ** 2
        squares = np.add(*np.split(squares, 2, axis=along)).sum(axis=others, keepdims=True)
        squares = squares[..., None].swapaxes(along, -1)
        if values.ndim - 1 not in grid.kept:
            return np.asarray(squares)
        whole = np.zeros((*grid.shape, len(self.wavenumbers)))
        whole[..., parts[line.rank], :] = squares
        return whole

    def correlation(self, spectrum: Array) -> Array:
        """At `separations`; NaN where nothing fluctuates."""
        covariance = spectrum @ np.cos(self.wavenumbers[:, None] * self.separations)
        variance = covariance[..., :1]
        return np.asarray(covariance / np.where(variance > 0, variance, np.nan))


def _root(matrix: Array) -> Array:
    """An R with RᵀR equal to a matrix that is symmetric, and may be singular."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(np.sqrt(np.maximum(values, 0))[:, None] * vectors.T)
