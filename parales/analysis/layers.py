"""Boundary layers and mixing layers: separation, profiles at stations, and integral thicknesses."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from parales.analysis.averages import Averages
from parales.analysis.sections import MeanSection
from parales.analysis.streams import ProfileSeries
from parales.arrays import Array
from parales.case import Case
from parales.case.boundary import End
from parales.errors import InputError

_ROUND_OFF = 1e-6  # of the largest shear stress


class ShearZero(NamedTuple):
    """A point of a wall at which the shear stress changes sign."""

    kind: str  # "separation" or "reattachment"
    position: float
    error: float


class WallLayer:
    """The flow along a wall whose normal is one of two kept axes.

    Arrays are [along the wall, away from it]. On a curved domain, "away" follows the mesh's lines.
    `along` is the coordinate of the box, and the tangent points the way in which it grows.
    """

    def __init__(self, averages: Averages, case: Case, end: End) -> None:
        self.name, self._averages, (axis, self._side) = case.face(*end).name, averages, end
        self._across = averages.kept.index("xyz"[axis])
        self.axis = averages.kept[1 - self._across]
        self.along = averages.datasets[f"points/{self.axis}"]
        index = "xyz".index(self.axis)
        self._box, self._periodic = case.box[index], case.periodic[index]
        section, wall = MeanSection.of(averages), averages.group(f"wall/{self.name}")
        #: The component across the section, if the flow is mainly that way.
        self.primary = section.primary
        position = self._from_the_wall(section.position)
        if case.mesh.map is None:
            foot = position[..., 0].copy()
            foot[self._across] = case.box[axis][self._side]
        else:
            foot = np.array([wall.get(f"position_{n}", wall.get("radius")) for n in section.names])
        tangent = np.gradient(foot, self.along, axis=1, edge_order=2 if len(self.along) > 2 else 1)
        tangent /= np.hypot(*tangent)
        path = np.concatenate([foot[..., None], position], axis=-1)
        self.distance = np.hypot(*np.diff(path)).cumsum(axis=1)
        velocity = self._from_the_wall(section.velocity)
        #: Along the tangent, relative to the wall.
        self.speed = np.einsum("c...,c...->...", velocity, tangent[..., None])
        self.speed -= _wall_speed(case, end, section, foot, tangent)[:, None]

        #: The components of the stress that `shear` is made of.
        self.directions = section.components if "r" in section.names else section.names
        parts = [f"wall/{self.name}/shear_{name}" for name in self.directions]
        stresses = [
            share * np.array(averages.with_error(name))
            for share, name in zip(tangent, parts, strict=True)
            if name in averages.datasets
        ]
        self.shear: Array = np.sum([stress[0] for stress in stresses], axis=0)
        self.shear_error = np.sqrt(sum(stress[1] ** 2 for stress in stresses))
        line = averages.datasets[f"points/{'xyz'[axis]}"]
        weights = averages.datasets[f"weights/{'xyz'[axis]}"]
        line, weights = (-line[::-1], weights[::-1]) if self._side else (line, weights)
        self._weights = weights * np.gradient(self.distance, line, axis=1)

    def _from_the_wall(self, values: Array) -> Array:
        values = values if self._across else values.swapaxes(-1, -2)
        return values[..., ::-1] if self._side else values

    def shear_zeros(self) -> list[ShearZero]:
        """Where the stress changes sign by more than its error to each side.

        The flow next to the wall runs towards a separation, and away from a reattachment.
        """
        x, shear, error = self.along, self.shear, self.shear_error
        clear = np.abs(shear) > np.fmax(error, _ROUND_OFF * np.nan_to_num(np.abs(shear)).max())
        low, length = self._box[0], self._box[1] - self._box[0]
        indices = list(np.flatnonzero(clear))
        if self._periodic and indices:
            indices.append(indices[0] + len(x))
            x, shear, error = np.append(x, x + length), np.tile(shear, 2), np.tile(error, 2)
        zeros = []
        for first, last in pairwise(indices):
            is_covered = np.isnan(shear[first:last]).any()  # by a body
            if shear[first] * shear[last] < 0 and not is_covered:
                at = first + np.flatnonzero(np.diff(shear[first : last + 1] > 0))
                crossings = x[at] - shear[at] * (x[at + 1] - x[at]) / (shear[at + 1] - shear[at])
                slope = (shear[last] - shear[first]) / (x[last] - x[first])
                position = low + (crossings.mean() - low) % length
                spread = error[first : last + 1].mean() / abs(slope)
                kind = "separation" if slope < 0 else "reattachment"
                zeros.append(ShearZero(kind, round(float(position), 12), float(spread)))
        return sorted(zeros, key=lambda zero: zero.position)

    def thicknesses(self) -> dict[str, Array]:
        """Along the wall. Each is integrated up to the fastest point, whose speed is U_e.

        δ* = ∫ (1 − U/U_e) dy and θ = ∫ (U/U_e)(1 − U/U_e) dy. They are NaN under a body.
        """
        fastest = np.nan_to_num(np.abs(self.speed)).argmax(axis=1)[:, None]
        edge = np.take_along_axis(self.speed, fastest, axis=1)
        edge[covered := np.isnan(self.shear)] = np.nan
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = self.speed / edge
            deficit = np.where(np.arange(ratio.shape[1]) <= fastest, 1 - ratio, 0) * self._weights
            displacement, momentum = np.nansum(deficit, axis=1), np.nansum(deficit * ratio, axis=1)
            displacement[covered] = momentum[covered] = np.nan
            return {
                "edge_velocity": edge[:, 0],
                "thickness_99": np.array(list(map(_first_reaching, self.distance, ratio))),
                "displacement_thickness": displacement,
                "momentum_thickness": momentum,
                "shape_factor": displacement / momentum,
                "friction_coefficient": 2 * self.shear / (edge[:, 0] * np.abs(edge[:, 0])),
            }

    def station(self, position: float) -> dict[str, Array]:
        """`distance`, `speed`, and each mean and covariance with its error, at one place."""
        low, high = self._box
        if not low <= position <= high:
            raise InputError(
                f"--station {position:g} is not on the wall, where {self.axis} runs from "
                f"{low:g} to {high:g}."
            )
        period = high - low if self._periodic else None
        shares = [
            np.interp(position, self.along, row, period=period) for row in np.eye(len(self.along))
        ]
        found = {"distance": self.distance, "speed": self.speed}
        for group in ("mean", "covariance"):
            for name in self._averages.group(group):
                values, errors = map(
                    self._from_the_wall, self._averages.with_error(f"{group}/{name}")
                )
                found |= {f"{group}_{name}": values, f"{group}_{name}_error": errors}
        used = np.flatnonzero(shares)
        return {name: np.array(shares)[used] @ values[used] for name, values in found.items()}


def _wall_speed(case: Case, end: End, section: MeanSection, foot: Array, tangent: Array) -> Array:
    """That of a wall which slides steadily in the section's plane; otherwise zero."""
    place, velocity = dict(zip(section.names, foot, strict=True)), case.face(*end).velocity
    parts = [velocity["xyz".index(name)] for name in section.names if "r" not in place]
    if not parts or any(part.variables - place.keys() for part in parts):
        return np.zeros(foot.shape[1])
    return np.asarray(
        sum(share * part(**place) for share, part in zip(tangent, parts, strict=True))
    )


def _first_reaching(distance: Array, ratio: Array, level: float = 0.99) -> float:
    distance, ratio = np.append(0, distance), np.append(0, ratio)
    beyond = int(np.argmax(ratio >= level))
    pair = slice(beyond - 1, beyond + 1)
    return float(np.interp(level, ratio[pair], distance[pair])) if beyond else np.nan


def layer_thicknesses(profiles: ProfileSeries) -> dict[str, Array]:
    """Against time, for a layer across the one kept axis of a box; none for any other flow.

    A mixing layer between the speeds U₁ and U₂ of the two ends has the momentum thickness
    ∫ (U₁ − U)(U − U₂) dy / ΔU², and the vorticity thickness ΔU / max |dU/dy|. Over one wall, the
    same integral is the momentum thickness, and ∫ (U₁ − U) dy / ΔU the displacement thickness.
    """
    case, normal, data = profiles.case, profiles.kept, profiles.datasets
    if len(normal) != 1 or case.mesh.map is not None or not len(profiles):
        return {}
    axis = "xyz".index(normal)
    walls = [side for side in (0, 1) if case.face(axis, side).kind == "wall"]
    if case.periodic[axis] or len(walls) == 2:
        return {}
    tangential = [c for index, c in enumerate("uvw"[: case.dimension]) if index != axis]
    means = np.array([data[f"mean/{name}"] for name in tangential])
    ends = means[..., [0, -1]]
    for side in walls:
        given = [case.face(axis, side).velocity["uvw".index(name)] for name in tangential]
        if any(part.variables - {"t"} for part in given):
            return {}
        ends[..., side] = [np.broadcast_to(part(t=profiles.times), len(profiles)) for part in given]
    difference = ends[..., 1] - ends[..., 0]
    size = np.linalg.norm(difference, axis=0)
    if not (size > 0.5 * np.ptp(means, axis=2).max(axis=0)).all():  # a jet or a wake
        return {}
    direction = (difference / size**2)[..., None]
    share = ((means - ends[..., :1]) * direction).sum(axis=0)  # from 0 to 1
    weights = profiles.coordinates[f"weights/{normal}"]
    found = {"momentum_thickness": (share * (1 - share)) @ weights}
    if walls:
        return found | {"displacement_thickness": (share if walls[0] else 1 - share) @ weights}
    slopes = np.array([data[f"gradient/{name}_{normal}"] for name in tangential])
    return found | {"vorticity_thickness": 1 / np.abs((slopes * direction).sum(axis=0)).max(axis=1)}
