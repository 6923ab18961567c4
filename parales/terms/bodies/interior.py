"""The fluid that the mesh holds inside the bodies, which is no part of the flow."""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property, reduce
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.forms import Blocks, Domain
from parales.formula import Formula
from parales.space import Space
from parales.terms.bodies.cut_cells import CutCells
from parales.terms.bodies.shapes import FLUID, Solid


def on_bodies(
    formulas: Sequence[Formula | None], bodies: Array, points: Array, time: float
) -> Array:
    """Each body's formula at its own points, which are [point, axis]. None stands for zero."""
    values = np.zeros(len(points))
    for body, formula in enumerate(formulas):
        if formula is not None and not formula.is_zero and (own := bodies == body).any():
            values[own] = formula(**dict(zip("xyz", points[own].T, strict=False)), t=time)
    return values


def own_part(cut_cells: CutCells, space: Space, vertices: bool = False) -> tuple[slice, ...]:
    """Where this rank's own elements, or their vertices, lie in the block of `cut_cells`."""
    pairs = zip(space.decomposition.elements, cut_cells.block, strict=True)
    return tuple(slice(o.start - b.start, o.stop - b.start + vertices) for o, b in pairs)


class Interior:
    """This rank's elements that are wholly or partly solid, with the midpoint rule on them."""

    def __init__(self, solid: Solid, cut_cells: CutCells, domain: Domain) -> None:
        self._solid, self._domain, space = solid, domain, domain.space
        self._fractions = cut_cells.fractions[own_part(cut_cells, space)]
        elements = np.nonzero(self._fractions)
        images = cut_cells.images[own_part(cut_cells, space)][elements]
        lines = [segment.breakpoints for segment in space.segments]
        pairs = list(zip(lines, elements, strict=True))
        self.bodies, self.is_cut = solid.bodies[images], self._fractions[elements] < 1
        self.volumes = reduce(np.multiply, (np.diff(x)[e] for x, e in pairs))
        self.volumes *= self._fractions[elements]
        #: In the box, and on the body as given.
        self.points = np.stack([(x[e] + x[e + 1]) / 2 for x, e in pairs], -1)
        self.places = self.points - solid.shifts[images]
        self._sampling = cache(self._sampling_of)

    def fluid_fraction(self, x: Array, y: Array, z: Any = None) -> Array:
        """That of the element around each point."""
        pairs = zip(self._domain.space.segments, (x, y, z), strict=False)
        index = tuple(np.searchsorted(s.breakpoints[1:-1], at, "right") for s, at in pairs)
        return np.asarray(1 - self._fractions[index])

    def _sampling_of(self, unknown: int) -> Any:
        from scipy.sparse import csr_array

        index, weights = self._domain.space.stencil(self._domain.kinds[unknown], self.points)
        columns = np.ravel_multi_index(index, self._domain.shape).ravel()
        starts = np.arange(len(weights) + 1) * weights.shape[1]
        entries = weights.ravel().astype(self._domain.dtype), columns, starts
        return csr_array(entries, (len(weights), int(np.prod(self._domain.shape))))

    def values(self, blocks: Blocks, unknown: int) -> Array:
        """An unknown at the midpoints."""
        return np.asarray(self._sampling(unknown) @ blocks[unknown].ravel(), float)

    @cached_property
    def _flow_weights(self) -> Any:
        from scipy.sparse import csr_array

        whole = np.flatnonzero(~self.is_cut)
        entries = self.volumes[whole].astype(self._domain.dtype), (self.bodies[whole], whole)
        return csr_array(entries, (len(self._solid.shapes), len(self.volumes))) @ self._sampling_of(
            0
        )

    def flows(self, blocks: Blocks) -> Array:
        """∫ u over the wholly solid elements of each body."""
        return np.asarray(self._flow_weights @ blocks[0].ravel(), float)

    def solid_values(
        self, blocks: Blocks, unknown: int, given: Sequence[Formula | None], time: float
    ) -> Array:
        """The same, but the body's own value in a cut element, whose midpoint may be fluid."""
        values, cut = self.values(blocks, unknown), self.is_cut
        values[cut] = on_bodies(given, self.bodies[cut], self.places[cut], time)
        return values

    def fillings(
        self, given: Mapping[int, Sequence[Formula | None]], time: float
    ) -> dict[int, tuple[tuple[Array, ...], Array]]:
        """For each unknown, the coefficients that lie in a body with a formula, and its values."""
        found, space = {}, self._domain.space
        for unknown, formulas in given.items():
            pairs = zip(space.segments, self._domain.kinds[unknown], strict=True)
            lines = [_greville(segment, kind) for segment, kind in pairs]
            images = self._solid.images_on(lines)
            held = np.array([formula is not None for formula in formulas])[self._solid.bodies]
            index = np.nonzero((images != FLUID) & held[images])
            points = np.stack([line[i] for line, i in zip(lines, index, strict=True)], -1)
            places = points - self._solid.shifts[images[index]]
            bodies = self._solid.bodies[images[index]]
            found[unknown] = index, on_bodies(formulas, bodies, places, time)
        return found


def _greville(segment: Any, kind: int) -> Array:
    """Where each local basis function has its weight: the mean of its inner knots."""
    basis, indices = segment.axis.bases[kind], segment.indices(kind)
    points = basis.knots[indices[indices >= 0, None] + 1 + np.arange(basis.degree)].mean(axis=1)
    low = segment.axis.breakpoints[0]
    return np.asarray(low + (points - low) % segment.axis.length if basis.periodic else points)
