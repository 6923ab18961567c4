"""What is sampled, and what follows from the samples' averages."""

from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement, product

import numpy as np

from parales.arrays import Array
from parales.space import Field
from parales.statistics.grid import Grid
from parales.statistics.modes import Modes
from parales.stepping.solver import VELOCITY_NAMES


class Moments:
    """Raw moments, side by side along the last axis of one array. Checkpoints hold that order."""

    def __init__(self, grid: Grid, scalars: Sequence[str]) -> None:
        self._grid = grid
        velocity, scalars = VELOCITY_NAMES[: grid.space.dimension], sorted(scalars)
        self._carried = (*velocity, *scalars)
        self._names = (*self._carried, "p")
        self._gradients = list(product(self._carried, grid.kept))
        self._pairs = [
            *combinations_with_replacement(velocity, 2),
            *product(velocity, scalars),
            *((name, name) for name in (*scalars, "p")),
        ]
        # With two axes kept, spectra would be as large as the flow, for every batch.
        periodic = [axis for axis in grid.averaged if grid.space.axes[axis].periodic]
        self._modes = [Modes(grid, axis) for axis in periodic if len(grid.kept) <= 1]
        self._spectra = list(product(self._modes, self._carried))
        plain = len(self._names) + len(self._gradients) + len(self._pairs)
        self.shape = (*grid.shape, plain + sum(len(m.wavenumbers) for m, _ in self._spectra))

    def sample(self, fields: Mapping[str, Field]) -> Array:
        """Collective."""
        grid = self._grid
        values = {name: grid.at_points(fields[name]) for name in self._names}
        plain = [grid.mean(fields[name]) for name in self._names]
        plain += [grid.mean(fields[name], along) for name, along in self._gradients]
        plain += [
            grid.mean_product(values[a], values[b], (fields[a].kinds, fields[b].kinds))
            for a, b in self._pairs
        ]
        spectra = [m.mean_squares(values[name], fields[name].kinds) for m, name in self._spectra]
        moments = np.concatenate([np.stack(plain, axis=-1), *spectra], axis=-1)
        return grid.sum_shares(np.ascontiguousarray(moments))

    def derive(self, averages: Array) -> dict[str, Array]:
        """Means, covariances, spectra and correlations, by their names in statistics.h5."""
        columns = iter(np.moveaxis(averages, -1, 0))
        mean = {name: next(columns) for name in self._names}
        found = {f"mean/{name}": values for name, values in mean.items()}
        found |= {f"gradient/{name}_{'xyz'[a]}": next(columns) for name, a in self._gradients}
        found |= {f"covariance/{a}_{b}": next(columns) - mean[a] * mean[b] for a, b in self._pairs}
        for modes, name in self._spectra:
            squares = np.stack([next(columns) for _ in modes.wavenumbers], axis=-1)
            squares[..., 0] = np.maximum(squares[..., 0] - mean[name] ** 2, 0)
            found[f"spectrum/{modes.name}/{name}"] = squares / modes.spacing
            found[f"correlation/{modes.name}/{name}"] = modes.correlation(squares)
        return found

    def coordinates(self) -> dict[str, Array]:
        found = self._grid.coordinates()
        for modes in self._modes:
            found[f"wavenumber/{modes.name}"] = modes.wavenumbers
            found[f"separation/{modes.name}"] = modes.separations
        return found
