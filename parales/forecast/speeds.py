"""How fast a case's flow will be, judged from its data alone, for predicting its steps.

The flow is taken as a mean velocity and an isotropic fluctuation. Both come from the usual scaling
laws, whose factors were set on the built-in cases.
"""

from collections.abc import Sequence
from math import inf, pi, sqrt

import numpy as np

from parales.arrays import Array
from parales.case import Case, Formula
from parales.case.boundary import CLOSED, PRESCRIBED, End, ends_of
from parales.initial.random_field import energy_spectrum
from parales.space.geometry import Geometry
from parales.splines import Axis
from parales.stepping.solver import VELOCITY_NAMES

#: The largest fluctuation of each component, over its root mean square.
_PEAK = 2.2
#: The fluctuation that a three-dimensional flow gains, over the variation of its mean velocity.
_FROM_SHEAR = 0.23
#: How much faster the flow is where it passes a body.
_ROUND_A_BODY = 1.35
#: The fluctuation of convection, over the free-fall velocity √(g ΔT H).
_FROM_BUOYANCY = 0.16
_LAMINAR = 300  # the Reynolds number below which it gains none
_TURBULENT_SPEED = 20  # over the friction velocity
_FADING = 0.15  # the share of an axis over which the flow towards a closed face dies


class ExpectedFlow:
    """On the middles of the elements of `axes`."""

    def __init__(self, case: Case, axes: Sequence[Axis]) -> None:
        self._case, self._geometry = case, Geometry(tuple(axes), case.mesh.map)
        self._lines = [axis.breakpoints[:-1] + axis.widths / 2 for axis in axes]
        self._metric = self._geometry.at(np.ix_(*self._lines))
        self.lengths = np.ptp(self._metric.position.reshape(case.dimension, -1), axis=1)
        self.lengths = self.lengths if case.mesh.map else np.ptp(case.box, axis=1)
        self._initial = self._on(None, case.initial.velocity, 0.0)
        self._random_rms, self._random_scale = self._random_field()

    def speeds(self, time: float, frame: Array) -> Array:
        """[axis, ...]: the largest speeds along the axes of the box, on a mesh that moves so."""
        case, metric = self._case, self._metric
        shift = np.reshape(frame, (-1, *[1] * case.dimension))
        means = self._means(time)
        along_axes = [np.einsum("ai...,i...->a...", metric.inverse, u - shift) for u in means]
        peak = _PEAK * self.fluctuation(time) * np.linalg.norm(metric.inverse, axis=1)
        speeds = np.abs(along_axes).max(axis=0) + peak * self._fading()
        return np.asarray(speeds * (_ROUND_A_BODY if self._is_obstructed(means) else 1))

    def _is_obstructed(self, means: Sequence[Array]) -> bool:
        """Whether a body varies along the main flow, as a pipe's wall does not."""
        along = "xyz"[np.abs(means).swapaxes(0, 1).reshape(len(self._lines), -1).max(1).argmax()]
        return any(
            body.shape is None or any(body.rotation) or along in body.shape.variables
            for body in self._case.bodies.values()
        )

    def _means(self, time: float) -> list[Array]:
        """The velocities, [component, ...], that the mean flow may have."""
        return [self._initial, *self._driven(time), *self._from_faces(time)]

    def _on(self, face: End | None, formulas: Sequence[Formula], time: float) -> Array:
        """Values inside, or those on a face carried across the box, for a fluid at rest."""
        lines = list(self._lines)
        if face is not None:
            lines[face[0]] = np.array([self._case.box[face[0]][face[1]]])
        point = dict(self._geometry.at(np.ix_(*lines)).coordinates, t=np.asarray(time))
        values = [f(**(dict.fromkeys(f.variables, 0.0) | point)) for f in formulas]
        return np.nan_to_num(self._metric.stack(values), posinf=0, neginf=0)

    def _from_faces(self, time: float) -> list[Array]:
        faces = {end: self._case.face(*end) for end in ends_of(self._case, *PRESCRIBED)}
        moving = {
            end: face for end, face in faces.items() if not all(f.is_zero for f in face.velocity)
        }
        return [self._on(end, face.velocity, time) for end, face in moving.items()]

    def _driven(self, time: float) -> list[Array]:
        """The flow that a bulk velocity holds, or that a force has built up along open axes."""
        case, speeds = self._case, np.zeros(self._case.dimension)
        walls = [axis for axis, _ in ends_of(case, "wall")]
        free = self.lengths.min() / 2 if case.bodies else inf
        height = min((self.lengths[axis] / walls.count(axis) for axis in walls), default=free)
        forces = np.abs(self._on(None, case.force, time)).reshape(case.dimension, -1).max(axis=1)
        # The mean of a force that oscillates is small, and so is the flow that it builds up.
        varies = any("t" in part.variables for part in case.force)
        times = time * (np.arange(24) + 0.5) / 24 if varies else [time]
        mean = sum(self._on(None, case.force, instant) for instant in times) / len(times)
        means = np.abs(mean).reshape(case.dimension, -1).max(axis=1)
        feedback = max(self.frequency(time), 1 / time)
        for axis in np.flatnonzero(forces):
            if not {(axis, 0), (axis, 1)} <= {*ends_of(case, *CLOSED)}:
                laminar = forces[axis] * height**2 / (2 * case.viscosity) if case.viscosity else inf
                turbulent = _TURBULENT_SPEED * sqrt(forces[axis] * height)
                speeds[axis] = min(means[axis] / feedback, laminar, turbulent)
        if (bulk := case.fluid.bulk_velocity) is not None:
            speeds[0] = float(Formula(bulk)(t=time)) * (1.15 if walls else 1)  # at the centre
        return [self._metric.stack(list(speeds))] if speeds.any() else []

    def frequency(self, time: float) -> float:
        """The rate of rotation, and of any force that depends on the velocity."""
        names = VELOCITY_NAMES[: self._case.dimension]
        slopes = [part.derivative(name) for part in self._case.force for name in names]
        coriolis = 2 * np.linalg.norm(self._case.fluid.rotation or 0.0)
        return float(np.abs(self._on(None, slopes, time)).max() + coriolis)

    def fluctuation(self, time: float) -> float:
        """The root mean square of one component."""
        case, means, found = self._case, self._means(time), [self._from_buoyancy(time)]
        variation = sqrt(max(np.var(u.reshape(case.dimension, -1), axis=1).sum() for u in means))
        if case.dimension == 3 and variation * self.lengths.min() > _LAMINAR * case.viscosity:
            found.append(_FROM_SHEAR * variation)
        if self._random_rms:
            lifetime = 2 * self._random_scale / self._random_rms if case.dimension == 3 else inf
            if variation > self._random_rms:  # shear feeds the disturbance as the flow trips
                lifetime = max(lifetime, 15 * self.lengths.min() / variation)
            found.append(self._random_rms / (1 + time / lifetime) ** 0.65)
        if forcing := case.fluid.forcing:
            found.append(0.9 * (forcing.power * 2 * pi / forcing.wavenumber) ** (1 / 3))
        return max(found)

    def _random_field(self) -> tuple[float, float]:
        """The root mean square and the integral scale of `initial.random`."""
        case, random = self._case, self._case.initial.random
        if random is None:
            return 0.0, inf
        lengths = np.ptp(case.box, axis=1)
        k = np.linspace(pi / lengths.max(), pi * min(case.elements / lengths), 200)
        energy = energy_spectrum(random, k)
        if not energy.any():
            return 0.0, inf
        total = float(energy.mean() * (k[-1] - k[0]))
        rms = sqrt(2 * total / case.dimension) if random.rms is None else random.rms
        return rms, float(3 * pi / 4 * np.sum(energy / k) / energy.sum())

    def _from_buoyancy(self, time: float) -> float:
        case, found = self._case, [0.0]
        for scalar in case.scalars.values():
            if not any(scalar.buoyancy):
                continue
            up, gravity = int(np.argmax(np.abs(scalar.buoyancy))), max(scalar.buoyancy, key=abs)
            height, lift = self.lengths[up], gravity * self._on(None, [scalar.initial], 0.0)[0]
            fluxes = [gravity * self._on(None, [scalar.source], time) * height]
            for end in ends_of(case, *CLOSED):
                given = gravity * self._on(end, [scalar.face(*end).formula], time)[0]
                if scalar.face(*end).kind == "value":
                    layer = (slice(None),) * end[0] + (-end[1],)
                    lift[layer] = given[layer]
                elif end[0] == up:  # only heating from below or cooling from above stirs
                    fluxes.append(given * np.sign(gravity) * (1 - 2 * end[1]))
            # What could overturn: light fluid under heavy, or beside it.
            columns = np.moveaxis(lift, up, 0)[:: int(np.sign(gravity))].reshape(lift.shape[up], -1)
            contrast = (np.maximum.accumulate(columns.max(axis=1)) - columns.min(axis=1)).max()
            flux = max(0.0, *(flux.max() for flux in fluxes))
            speed = max(_FROM_BUOYANCY * sqrt(contrast * height), 0.6 * (flux * height) ** (1 / 3))
            if speed:  # viscosity slows it, below a Reynolds number of about 50
                found.append(speed / (1 + 50 * case.viscosity / (speed * height)))
        return max(found)

    def _fading(self) -> Array:
        """[axis, ...]: the share of a fluctuation along each axis that closed faces leave."""
        shares = [np.ones(len(line)) for line in self._lines]
        for axis, side in ends_of(self._case, *CLOSED):
            ends = self._case.box[axis]
            distance = np.abs(self._lines[axis] - ends[side]) / (ends[1] - ends[0])
            shares[axis] = np.minimum(shares[axis], distance / _FADING)
        return self._metric.stack(np.ix_(*shares))
