"""Skewness ⟨a′³⟩/⟨a′²⟩^(3/2) and flatness ⟨a′⁴⟩/⟨a′²⟩²."""

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.space import Segment
from parales.space.geometry import Geometry
from parales.splines import gauss_rule
from parales.statistics.averager import Averager
from parales.statistics.pointwise import LineRule, PointEvaluator, PointwiseAverager
from parales.stepping.solver import VELOCITY_NAMES, State

_FEWEST_POINTS, _MOST_PER_ELEMENT = 24, 4  # along a periodic axis
_NOISE = 100  # times the precision: a smaller fluctuation is round-off


def _equally_spaced(segment: Segment) -> LineRule:
    """The trapezoidal rule, which is cheap and on a periodic axis very accurate.

    A spline varies less inside an element than at its ends. Starting the points at a Gauss point
    cancels that bias to leading order.
    """
    count = min(-(-_FEWEST_POINTS // segment.axis.elements), _MOST_PER_ELEMENT)
    fractions = (gauss_rule(2)[0][0] + np.arange(count)) / count
    return LineRule.repeated(segment, fractions, np.full(count, 1 / count))


class HigherMoments:
    """The first four powers of each velocity component and scalar, less a `reference`.

    That is the mean of the first sample. Without it, round-off in the fourth power of the mean
    would swamp that of a small fluctuation.
    """

    def __init__(self, case: Case, averager: Averager) -> None:
        self.grid = grid = averager.grid
        space, geometry = grid.space, Geometry(grid.space.axes, case.mesh.map)
        even = [a for a in grid.averaged if space.axes[a].periodic and space.axes[a].uniform]
        rules = {axis: _equally_spaced(space.segments[axis]) for axis in even}
        self._averager = PointwiseAverager(grid, geometry, rules, averager.densities)
        self._scalars = sorted(case.scalars)
        self._names = (*self._averager.components, *self._scalars)
        self._precision = np.finfo(np.dtype(case.solver.precision)).eps
        self.width = 4 * len(self._names)
        self.reference: Array | None = None

    def sample(self, state: State) -> Array:
        """Collective."""

        def values(slab: PointEvaluator) -> list[Array]:
            velocity = [state.fields[name] for name in VELOCITY_NAMES[: self.grid.space.dimension]]
            return [*slab.vector(velocity), *(slab.scalar(state.fields[n]) for n in self._scalars)]

        if self.reference is None:
            self.reference = self._averager.average(lambda s: [s.mean(v) for v in values(s)])
        references = np.moveaxis(self.reference, -1, 0)

        def powers(slab: PointEvaluator) -> list[Array]:
            found = []
            for first, reference in zip(values(slab), references, strict=True):
                first -= slab.part_of(reference)
                second = first * first
                factors = (first,), (second,), (first, second), (second, second)
                found += [slab.mean(*each) for each in factors]
            return found

        return self._averager.average(powers)

    def derive(self, averages: Array) -> dict[str, Array]:
        """NaN where nothing fluctuates. Collective."""
        assert self.reference is not None
        m1, m2, m3, m4 = np.moveaxis(averages.reshape(*self.grid.shape, -1, 4), -1, 0)
        variance = m2 - m1**2
        third = m3 - 3 * m1 * m2 + 2 * m1**3
        fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
        dimension = self.grid.space.dimension
        sizes = np.nan_to_num(np.abs(self.reference) + np.sqrt(m2))
        scales = self.grid.space.comm.max(sizes.max(axis=tuple(range(dimension))))
        scales[:dimension] = scales[:dimension].max()
        variance = np.where(variance > (_NOISE * self._precision * scales) ** 2, variance, np.nan)
        ratios = {"skewness": third / variance**1.5, "flatness": fourth / variance**2}
        return {
            f"{group}/{name}": values[..., column]
            for group, values in ratios.items()
            for column, name in enumerate(self._names)
        }

    def positions(self) -> dict[str, Array]:
        return {}
