"""Real Fourier modes along one axis, and their integrals against the splines."""

from math import ceil, pi

import numpy as np

from parales.arrays import Array
from parales.space import Segment
from parales.splines import Axis, gauss_rule

_WALL_LAYER = 0.1  # the share of the axis over which waves fade towards a wall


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

    def __len__(self) -> int:
        return len(self.wavenumbers)

    def loads(self, segment: Segment, kind: int) -> Array:
        """Integrals over a segment's elements alone: [local function, mode]."""
        elements = np.asarray(segment.elements)
        matrix = np.zeros((segment.extent, len(self)))
        rows = self.axis.bases[kind].functions(elements) - segment.start
        np.add.at(matrix, rows, self._element_loads(kind, elements))
        return matrix

    def transfer(self, kind: int) -> Array:
        """The share of each mode that is left in it after an L² projection onto the splines."""
        basis, elements = self.axis.bases[kind], np.arange(self.axis.elements)
        loads = np.zeros((basis.size, len(self)))
        rows = basis.functions(elements) % basis.size
        np.add.at(loads, rows, self._element_loads(kind, elements))
        free = slice(1, -1) if kind == 1 and not self.axis.periodic else slice(None)
        kept = np.sum(loads[free] * np.linalg.solve(basis.mass[free, free], loads[free]), axis=0)
        points, weights = self.axis.gauss(self._points_per_element)
        whole = weights.ravel() @ self._shapes(kind, points.ravel()) ** 2
        return np.asarray(np.divide(kept, whole, out=np.ones(len(self)), where=whole > 0))

    @property
    def _points_per_element(self) -> int:
        return self.axis.degree + 6 + 2 * self.axis.multiplicity

    def _element_loads(self, kind: int, elements: Array) -> Array:
        count = self._points_per_element
        points, weights = (part[elements] for part in self.axis.gauss(count))
        tests = self.axis.bases[kind].values(elements[:, None], gauss_rule(count)[0])
        shapes = self._shapes(kind, points)
        return np.asarray((tests * weights[..., None]).transpose(0, 2, 1) @ shapes)

    def _shapes(self, kind: int, points: Array) -> Array:
        k, moving = self.wavenumbers, self.wavenumbers > 0
        distance = (points - self.axis.breakpoints[0])[..., None]
        angles = k * distance + self._phases
        sines, cosines = np.sqrt(2) * np.sin(angles), np.sqrt(2) * np.cos(angles)
        fade, slope = self._fade(distance)
        if kind == 1:
            return np.asarray(fade * np.where(moving, sines, self.along))
        return np.where(moving, fade * cosines + slope * sines / np.where(moving, k, 1), fade)

    def _fade(self, distance: Array) -> tuple[Array, Array]:
        """A factor that falls to zero at each wall, and its slope."""
        layer = _WALL_LAYER * self.axis.length
        fade, slope = np.ones_like(distance), np.zeros_like(distance)
        for side in np.flatnonzero(self._walls):
            rise = np.tanh(np.abs(distance - side * self.axis.length) / layer)
            fade, slope = fade * rise, slope * rise + fade * (-1) ** side * (1 - rise**2) / layer
        return fade, slope
