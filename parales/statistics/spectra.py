"""The Fourier modes of a spline along one periodic axis, and the correlation that they give."""

import numpy as np

from parales.arrays import Array, apply_along
from parales.parallel.decomposition import share
from parales.space import Field, Segment
from parales.statistics.exact import ExactAverager


class LineSpectrum:
    """Modes 0 to n/2 of an averaged axis with n coefficients, uniform or graded."""

    def __init__(self, averager: ExactAverager, along: int) -> None:
        self._grid, self._points, self._along = averager.grid, averager.points(), along
        self.name, space = "xyz"[along], averager.grid.space
        axis = space.axes[along]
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
        self._transforms = [
            apply_along(b.sparse_collocation(points).T, waves, 1) for b in axis.bases
        ]
        self._roots = {
            other: [_root_of_mass(space.segments[other], kind) for kind in (0, 1)]
            for other in self._grid.averaged
            if other != along
        }

    def mean_squares(self, field: Field, level: float = 0.0) -> Array:
        """This rank's share of each mode's part in the mean square, [*grid.shape, mode]."""
        grid, along, kinds = self._grid, self._along, field.kinds
        segment, last_is_kept = grid.space.segments[along], len(kinds) - 1 in grid.kept
        values = self._points.coefficients(field, level)
        values = values[(*[slice(None)] * along, slice(len(segment.owned(kinds[along]))))]
        for axis, roots in self._roots.items():  # then a plain sum of squares is the mean along it
            values = apply_along(roots[kinds[axis]], values, axis)
        if last_is_kept:
            values = self._points.values(values, kinds)
        # The last axis is never split, so ranks trade parts of it for whole lines.
        line = segment.line
        parts = [slice(part.start, part.stop) for part in share(values.shape[-1], line.size)]
        if line.size > 1:
            values = np.concatenate(line.alltoall([values[..., part] for part in parts]), along)
        values = apply_along(self._transforms[kinds[along]], values, along)
        if not last_is_kept:  # later is cheaper: there are more points than coefficients
            values = self._points.values(values, kinds)
        axes = list(range(values.ndim))
        squares = np.add(
            *np.split(np.einsum(values, axes, values, axes, [*grid.kept, along]), 2, -1)
        )
        whole = np.zeros((*grid.shape, len(self.wavenumbers)))
        own = parts[line.rank] if last_is_kept else slice(None)
        whole[..., own, :] = np.expand_dims(squares, grid.averaged)
        return whole

    def correlation(self, spectrum: Array) -> Array:
        """At `separations`; NaN where nothing fluctuates."""
        covariance = spectrum @ np.cos(self.wavenumbers[:, None] * self.separations)
        variance = covariance[..., :1]
        return np.asarray(covariance / np.where(variance > 0, variance, np.nan))


def _root_of_mass(segment: Segment, kind: int) -> Array:
    """An R with RᵀR equal to the local mass matrix over the axis's length. That may be singular."""
    values, vectors = np.linalg.eigh(segment.products(kind, kind) / segment.axis.length)
    return np.asarray(np.sqrt(np.maximum(values, 0))[:, None] * vectors.T)
