"""Real Fourier modes along one axis, and their integrals against the splines."""

from collections.abc import Iterator
from math import ceil, pi

import numpy as np

from parales.arrays import Array, apply_along
from parales.banded import BandedCholesky
from parales.space import Segment
from parales.sparse import Sparse
from parales.splines import Axis, gauss_rule

_WALL_LAYER = 0.1  # the share of the axis over which waves fade towards a wall
_SHORTEST_FAST = 256  # elements, from which FFTs beat a table of every mode at every point
_VALUES_AT_ONCE = 2**20


def cutoff(axis: Axis) -> float:
    """The wavenumber of the shortest wave that the widest element can carry."""
    return pi * axis.multiplicity / float(axis.widths.max())


class Waves:
    """The modes up to the wavenumber `highest`, by rising k, each with a mean square of one.

    Every mode has a shape for each kind of basis, and the slope of the S1 shape is k times the S0
    shape. So a velocity made of them is divergence-free if its amplitudes are normal to k.
    Both shapes vanish at the ends that `walls` marks, which spoils only their mean square.
    """

    def __init__(
        self, axis: Axis, highest: float, walls: tuple[bool, bool] = (False, False)
    ) -> None:
        self.axis, self._walls = axis, walls
        resolved = ceil(cutoff(axis) / axis.fundamental - 1e-9) - 1
        orders = np.arange(min(int(highest / axis.fundamental + 1e-9), resolved) + 1)
        if axis.periodic:
            orders = np.repeat(orders, 2)[1:]
        self.wavenumbers: Array = axis.fundamental * orders
        self._phases = np.where(axis.periodic & (np.arange(len(orders)) % 2 == 1), pi / 2, 0.0)
        #: Which modes have an S1 shape: nothing flows steadily along a closed axis.
        self.along: Array = (orders > 0) | axis.periodic
        self._orders, self._count = orders, axis.degree + 6 + 2 * axis.multiplicity
        #: The number of elements in the longest period, if the waves can be summed by FFTs.
        self._period = 0
        if axis.uniform and axis.elements >= _SHORTEST_FAST and not any(walls):
            self._period = axis.elements * (1 if axis.periodic else 2)

    def __len__(self) -> int:
        return len(self.wavenumbers)

    def loads(self, segment: Segment, kind: int) -> Array:
        """Integrals over a segment's elements alone: [local function, mode]."""
        points, weights = segment.gauss(self._count)
        tests = segment.sparse_gauss_collocation(kind, self._count).T * weights
        runs = self._runs(np.arange(len(self)), len(points))
        return np.hstack([apply_along(tests, self._shapes(kind, points, run), 0) for run in runs])

    def synthesis(self, kind: int, amplitudes: Array) -> Array:
        """The integrals of sums of modes on the whole axis: from [mode, sum] to [function, sum]."""
        points, _, tests = self._rule(kind)
        loads = np.zeros((len(tests), amplitudes.shape[1]))
        if not self._period:
            for run in self._runs(np.arange(len(self)), len(points)):
                loads += apply_along(tests, self._shapes(kind, points, run), 0) @ amplitudes[run]
            return loads
        places = self._orders % self._period, np.arange(len(self))
        for number, factors in enumerate(self._series(kind, points)):
            real, imaginary = (
                apply_along(Sparse((self._period, len(self)), *places, part), amplitudes, 0)
                for part in (factors.real, factors.imag)
            )
            values = np.fft.ifft(real + 1j * imaginary, axis=0, norm="forward").real
            loads += apply_along(tests[:, number :: self._count], values[: self.axis.elements], 0)
        return loads

    def analysis(self, kind: int, coefficients: Array) -> Array:
        """The integrals of splines against each mode: from [function, spline] to [mode, spline].

        It is the transpose of `synthesis`.
        """
        points, _, tests = self._rule(kind)
        found, trials = np.zeros((len(self), coefficients.shape[1])), tests.T
        if not self._period:
            for run in self._runs(np.arange(len(self)), len(points)):
                found[run] = apply_along(tests, self._shapes(kind, points, run), 0).T @ coefficients
            return found
        for number, factors in enumerate(self._series(kind, points)):
            values = apply_along(trials[number :: self._count], coefficients, 0)
            sums = np.fft.ifft(values, self._period, axis=0, norm="forward")
            found += (factors[:, None] * sums[self._orders % self._period]).real
        return found

    def _series(self, kind: int, points: Array) -> Array:
        """The c for which a mode is Re(c exp(ikeh)) in element e, as [Gauss point, mode]."""
        factors = np.sqrt(2) * np.exp(1j * (self._phases - kind * pi / 2))
        factors[0] = self.along[0] if kind else 1
        offsets = points[: self._count, None] - self.axis.breakpoints[0]
        return np.asarray(factors * np.exp(1j * offsets * self.wavenumbers))

    def transfer(self, kind: int) -> Array:
        """The share of each mode that is left in it after an L² projection onto the splines."""
        shares, direct = np.ones(len(self)), np.arange(len(self))
        if self._period and (self.axis.periodic or self.axis.degree == 1):
            # Only where exp(ikx) and exp(-ikx) look alike from element to element do they mix.
            shares, direct = (
                self._bloch_transfer(kind),
                direct[2 * self._orders % self._period == 0],
            )
        points, weights, tests = self._rule(kind)
        free = slice(1, -1) if kind == 1 and not self.axis.periodic else slice(None)
        mass, tests = BandedCholesky(self.axis.bases[kind].sparse_mass[free, free]), tests[free]
        for run in self._runs(direct, len(points)):
            shapes = self._shapes(kind, points, run)
            loads, whole = apply_along(tests, shapes, 0), weights @ shapes**2
            kept = np.sum(loads * mass.solve(loads), axis=0)
            shares[run] = np.divide(kept, whole, out=np.ones(len(run)), where=whole > 0)
        return shares

    def _bloch_transfer(self, kind: int) -> Array:
        """`transfer` for exp(ikx) on an endless uniform axis, from one element.

        The projection's coefficients repeat from element to element, times exp(ikh).
        """
        basis, width = self.axis.bases[kind], self.axis.widths[0]
        fractions, weights = gauss_rule(self._count)
        values = basis.values(np.full(self._count, self.axis.elements // 2), fractions)
        shifts, own = np.divmod(np.arange(basis.degree + 1), basis.multiplicity)
        phases = 1j * width * self.wavenumbers[:, None, None]
        repeats = np.exp(phases * shifts[:, None]) * np.eye(basis.multiplicity)[own]
        functions = values @ repeats  # [mode, point, independent coefficient]
        tests = functions.conj().swapaxes(1, 2) * weights
        loads = tests @ np.exp(phases * fractions[:, None])
        return np.asarray(
            np.sum(loads.conj() * np.linalg.solve(tests @ functions, loads), (1, 2)).real
        )

    def _rule(self, kind: int) -> tuple[Array, Array, Sparse]:
        """The axis's Gauss points and weights, and the weighted basis there: [function, point]."""
        points, weights = (part.ravel() for part in self.axis.gauss(self._count))
        return points, weights, self.axis.bases[kind].sparse_collocation(points).T * weights

    def _runs(self, modes: Array, points: int) -> Iterator[Array]:
        """As many modes at a time as keep their table of values small."""
        step = max(1, _VALUES_AT_ONCE // points)
        return (modes[first : first + step] for first in range(0, len(modes), step))

    def _shapes(self, kind: int, points: Array, modes: Array) -> Array:
        """[point, mode]"""
        k, moving = self.wavenumbers[modes], self.wavenumbers[modes] > 0
        distance = (points - self.axis.breakpoints[0])[:, None]
        angles = k * distance + self._phases[modes]
        sines, cosines = np.sqrt(2) * np.sin(angles), np.sqrt(2) * np.cos(angles)
        fade, slope = self._fade(distance)
        if kind == 1:
            return np.asarray(fade * np.where(moving, sines, self.along[modes]))
        return np.where(moving, fade * cosines + slope * sines / np.where(moving, k, 1), fade)

    def _fade(self, distance: Array) -> tuple[Array, Array]:
        """A factor that falls to zero at each wall, and its slope."""
        layer = _WALL_LAYER * self.axis.length
        fade, slope = np.ones_like(distance), np.zeros_like(distance)
        for side in np.flatnonzero(self._walls):
            rise = np.tanh(np.abs(distance - side * self.axis.length) / layer)
            fade, slope = fade * rise, slope * rise + fade * (-1) ** side * (1 - rise**2) / layer
        return fade, slope
