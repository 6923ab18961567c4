"""Velocity, vorticity, Q and the like at points and on grids, in Cartesian components."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cache, cached_property
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from parales.analysis.patch import Patch
from parales.arrays import Array
from parales.errors import InputError
from parales.space import Field, Segment, Space
from parales.space.geometry import Geometry
from parales.stepping.solver import VELOCITY_NAMES

if TYPE_CHECKING:
    from parales.terms.bodies.solid_map import SolidMap

#: The quantity that tells how many elements away the nearest body is, from -2 inside it to 2.
BODY_DISTANCE = "body_distance"
#: Gives a field's values, differentiated once along an axis of the box or not at all.
Evaluate = Callable[[str, int | None], Array]

_MAX_REFINE = 32
_POINTS_PER_SLAB = 2**17


class Sample:
    """The flow at some of this rank's points. `sample[name]` is a field or a derived quantity."""

    def __init__(
        self,
        fields: Collection[str],
        geometry: Geometry,
        coordinates: Sequence[Array],
        evaluate: Evaluate,
    ) -> None:
        self._stored, self._evaluate = fields, evaluate
        self._metric = geometry.at(coordinates) if geometry.curved else None
        self._names = VELOCITY_NAMES[: len(coordinates)]

    def __getitem__(self, name: str) -> Array:
        if name in self._names:
            return self.velocity[self._names.index(name)]
        if name in self._stored:
            return self._evaluate(name, None)
        if derivative := _derivatives(self._stored, len(self._names)).get(name):
            return self._derivative(*derivative)
        if name.startswith("vorticity_"):
            return self.vorticity["xyz".index(name[-1]) - 3]  # from the end: 2-D has z alone
        if name == "q":
            return self.q
        if name == "divergence":
            return np.asarray(sum(row[i] for i, row in enumerate(self.gradient)))
        return magnitude(self.velocity if name == "speed" else self.vorticity)

    def _derivative(self, name: str, axis: int) -> Array:
        """The derivative of a field along a Cartesian axis."""
        if self._metric is None:
            return self._evaluate(name, axis)
        if name in self._names:
            return self.gradient[self._names.index(name)][axis]
        rows = enumerate(self._metric.inverse)
        return np.asarray(sum(self._evaluate(name, along) * row[axis] for along, row in rows))

    @property
    def position(self) -> list[Array]:
        """Physical coordinates, on a curved domain."""
        assert self._metric is not None
        return list(self._metric.position)

    @cached_property
    def _box_velocity(self) -> list[Array]:
        return [self._evaluate(name, None) for name in self._names]

    @cached_property
    def velocity(self) -> list[Array]:
        if self._metric is None:
            return self._box_velocity
        return list(self._metric.velocity(self._box_velocity))

    @cached_property
    def gradient(self) -> list[list[Array]]:
        """∂u_i/∂x_j as [i][j]."""
        axes = range(len(self._names))
        slopes = [[self._evaluate(name, axis) for axis in axes] for name in self._names]
        if self._metric is None:
            return slopes
        return [list(row) for row in self._metric.velocity_gradient(self._box_velocity, slopes)]

    @cached_property
    def vorticity(self) -> list[Array]:
        """Three components, or in 2-D the one along z."""
        pairs = [(1, 2), (2, 0), (0, 1)] if len(self._names) == 3 else [(0, 1)]
        return [self.gradient[j][i] - self.gradient[i][j] for i, j in pairs]

    @cached_property
    def q(self) -> Array:
        """½(Ω:Ω − S:S), which is −½ ∂_j u_i ∂_i u_j."""
        gradient = self.gradient
        q = np.zeros_like(gradient[0][0])
        for i, row in enumerate(gradient):
            q -= 0.5 * row[i] ** 2
            for j in range(i):
                q -= row[j] * gradient[j][i]
        return q


def _derivatives(fields: Collection[str], dimension: int) -> dict[str, tuple[str, int]]:
    """The field and the axis of each quantity such as du_dy."""
    return {f"d{name}_d{'xyz'[a]}": (name, a) for name in fields for a in range(dimension)}


def vorticity_names(dimension: int) -> list[str]:
    return [f"vorticity_{axis}" for axis in ("xyz" if dimension == 3 else "z")]


def check_quantities(names: Sequence[str], fields: Collection[str], dimension: int) -> None:
    derived = "speed", "vorticity", *vorticity_names(dimension), "q", "divergence"
    known = dict.fromkeys([*fields, *derived])
    for name in names:
        if name not in known and name not in _derivatives(fields, dimension):
            raise InputError(
                f"There is no quantity {name!r}. Choose from {', '.join(known)}, "
                "or a derivative such as du_dy."
            )


def magnitude(vector: Sequence[Array]) -> Array:
    return np.asarray(np.sqrt(sum(part**2 for part in vector)))


def check_refine(refine: int) -> None:
    if refine not in range(1, _MAX_REFINE + 1):
        raise InputError(f"refine counts the cells per element: 1 to {_MAX_REFINE}, not {refine}.")


def nodes(breakpoints: Array, refine: int) -> Array:
    """The breakpoints, with each element cut into `refine` equal parts."""
    steps = np.arange((len(breakpoints) - 1) * refine + 1) / refine
    return np.asarray(np.interp(steps, np.arange(len(breakpoints)), breakpoints))


class Sampler:
    """Evaluates a set of fields, the velocity among them. Collective to make.

    On grids the flow is NaN inside `solid`, whose distance is one more quantity.
    """

    def __init__(
        self,
        space: Space,
        geometry: Geometry,
        fields: Mapping[str, Field],
        solid: "SolidMap | None" = None,
    ) -> None:
        self.space, self.geometry, self.solid = space, geometry, solid
        self.patches = {name: Patch(field) for name, field in fields.items()}
        self._stored = [*self.patches, *[BODY_DISTANCE] * bool(solid)]

    def check(self, names: Sequence[str]) -> None:
        flow = [name for name in names if not (self.solid and name == BODY_DISTANCE)]
        check_quantities(flow, self.patches, self.space.dimension)

    def at(self, points: Array, names: Sequence[str]) -> dict[str, Array]:
        """Values on every rank at points of the box, [point, axis]; NaN at NaN. Collective."""
        self.check(names)
        inside = np.isfinite(points).all(axis=1)
        mine = inside & self.space.holds(points)
        local = points[mine]

        def evaluate(name: str, axis: int | None) -> Array:
            if self.solid and name == BODY_DISTANCE:
                return self.solid.at(list(local.T))
            return self.patches[name].at(local, [int(a == axis) for a in range(local.shape[1])])

        sample = Sample(self._stored, self.geometry, list(local.T), evaluate)
        values = np.zeros((len(names), len(points)))
        values[:, ~inside] = np.nan
        values[:, mine] = [sample[name] for name in names]
        return dict(zip(names, self.space.comm.sum(values), strict=True))

    def on_surface(self, lines: Sequence[Array], names: Sequence[str]) -> dict[str, Array]:
        """Values on every rank, on a tensor grid that one rank can hold. Collective."""
        self.check(names)
        mine = list(map(_held, self.space.segments, lines))
        local = [line[held] for line, held in zip(lines, mine, strict=True)]
        values = np.zeros((len(names), *map(len, lines)))
        if all(map(len, local)):
            for layers, sample in self.slabs(local):
                place = np.ix_(*mine[:-1], mine[-1][layers])
                for whole, name in zip(values, names, strict=True):
                    whole[place] = sample[name]
        return dict(zip(names, self.space.comm.sum(values), strict=True))

    def slabs(
        self, lines: Sequence[Array], depth: int | None = None
    ) -> Iterator[tuple[slice, Sample]]:
        """A tensor grid within this rank's block, `depth` layers of the last axis at a time."""
        depth = depth or slab_depth(prod(map(len, lines[:-1])))

        @cache
        def matrix(axis: int, kind: int, order: int) -> Array:
            return self.patches["u"].collocation(axis, kind, lines[axis], order)

        def slab(layers: slice) -> Sample:
            distance = self.solid.on_grid([*lines[:-1], lines[-1][layers]]) if self.solid else None

            def evaluate(name: str, axis: int | None) -> Array:
                if distance is not None and name == BODY_DISTANCE:
                    return distance
                patch = self.patches[name]
                *across, along = (matrix(a, k, int(a == axis)) for a, k in enumerate(patch.kinds))
                values = patch.on_grid([*across, along[layers]])
                return values if distance is None else np.where(distance < 0, np.nan, values)

            grid = np.ix_(*lines[:-1], lines[-1][layers])
            return Sample(self._stored, self.geometry, grid, evaluate)

        for first in range(0, len(lines[-1]), depth):
            layers = slice(first, min(first + depth, len(lines[-1])))
            yield layers, slab(layers)


def slab_depth(points_per_layer: int) -> int:
    return max(1, _POINTS_PER_SLAB // points_per_layer)


def _held(segment: Segment, line: Array) -> Array:
    """The indices of the points of a line that fall to this rank."""
    elements, _ = segment.axis.bases[0].locate(line)
    return np.flatnonzero((elements >= segment.elements.start) & (elements < segment.elements.stop))
