"""Values and first derivatives of a spline anywhere in a rank's block, its facets included.

At the lowest continuity a first derivative jumps across facets. There it is taken as the mean of
the two sides, which is more accurate than either and the same on the ranks that share the facet.
Points are in the laboratory, however far the mesh has moved.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from parales.arrays import Array, apply_along
from parales.parallel.lines import map_lines
from parales.space import Field, Segment
from parales.space.halo import layer_below

_ON_FACET = 1e-9  # as a fraction of the element
_POINTS_AT_ONCE = 2**13


def _stencil(
    segment: Segment, kind: int, points: Array, order: int, lag: float
) -> tuple[Array, Array]:
    """The coefficients of a patch that each point uses, and their weights: [point, entry].

    The mesh has moved by `lag`, a fraction of an element, from where the points are given.
    """
    axis, basis = segment.axis, segment.axis.bases[kind]
    step, first, stop = axis.multiplicity, segment.elements.start, segment.elements.stop
    elements, fractions = basis.locate(points, segment.elements)
    behind = fractions < lag - _ON_FACET
    elements, fractions = elements - behind, fractions - lag + behind
    below: Array = elements - (fractions < _ON_FACET)
    above: Array = elements + (fractions > 1 - _ON_FACET)
    if not axis.periodic:
        below, above = np.maximum(below, 0), np.minimum(above, axis.elements - 1)
    width = basis.degree + 1 + step
    weights = np.zeros((len(points), width))
    for side in (below, above):
        within = np.where(side == elements, fractions, side < elements)
        entries = np.arange(len(points))[:, None], basis.functions(side - below)
        weights[entries] += basis.values(side % axis.elements, within, order) / 2
    indices = (below - first + 1)[:, None] * step + np.arange(width)
    # Functions past the halo vanish at the block's upper facet, with their first derivatives.
    return np.minimum(indices, (stop - first + 1) * step + axis.halo - 1), weights


def _rolled(field: Field) -> tuple[Field, list[float]]:
    """The field with its coefficients moved on by the whole elements of its shift, and the rest."""
    field, lags = field.copy() if field.shift.any() else field, []
    for axis, (segment, shift) in enumerate(zip(field.space.segments, field.shift, strict=True)):
        whole, lag = divmod(shift / segment.axis.widths[0] + 4 * _ON_FACET, 1)
        lags.append(lag - 4 * _ON_FACET if lag > 8 * _ON_FACET else 0.0)
        if whole:
            roll = partial(np.roll, shift=int(whole) * segment.axis.multiplicity, axis=0)
            counts = [len(block.owned(0)) for block in segment.row]
            field.owned[...] = map_lines(roll, field.owned, axis, segment.line, counts, counts)
            field.update_halo()
    return field, lags


class Patch:
    """A field's block, widened by one element at the lower end of each axis. Collective to make."""

    def __init__(self, field: Field) -> None:
        self.kinds, self._segments = field.kinds, field.space.segments
        field, self._lags = _rolled(field)
        block = field.coefficients
        for axis, segment in enumerate(self._segments):
            step = segment.axis.multiplicity
            last_element = block.take((len(segment.elements) - 1) * step + np.arange(step), axis)
            block = np.concatenate([layer_below(segment, last_element), block], axis)
        # Stored with x fastest, as VTK wants its grids.
        self._coefficients = np.ascontiguousarray(block.T, dtype=float)

    def collocation(self, axis: int, kind: int, points: Array, order: int) -> Array:
        """The matrix from the coefficients along an axis to values or derivatives at `points`."""
        segment = self._segments[axis]
        indices, weights = _stencil(segment, kind, points, order, self._lags[axis])
        matrix = np.zeros((len(points), segment.extent + segment.axis.multiplicity))
        np.add.at(matrix, (np.arange(len(points))[:, None], indices), weights)
        return matrix

    def on_grid(self, matrices: Sequence[Array]) -> Array:
        """Apply a `collocation` along each axis."""
        values = self._coefficients
        by_growth = sorted(enumerate(reversed(matrices)), key=lambda m: len(m[1]) / m[1].shape[1])
        for axis, matrix in by_growth:
            used = np.flatnonzero(matrix.any(axis=0))
            reach = slice(used[0], used[-1] + 1) if len(used) else slice(0)
            values = apply_along(matrix[:, reach], values[(*[slice(None)] * axis, reach)], axis)
        return values.T

    def at(self, points: Array, orders: Sequence[int]) -> Array:
        """Values at scattered points, [point, axis]."""
        chunks = np.array_split(points, 1 + len(points) // _POINTS_AT_ONCE)
        return np.concatenate([self._at(chunk, orders) for chunk in chunks])

    def _at(self, points: Array, orders: Sequence[int]) -> Array:
        indices, weights = zip(
            *map(_stencil, self._segments, self.kinds, points.T, orders, self._lags), strict=True
        )
        axes = range(1, len(indices) + 1)
        crossed = [
            np.expand_dims(index, [other for other in axes if other != axis])
            for axis, index in zip(axes, indices, strict=True)
        ]
        values = self._coefficients.T[tuple(crossed)]
        for factor in weights:
            values = np.einsum("pi...,pi->p...", values, factor)
        return np.asarray(values)
