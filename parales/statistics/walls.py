"""The shear stress, the pressure and each scalar's flux and value along a wall."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.case.boundary import End
from parales.forms import Domain, Expression, Place, Point
from parales.forms.expression import evaluate, expression, in_order
from parales.space import Field
from parales.space.geometry import Metric
from parales.statistics.averager import Averager
from parales.statistics.grid import AveragingGrid
from parales.statistics.pointwise import LineRule, PointEvaluator, PointwiseAverager
from parales.stepping.solver import State
from parales.terms import nitsche
from parales.terms.scalar_faces import ScalarFaces
from parales.terms.wall_model import WallModel


def _wall_fluxes(case: Case, domain: Domain, end: End) -> tuple[Array, dict[str, Expression]]:
    """The fluid's drag on a wall, and each scalar's flux and value, as the equations have them.

    So they add up to the history's: Nitsche's fluxes, or those of a wall model.
    """
    p, face = Point(domain, Place(*end)), case.face(*end)
    held: dict[str, Expression] = {}
    if face.model == "log-law":
        traction, held, _ = WallModel(case, domain).fluxes(face, p)
    elif case.has_strong_walls:
        traction = case.viscosity * nitsche.shear(p, p.u)
    else:
        traction = nitsche.traction(case, face, p, symmetric=domain.geometry.curved)
    scalars: dict[str, Expression] = {}
    for name in sorted(case.scalars):
        kind, formula = case.scalars[name].face(*end)
        flux = held.get(name, p.value(formula))
        if kind == "value" and name not in held:
            flux = ScalarFaces(case, domain).flux(name, formula, p)
        scalars |= {f"{name}_flux": flux, f"{name}_value": p.scalars[name]}
    return -traction, scalars


class WallDistribution:
    """Averaged by area over the same axes as `averager`, and kept at its points along the rest."""

    def __init__(self, case: Case, averager: Averager, end: End) -> None:
        self._end, self._name, grid = end, case.face(*end).name, averager.grid
        (axis, side), space = end, grid.space
        self._segment = segment = space.segments[axis]
        self.grid = AveragingGrid(space, {*grid.averaged, axis}, grid.count)
        self._domain = domain = Domain(case, space)
        # A rank that does not reach the wall has a point with no weight.
        point = segment.elements[-side], float(side), float(segment.at_face[side])
        rules = {axis: LineRule(*(np.array([entry]) for entry in point))}
        densities = [*averager.densities, self._face_metric]
        self._averager = PointwiseAverager(self.grid, domain.geometry, rules, densities)
        drag, scalars = _wall_fluxes(case, domain, end)
        self._roots = [expression(root) for root in (*drag, *scalars.values())]
        self._nodes = in_order(self._roots)
        self._along = [a for a in range(space.dimension) if domain.geometry.curved or a != axis]
        names = self._averager.components if self._averager.revolution else "xyz"
        self._names = [*(f"shear_{names[a]}" for a in self._along), "p", *scalars]
        self.width = len(self._names)

    def sample(self, state: State) -> Array:
        """Collective."""
        self._domain.time.value, dimension = state.time, self._domain.dimension

        def columns(slab: PointEvaluator) -> list[Array]:
            values = evaluate(self._nodes, partial(self._leaf, slab, state.fields))
            found = slab.metric.stack([values[root] for root in self._roots])
            if not self._segment.at_face[self._end[1]]:
                found[...] = 0  # a wall law may give anything there
            shear = slab.in_components(list(found[:dimension]))
            shown = (*(shear[a] for a in self._along), slab.scalar(state.fields["p"]))
            return [slab.mean(each) for each in (*shown, *found[dimension:])]

        return self._averager.average(columns)

    def derive(self, averages: Array) -> dict[str, Array]:
        return self._named(dict(zip(self._names, np.moveaxis(averages, -1, 0), strict=True)))

    def positions(self) -> dict[str, Array]:
        return self._named({k.replace("/", "_"): v for k, v in self._averager.positions().items()})

    def _named(self, arrays: dict[str, Array]) -> dict[str, Array]:
        return {f"wall/{self._name}/{name}": values for name, values in arrays.items()}

    def _face_metric(self, metric: Metric) -> Array:
        """|∇ξ| for the wall's coordinate ξ: its area per volume, over that in the box."""
        return np.asarray(np.linalg.norm(metric.inverse[self._end[0]], axis=0))

    def _leaf(self, slab: PointEvaluator, fields: Mapping[str, Field], node: Expression) -> Array:
        """A field or a datum of the geometry, at a slab's points. See `parales.forms.Point`."""
        (axis, side), elements = self._end, self._segment.elements
        if node.operation == "datum":
            name, index = node.value
            if name == "width":
                return np.asarray(self._segment.axis.widths[-side])
            if name == "coordinate":
                return slab.metric.coordinates["xyz"[index[0]]]
            return np.asarray(getattr(slab.metric, name)[index])
        unknown, part, along = node.value
        field = fields[self._domain.names[unknown]]
        if part == "sample":
            second = elements[-2:][0] if side else elements[:2][-1]
            return slab.on_layer(field, axis, second, 1.0 - side)
        return slab.scalar(field) if part == "value" else slab.box_derivative(field, along)
