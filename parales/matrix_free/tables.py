"""The basis on each element, laid out as `Table` in cython_kernels/vector/element.hpp."""

from collections.abc import Sequence

import numpy as np

from parales._kernels.vector import workspace_bytes
from parales.arrays import Array, aligned_copy
from parales.kronecker import PaddedLayout
from parales.space import Segment, element_size
from parales.splines import gauss_rule
from parales.terms.jump_viscosity import interior_facets
from parales.terms.skeleton import skeleton_coefficient


class ElementTables:
    """All that the layer kernels need beside the state."""

    def __init__(
        self,
        layout: PaddedLayout,
        points: int,
        frame: Array,
        delta: float = 0.0,
        diffusivities: Sequence[float] = (0.0,),
        cfl_weights: Sequence[Array] | None = None,
    ) -> None:
        space, dtype = layout.space, layout.dtype
        self.dimension, self.degree, self.points = space.dimension, space.degree, points
        self.multiplicity = space.axes[0].multiplicity
        self.lanes = layout.lanes
        self.skeleton = delta > 0
        self.frame = frame
        self.diffusivities = np.array(diffusivities, dtype=float)
        size = workspace_bytes(space.degree, points, len(diffusivities) - 1)
        self.workspace = layout.zeros(size // dtype.itemsize)

        *x, y, z = (
            _entries(segment, points, delta, space.dimension, weight)
            for segment, weight in zip(
                space.segments, cfl_weights or [1 / a.widths for a in space.axes], strict=True
            )
        )
        self.x = aligned_copy(x[0] if x else np.ones((1, y.shape[1])), dtype)
        self.y = aligned_copy(y, dtype)
        self.z_elements = len(z)
        self.z = layout.in_lanes(z)

    def planes_of(self, layer: int) -> range:
        first = layer * self.multiplicity
        return range(first, first + self.degree + 2)


def _entries(
    segment: Segment, points: int, delta: float, dimension: int, cfl_weights: Array
) -> Array:
    """[element, entry]"""
    axis, (s0, s1) = segment.axis, segment.axis.bases
    fractions, weights = gauss_rule(points)[0], axis.gauss(points)[1]
    value0, value1 = s0.table(fractions), s1.table(fractions)
    slope0, slope1 = s0.table(fractions, 1), s1.table(fractions, 1)
    roots = np.sqrt(weights)
    skew = _differentiation(fractions) * roots[..., None] / roots[:, None]
    skew /= 2 * axis.widths[:, None, None]
    size = element_size(axis.facet_widths, dimension)
    # The power of h in η goes into the jumps, which keeps both within single precision's range.
    jumps = axis.jumps * size[:, None] ** (axis.continuity + 1)
    penalty = np.full(axis.elements, skeleton_coefficient(delta, axis.continuity))
    entries = [value0, slope0, value1, s0.table(1.0), s1.table(1.0), jumps]
    entries += [table * weights[..., None] for table in (value0, value1)]
    entries += [-penalty[:, None] * jumps, value0 * roots[..., None], skew, weights, roots]
    entries += [penalty, 1 / size, cfl_weights]
    entries += [slope1, slope0 * weights[..., None], slope1 * weights[..., None], 1 / axis.widths]
    entries += [axis.widths**2 / interior_facets(axis) / dimension ** (axis.continuity + 1)]
    return np.hstack([entry.reshape(axis.elements, -1) for entry in entries])[segment.elements]


def _differentiation(points: Array) -> Array:
    """The slope at point a of the polynomial that is one at point b and zero at the rest: a ≠ b."""
    gaps = points[:, None] - points + np.eye(len(points))
    products = gaps.prod(axis=1)
    return np.asarray(products[:, None] / products / gaps)
