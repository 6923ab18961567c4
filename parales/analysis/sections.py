"""Averages on the plane of two kept axes, in physical coordinates."""

from dataclasses import dataclass, replace

import numpy as np

from parales.analysis.averages import Averages
from parales.arrays import Array

_COMPONENTS = {"x": "u", "y": "v", "z": "w", "r": "radial"}


def coordinates_of(averages: Averages) -> dict[str, Array]:
    """One physical coordinate for each kept axis: those that vary most. r is the radius."""
    data = averages.datasets
    found = ({"r": data["radius"]} if "radius" in data else {}) | averages.group("position")
    if not found:
        lines = [data[f"points/{axis}"] for axis in averages.kept]
        return dict(zip(averages.kept, np.meshgrid(*lines, indexing="ij"), strict=True))
    widest = sorted(found, key=lambda name: -np.ptp(found[name]))[: len(averages.kept)]
    return {name: values for name, values in found.items() if name in widest}


def cut(averages: Averages, position: float | None) -> Averages:
    """Of three kept axes, the plane of the first two that is nearest to z = `position`."""
    line = averages.datasets["points/z"]
    index = len(line) // 2 if position is None else int(np.abs(line - position).argmin())
    datasets = {k: v[..., index] if v.ndim == 3 else v for k, v in averages.datasets.items()}
    return replace(averages, kept="xy", datasets=datasets | {"points/z": line[index]})


@dataclass(frozen=True)
class MeanSection:
    """Arrays are [direction in the plane, first kept axis, second kept axis]."""

    names: tuple[str, ...]
    position: Array
    #: The mean velocity in the plane, and the names of its components.
    velocity: Array
    components: tuple[str, ...]
    #: The component across the plane, if the flow is mainly that way, as in a duct.
    primary: str | None

    @classmethod
    def of(cls, averages: Averages) -> "MeanSection":
        coordinates = coordinates_of(averages)
        straight = _COMPONENTS if "r" not in coordinates else {"r": "radial"}
        components = tuple(straight.get(name, "axial") for name in coordinates)
        velocity = np.array([averages.datasets[f"mean/{name}"] for name in components])
        peaks = {n: np.nanmax(np.abs(averages.datasets[f"mean/{n}"])) for n in averages.components}
        across = [name for name, peak in peaks.items() if peak > 2 * np.nanmax(np.hypot(*velocity))]
        position = np.array(list(coordinates.values()))
        return cls(tuple(coordinates), position, velocity, components, next(iter(across), None))

    def areas(self) -> Array:
        """The area that each point stands for."""
        (x_i, x_j), (y_i, y_j) = map(np.gradient, self.position)
        return np.asarray(np.abs(x_i * y_j - x_j * y_i))

    def stream_function(self) -> Array:
        """The ψ whose differences best fit the flux between neighbouring points.

        It is Stokes's if the section turns round an axis, and it is zero at the first point.
        """
        from scipy import sparse
        from scipy.sparse.linalg import spsolve

        (x, y), (rows, columns) = self.position, self.position.shape[1:]
        u, v = np.nan_to_num(self.velocity) * (x if self.names[0] == "r" else 1)
        fluxes = [
            (_midway(u, axis) * np.diff(y, axis=axis) - _midway(v, axis) * np.diff(x, axis=axis))
            for axis in (0, 1)
        ]
        steps = [sparse.diags([-1.0, 1.0], [0, 1], shape=(n - 1, n)) for n in (rows, columns)]
        differences = sparse.vstack(
            [sparse.kron(steps[0], sparse.eye(columns)), sparse.kron(sparse.eye(rows), steps[1])]
        ).tocsc()[:, 1:]
        loads = differences.T @ np.concatenate(fluxes, axis=None)
        return np.append(0, spsolve((differences.T @ differences).tocsc(), loads)).reshape(x.shape)


def _midway(values: Array, axis: int) -> Array:
    return np.asarray((np.delete(values, 0, axis) + np.delete(values, -1, axis)) / 2)
