"""Means, their gradients, covariances, spectra and correlations."""

from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement, product

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.errors import InputError
from parales.space import Space
from parales.space.geometry import Geometry
from parales.statistics.averager import Averager, Evaluator
from parales.statistics.exact import ExactAverager
from parales.statistics.fluid import Contains, fluid_averager
from parales.statistics.grid import AveragingGrid
from parales.statistics.pointwise import PointwiseAverager
from parales.statistics.spectra import LineSpectrum
from parales.stepping.solver import VELOCITY_NAMES, State


def averager_of(
    case: Case,
    space: Space,
    axes: Sequence[str],
    count: int | None = None,
    solid: Contains | None = None,
) -> Averager:
    """For averages over the named axes. See `AveragingGrid` for `count`. Collective.

    `solid` stands in for the case's own bodies.
    """
    grid = AveragingGrid(space, ["xyz".index(name) for name in axes], count)
    if case.bodies:
        from parales.terms.bodies.shapes import Solid

        return fluid_averager(grid, solid or Solid(case, space.comm).contains)
    if case.mesh.map is None:
        return ExactAverager(grid)
    averager = PointwiseAverager(grid, Geometry(space.axes, case.mesh.map))
    for name in set(averager.components) & set(case.scalars):
        raise InputError(f"scalars.{name}: averages give this name to a velocity. Choose another.")
    return averager


class Moments:
    """Raw moments, side by side along the last axis of one array. Checkpoints hold that order.

    `levels` has a constant for each scalar. Moments are taken about it, or a large mean would
    swamp a small variance.
    """

    def __init__(
        self, averager: Averager, levels: Mapping[str, float], *, spectra: bool = False
    ) -> None:
        self._averager, self._levels, self.grid = averager, levels, averager.grid
        grid, velocity = self.grid, averager.components
        self._scalars = scalars = sorted(levels)
        carried = (*velocity, *scalars)
        self._names = (*carried, "p")
        self._gradients = list(product(carried, averager.directions))
        self._pairs = [
            *combinations_with_replacement(velocity, 2),
            *product(velocity, scalars),
            *((name, name) for name in (*scalars, "p")),
        ]
        self._lines = []
        # With two axes kept, spectra would be as large as the flow, for every batch.
        if spectra and isinstance(averager, ExactAverager) and len(grid.kept) <= 1:
            periodic = [axis for axis in grid.averaged if grid.space.axes[axis].periodic]
            self._lines = [LineSpectrum(averager, axis) for axis in periodic]
        self._spectra = list(product(self._lines, carried))
        self.width = len(self._names) + len(self._gradients) + len(self._pairs)
        self.width += sum(len(line.wavenumbers) for line, _ in self._spectra)

    def sample(self, state: State) -> Array:
        """Collective."""
        fields, components = state.fields, self._averager.components
        velocity = [fields[name] for name in VELOCITY_NAMES[: len(components)]]

        def columns(slab: Evaluator) -> list[Array]:
            values = dict(zip(components, slab.vector(velocity), strict=True))
            values |= {n: slab.scalar(fields[n], self._level(n)) for n in (*self._scalars, "p")}
            gradients = dict(zip(components, slab.vector_gradient(velocity), strict=True))
            gradients |= {name: slab.gradient(fields[name]) for name in self._scalars}
            return [
                *(slab.mean(values[name]) for name in self._names),
                *(slab.mean(gradients[name][along]) for name, along in self._gradients),
                *(slab.product(values[a], values[b]) for a, b in self._pairs),
            ]

        plain = self._averager.average(columns)
        if not self._spectra:
            return plain
        spectra = [line.mean_squares(fields[n], self._level(n)) for line, n in self._spectra]
        return np.concatenate([plain, self.grid.sum_shares(np.concatenate(spectra, -1))], -1)

    def derive(self, averages: Array) -> dict[str, Array]:
        """Means, covariances, spectra and correlations, by their names in statistics.h5."""
        columns, directions = iter(np.moveaxis(averages, -1, 0)), self._averager.directions
        mean = {name: next(columns) for name in self._names}
        found = {f"mean/{name}": values + self._level(name) for name, values in mean.items()}
        found |= {f"gradient/{name}_{directions[a]}": next(columns) for name, a in self._gradients}
        found |= {f"covariance/{a}_{b}": next(columns) - mean[a] * mean[b] for a, b in self._pairs}
        for line, name in self._spectra:
            squares = np.stack([next(columns) for _ in line.wavenumbers], axis=-1)
            squares[..., 0] = np.maximum(squares[..., 0] - mean[name] ** 2, 0)
            found[f"spectrum/{line.name}/{name}"] = squares / line.spacing
            found[f"correlation/{line.name}/{name}"] = line.correlation(squares)
        return found

    def positions(self) -> dict[str, Array]:
        return self._averager.positions()

    def coordinates(self) -> dict[str, Array]:
        found = self.grid.coordinates()
        for line in self._lines:
            found[f"wavenumber/{line.name}"] = line.wavenumbers
            found[f"separation/{line.name}"] = line.separations
        return found

    def _level(self, name: str) -> float:
        return self._levels.get(name, 0.0)
