"""Averages over the fluid alone. They are NaN at a point whose averaged axes meet only solid."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.space.geometry import Geometry, Metric
from parales.statistics.averager import Averager
from parales.statistics.exact import ExactAverager
from parales.statistics.grid import AveragingGrid
from parales.statistics.pointwise import PointwiseAverager

#: Whether a body holds each point. The coordinates broadcast against each other.
Contains = Callable[[Sequence[Array]], Array]


def fluid_averager(grid: AveragingGrid, contains: Contains) -> Averager:
    """Bodies that do not vary along the averaged axes keep the exact averages. Collective."""

    def density(metric: Metric) -> Array:
        # The points are a tensor grid, and a shape is far cheaper to evaluate on its lines.
        lines = [
            position[tuple(slice(None if a == axis else 1) for a in range(position.ndim))]
            for axis, position in enumerate(metric.position)
        ]
        return ~contains(lines)

    geometry = Geometry(grid.space.axes)
    whole = PointwiseAverager(grid, geometry)
    share = whole.average(lambda slab: [slab.mean(density(slab.metric))])
    if grid.space.comm.max(float(np.minimum(share, 1 - share).max())) > 1e-9:
        return PointwiseAverager(grid, geometry, densities=[density])
    averager = _MaskedAverager(grid, np.where(share > 0.5, 1.0, np.nan))
    averager.densities = [density]
    return averager


class _MaskedAverager(ExactAverager):
    def __init__(self, grid: AveragingGrid, mask: Array) -> None:
        super().__init__(grid)
        self._mask = mask

    def average(self, columns: Callable[[Any], Sequence[Array]]) -> Array:
        return np.asarray(super().average(columns) * self._mask)
