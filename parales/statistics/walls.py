"""The shear stress, the pressure and each scalar's flux and value along a wall."""

from collections.abc import Sequence
from math import sqrt

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.case.boundary import End
from parales.space import Field
from parales.space.geometry import Geometry, Metric, multiply
from parales.statistics.averager import Averager
from parales.statistics.grid import AveragingGrid
from parales.statistics.pointwise import LineRule, PointEvaluator, PointwiseAverager
from parales.stepping.solver import VELOCITY_NAMES, State
from parales.terms.nitsche import penalty


class WallDistribution:
    """Averaged by area over the same axes as `averager`, and kept at its points along the others.

    Both fluxes are Nitsche's, and so they add up to those in the history. With the outward normal
    n, the fluid drags the wall by the tangential part of ν σ (u − u_wall) − 2ν ∇ˢu n, and the flux
    of a scalar into the fluid is κ ∂ₙθ − κ σ (θ − θ_wall).
    """

    def __init__(self, case: Case, averager: Averager, end: End) -> None:
        grid, densities = averager.grid, [*averager.densities, self._face_metric]
        self._case, self._end, self._face, space = case, end, case.face(*end), grid.space
        (axis, side), segment = end, space.segments[end[0]]
        self.grid = AveragingGrid(space, {*grid.averaged, axis}, grid.count)
        # A rank that does not reach the wall has a point with no weight.
        point = segment.elements[-side], float(side), float(segment.at_face[side])
        rules = {axis: LineRule(*(np.array([entry]) for entry in point))}
        self._geometry = Geometry(space.axes, case.mesh.map)
        self._averager = PointwiseAverager(self.grid, self._geometry, rules, densities)
        self._size = sqrt(space.dimension) * segment.axis.widths[-side]
        self._along = [a for a in range(space.dimension) if self._geometry.curved or a != axis]
        names = self._averager.components if self._averager.revolution else "xyz"
        self._names = [*(f"shear_{names[a]}" for a in self._along), "p"]
        self._names += [f"{n}_{what}" for n in sorted(case.scalars) for what in ("flux", "value")]
        self.width = len(self._names)

    def sample(self, state: State) -> Array:
        """Collective."""

        def columns(slab: PointEvaluator) -> list[Array]:
            shear = slab.in_components(self._shear(slab, state))
            found = [*(shear[a] for a in self._along), slab.scalar(state.fields["p"])]
            for name in sorted(self._case.scalars):
                found += self._flux_and_value(slab, name, state)
            return [slab.mean(np.broadcast_to(values, slab.metric.shape)) for values in found]

        return self._averager.average(columns)

    def derive(self, averages: Array) -> dict[str, Array]:
        return self._named(dict(zip(self._names, np.moveaxis(averages, -1, 0), strict=True)))

    def positions(self) -> dict[str, Array]:
        return self._named({k.replace("/", "_"): v for k, v in self._averager.positions().items()})

    def _named(self, arrays: dict[str, Array]) -> dict[str, Array]:
        return {f"wall/{self._face.name}/{name}": values for name, values in arrays.items()}

    def _face_metric(self, metric: Metric) -> Array:
        """|∇ξ| for the wall's coordinate ξ: its area per volume, over that in the box."""
        return np.asarray(np.linalg.norm(metric.inverse[self._end[0]], axis=0))

    def _normal(self, metric: Metric) -> Array:
        axis, side = self._end
        return np.asarray((2 * side - 1) * metric.inverse[axis] / self._face_metric(metric))

    def _penalty(self, metric: Metric) -> Array:
        return np.asarray(penalty(self._case.degree, self._size / self._face_metric(metric)))

    def _shear(self, slab: PointEvaluator, state: State) -> Sequence[Array]:
        """In Cartesian components."""
        case, metric, (axis, side) = self._case, slab.metric, self._end
        velocity = [state.fields[name] for name in VELOCITY_NAMES[: case.dimension]]
        normal = self._normal(metric)
        if self._geometry.curved or not self._face.velocity[axis].is_zero:
            gradient = slab.cartesian_vector_gradient(velocity)
            traction = -multiply(gradient + gradient.swapaxes(0, 1), normal)
        else:
            traction = (1 - 2 * side) * np.array([slab.box_derivative(f, axis) for f in velocity])
        if not case.has_strong_walls:
            wall = metric.stack(
                [f(**metric.coordinates, t=state.time) for f in self._face.velocity]
            )
            traction += self._penalty(metric) * (np.array(slab.cartesian_vector(velocity)) - wall)
        return list(case.viscosity * (traction - normal * (normal * traction).sum(axis=0)))

    def _flux_and_value(self, slab: PointEvaluator, name: str, state: State) -> list[Array]:
        scalar, metric = self._case.scalars[name], slab.metric
        field: Field = state.fields[name]
        kind, formula = scalar.face(*self._end)
        given, value = np.asarray(formula(**metric.coordinates, t=state.time)), slab.scalar(field)
        if kind == "flux":
            return [given, value]
        slope = (self._normal(metric) * np.array(slab.cartesian_gradient(field))).sum(axis=0)
        return [scalar.diffusivity * (slope - self._penalty(metric) * (value - given)), value]
