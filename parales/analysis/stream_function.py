"""The stream function of a 2-D flow: a spline in S1 ⊗ S1 whose curl is the velocity, exactly."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from parales.analysis.outline import box_of
from parales.analysis.sampling import nodes
from parales.arrays import Array
from parales.errors import InputError
from parales.space import Field
from parales.space.geometry import Geometry
from parales.splines import Basis

_MOST_VORTICES = 200
_ROUND_OFF = 1e-11  # of the largest |ψ|


class StreamFunction:
    """ψ with u = ∂ψ/∂y and v = −∂ψ/∂x, zero at the first corner. Collective to make."""

    def __init__(self, velocity: Sequence[Field], geometry: Geometry) -> None:
        if len(velocity) != 2:
            raise InputError(
                "Streamlines come from the stream function, which only a 2-D flow has. "
                "Use slice, or export the run and trace them in ParaView."
            )
        self._axes, self._geometry = geometry.axes, geometry
        self._shift = velocity[0].shift
        u, v = map(_unwrapped, velocity)
        along_x, along_y = (axis.bases[0].integrals for axis in self._axes)
        bottom = np.concatenate([[0], -np.cumsum(v[:, 0] * along_x)])
        self._coefficients = np.cumsum(np.column_stack([bottom, u * along_y]), axis=1)
        self._coefficients -= self._on_grid([axis.breakpoints[:1] for axis in self._axes])
        # A left-handed map reverses the sense of a curl.
        self._coefficients *= np.sign(geometry.at(list(box_of(geometry).mean(axis=1))).determinant)

    def sample(self, points: int = 512) -> tuple[Array, Array, Array]:
        """x, y and ψ on a grid of at least that many points along each axis of the box."""
        lines = self._lines(points)
        x, y = self._geometry.at(np.ix_(*lines)).position
        return x, y, self._on_grid(lines)

    @cached_property
    def vortices(self) -> Array:
        """A row (x, y, ψ) for each local extremum of ψ, those of largest |ψ| first."""
        from scipy.ndimage import maximum_filter

        lines = self._lines(512)
        values = self._on_grid(lines)
        ring = np.ones((3, 3), dtype=bool)
        ring[1, 1] = False
        noise = _ROUND_OFF * np.abs(values).max()
        found = []
        for sign in (1, -1):
            signed = sign * values
            neighbours = maximum_filter(signed, footprint=ring, mode="nearest")
            distant = maximum_filter(signed, footprint=np.pad(0 * ring, 1, constant_values=1))
            peaks = (signed >= neighbours) & (signed > distant + noise)
            found += [
                (abs(values[i, j]), sign, i, j) for i, j in np.argwhere(peaks[1:-1, 1:-1]) + 1
            ]
        rows: list[list[float]] = []
        taken: list[tuple[int, int]] = []
        for _, sign, i, j in sorted(found, reverse=True)[:_MOST_VORTICES]:
            if all(max(abs(i - m), abs(j - n)) > 1 for m, n in taken):  # else a tie for one peak
                taken.append((i, j))
                rows.append(self._zoom([lines[0][i - 1 : i + 2], lines[1][j - 1 : j + 2]], sign))
        return np.reshape(rows, (-1, 3))

    def _zoom(self, around: list[Array], sign: int) -> list[float]:
        """Close in on the extremum within three by three points."""
        for _ in range(4):
            lines = [np.linspace(line[0], line[-1], 33) for line in around]
            values = self._on_grid(lines)
            best = np.unravel_index(np.argmax(sign * values), values.shape)
            around = [x[max(i - 1, 0) : i + 2] for x, i in zip(lines, best, strict=True)]
        x, y = self._geometry.at([line[i] for line, i in zip(lines, best, strict=True)]).position
        return [float(x), float(y), float(values[best])]

    def _lines(self, points: int) -> list[Array]:
        return [nodes(a.breakpoints, -(-(points - 1) // a.elements)) for a in self._axes]

    def _on_grid(self, lines: Sequence[Array]) -> Array:
        along_x, along_y = map(
            _collocation, (axis.bases[1] for axis in self._axes), lines, self._shift
        )
        return np.asarray(along_x @ self._coefficients @ along_y.T)


def _collocation(basis: Basis, points: Array, shift: float) -> Array:
    """From unwrapped coefficients: with a mean flow, ψ is not periodic."""
    low, high = basis.breakpoints[[0, -1]]
    turns = np.floor((points - shift - low) / (high - low)) * bool(shift)
    elements, fractions = basis.locate(points - shift - turns * (high - low))
    matrix = np.zeros((len(points), basis.unwrapped_size))
    np.put_along_axis(matrix, basis.functions(elements), basis.values(elements, fractions), axis=1)
    if shift:  # ψ gains this much in each period
        matrix[:, [0, basis.size]] += np.outer(turns, [-1, 1])
    return matrix


def _unwrapped(field: Field) -> Array:
    """All coefficients of a 2-D field, with those that a periodic axis repeats."""
    whole = np.zeros(field.global_shape)
    whole[field.owned_slices] = field.owned
    bases = [axis.bases[kind] for axis, kind in zip(field.space.axes, field.kinds, strict=True)]
    repeated = np.ix_(*(np.arange(basis.unwrapped_size) % basis.size for basis in bases))
    return np.asarray(field.space.comm.sum(whole)[repeated])
