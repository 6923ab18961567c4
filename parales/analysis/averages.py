"""The statistics that a run gathered, and their form in wall units."""

from dataclasses import dataclass
from math import prod
from pathlib import Path

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.errors import InputError
from parales.stepping.solver import VELOCITY_NAMES
from parales.storage.folder import RunFolder


@dataclass(frozen=True)
class Averages:
    """The contents of statistics.h5. `kept` names the axes that were not averaged over."""

    start: float
    end: float
    batches: int
    kept: str
    datasets: dict[str, Array]

    def group(self, name: str) -> dict[str, Array]:
        """The datasets in a group, by their names within it."""
        prefix = name + "/"
        return {k.removeprefix(prefix): v for k, v in self.datasets.items() if k.startswith(prefix)}


@dataclass(frozen=True)
class WallUnits:
    """A profile from the wall outwards. Each column NAME may have a NAME_error."""

    friction_velocity: float
    reynolds_tau: float
    reynolds_tau_error: float
    columns: dict[str, Array]


def read_averages(run: Path) -> Averages:
    from parales.statistics import read_statistics

    path = RunFolder(run).statistics
    if not path.exists():
        raise InputError(
            f"{run} has no statistics yet. A case with a [statistics] section writes them at "
            "each checkpoint after statistics.start, and when it finishes."
        )
    about, datasets = read_statistics(path)
    return Averages(about["start"], about["end"], about["batches"], about["kept_axes"], datasets)


def wall_units(averages: Averages, case: Case) -> WallUnits | None:
    """The profile of a flow along x between walls; None for any other flow.

    Where the walls mirror each other, the two halves are averaged. Otherwise it is the lower half.
    """
    normal, data = averages.kept, averages.datasets
    if normal not in ("y", "z") or case.mesh.map is not None or not case.viscosity:
        return None
    axis = "xyz".index(normal)
    faces = [case.face(axis, side) for side in (0, 1)]
    if faces[0].kind != "wall" or np.ptp(data["mean/u"]) ** 2 <= data["covariance/u_u"].max():
        return None
    low, high = case.box[axis]
    points, between_walls = data[f"points/{normal}"], faces[1].kind == "wall"
    mirrored = (
        between_walls
        and faces[0].velocity == faces[1].velocity
        and np.allclose(points - low, high - points[::-1])
        and not any(any(scalar.buoyancy) for scalar in case.scalars.values())
    )
    area = prod(b - a for a, b in case.box) / (high - low)
    forces = [f"history/force_x_{face.name}" for face in faces[: 1 + mirrored]]
    stress = float(np.mean([data[name] for name in forces])) / area
    stress_error = float(np.linalg.norm([data[f"error/{n}"] for n in forces])) / len(forces) / area
    if not stress:
        return None
    friction, height = abs(stress) ** 0.5, (high - low) / (1 + between_walls)
    shown = points - low <= height * (1 + 1e-12)
    columns = {"y_over_h": (points - low)[shown] / height}
    reynolds = friction * height / case.viscosity
    columns["y_plus"] = columns["y_over_h"] * reynolds

    def add(column: str, dataset: str, scale: float, parity: int = 1, level: float = 0) -> None:
        value, error = data[dataset] - level, data[f"error/{dataset}"]
        if mirrored:
            value, error = (value + parity * value[::-1]) / 2, np.hypot(error, error[::-1]) / 2
        columns[column] = value[shown] * scale
        columns[f"{column}_error"] = error[shown] * abs(scale)

    wall = faces[0].velocity[0]
    wall_speed = 0.0 if wall.variables else float(wall())
    add("u_plus", "mean/u", friction / stress, level=wall_speed)
    for name in VELOCITY_NAMES[: case.dimension]:
        add(f"{name}{name}_plus", f"covariance/{name}_{name}", 1 / abs(stress))
    add("uv_plus", f"covariance/u_{VELOCITY_NAMES[axis]}", 1 / stress, parity=-1)
    add("viscous_stress_plus", f"gradient/u_{normal}", case.viscosity / stress, parity=-1)
    return WallUnits(friction, reynolds, reynolds * stress_error / abs(2 * stress), columns)
