"""The profile of a flow along a wall, in wall units."""

from dataclasses import dataclass
from itertools import product
from math import hypot, prod

import numpy as np

from parales.analysis.averages import Averages
from parales.analysis.folding import Reflection, folded, mirror_image
from parales.arrays import Array
from parales.case import Case
from parales.case.boundary import Face

_ALIGNED = 0.05  # radians: a stress that is this near to an axis differs from it by chance


@dataclass(frozen=True)
class WallUnits:
    """A profile from the wall outwards. Each column NAME may have a NAME_error."""

    friction_velocity: float
    reynolds_tau: float
    reynolds_tau_error: float
    columns: dict[str, Array]
    #: The statistics, folded or turned so that the wall is at the lower end. The columns hold
    #: their first points.
    averages: Averages


def wall_units(averages: Averages, case: Case, fold: bool | None = None) -> WallUnits | None:
    """The profile of a flow over a wall that is normal to the one kept axis; None for any other.

    u lies along the wall's mean stress. Where two walls mirror each other, the halves are averaged;
    otherwise it is the lower half. See `folded` for `fold`.
    """
    normal = averages.kept
    if len(normal) != 1 or case.mesh.map is not None or not case.viscosity:
        return None
    axis = "xyz".index(normal)
    walls = [face for side in (0, 1) if (face := case.face(axis, side)).kind == "wall"]
    if not walls or case.bodies:  # the wall's stress would leave out the bodies' drag
        return None
    averages, reflections = folded(averages, case, fold)
    if walls[0].name.endswith("max"):
        averages = mirror_image(averages, Reflection(normal))
    force, force_error = _mean_force(averages, case, walls[: 1 + len(reflections)])
    if not force.any():
        return None
    frame, data, velocity = _frame(force, axis), averages.datasets, averages.components
    variances = [data[f"covariance/{name}_{name}"].max() for name in velocity]
    speed = sum(
        share * data[f"mean/{name}"] for share, name in zip(frame[0], velocity, strict=True)
    )
    if np.ptp(speed) ** 2 <= frame[0] ** 2 @ variances:
        return None

    low, high = case.box[axis]
    area = prod(b - a for a, b in case.box) / (high - low)
    stress, height = float(force @ frame[0]) / area, (high - low) / len(walls)
    friction, distance = stress**0.5, data[f"points/{normal}"] - low
    if walls[0].name.endswith("max"):
        distance = high - low - distance[::-1]
    shown, reynolds = distance <= height * (1 + 1e-12), friction * height / case.viscosity
    columns = {"y_over_h": distance[shown] / height}
    columns["y_plus"] = columns["y_over_h"] * reynolds

    def add(column: str, shares: dict[str, float], level: float = 0) -> None:
        """A sum of datasets, whose errors are taken to be independent."""
        terms = [share * np.array(averages.with_error(n)) for n, share in shares.items() if share]
        columns[column] = np.sum(terms, axis=0)[0, shown] - level
        columns[f"{column}_error"] = np.sqrt(sum(term[1] ** 2 for term in terms))[shown]

    def stresses(first: Array, second: Array) -> dict[str, float]:
        shares: dict[str, float] = {}
        for i, j in product(range(case.dimension), repeat=2):
            name = f"covariance/{velocity[min(i, j)]}_{velocity[max(i, j)]}"
            shares[name] = shares.get(name, 0) + first[i] * second[j] / stress
        return shares

    along = dict(zip(velocity, frame[0], strict=True))
    wall_speed = frame[0] @ [0.0 if part.variables else float(part()) for part in walls[0].velocity]
    add(
        "u_plus",
        {f"mean/{n}": share / friction for n, share in along.items()},
        wall_speed / friction,
    )
    for name, direction in zip(velocity, frame, strict=True):
        add(f"{name}{name}_plus", stresses(direction, direction))
    add("uv_plus", stresses(frame[0], np.eye(case.dimension)[axis]))
    scale = case.viscosity / stress
    add("viscous_stress_plus", {f"gradient/{n}_{normal}": s * scale for n, s in along.items()})
    error = reynolds * hypot(*(force_error * frame[0])) / (2 * stress * area)
    return WallUnits(friction, reynolds, error, columns, averages)


def _mean_force(averages: Averages, case: Case, walls: list[Face]) -> tuple[Array, Array]:
    """The force along a wall, averaged over `walls`, and its error."""
    forces = np.zeros((2, len(walls), case.dimension))
    for (place, wall), (axis, name) in product(enumerate(walls), enumerate(case.mesh.axes)):
        if name != wall.name[0]:
            forces[:, place, axis] = averages.with_error(f"history/force_{name}_{wall.name}")
    return forces[0].mean(axis=0), np.linalg.norm(forces[1], axis=0) / len(walls)


def _frame(force: Array, normal: int) -> Array:
    """The directions of u, v and w. u is along the force, and a normal of y or z stays v or w."""
    along = force / np.linalg.norm(force)
    if np.abs(along).max() > np.cos(_ALIGNED):
        along = np.round(along)
    frame = [along, np.eye(len(force))[normal]]
    if len(force) == 3:
        frame.insert(1 if normal == 2 else 2, np.cross(*frame))
    return np.array(frame)
