"""Diffusion and Nitsche's terms as Kronecker sums: -ν (Kx My Mz + Mx Ky Mz + Mx My Kz).

For a divergence-free velocity in a box, this Laplacian form equals the symmetric one.
"""

import numpy as np

from parales.arrays import Array, aligned_copy
from parales.kronecker import PaddedLayout, Routine
from parales.kronecker.product import AcrossPlanes
from parales.kronecker.programs import centred_band
from parales.parallel.communicator import Communicator
from parales.space import Segment
from parales.sparse import Sparse
from parales.splines import Axis
from parales.terms.equation import Unknown
from parales.terms.nitsche import nitsche_matrix


def stiffness(unknown: Unknown, axis: int, segment: Segment) -> Sparse:
    """K: (u′, v′) over the segment's elements, with Nitsche's terms, for unit diffusivity."""
    kind, dimension = unknown.kinds[axis], len(unknown.kinds)
    faces = (nitsche_matrix(segment, side, dimension) for side in unknown.weak[axis])
    return sum(faces, segment.sparse_products(kind, kind, (1, 1)))


def global_stiffness(unknown: Unknown, number: int, axis: Axis) -> Sparse:
    """K over the whole axis."""
    whole, kind = Segment(axis, [range(axis.elements)], 0, Communicator()), unknown.kinds[number]
    copies = Sparse.selection(whole.indices(kind), axis.bases[kind].size)
    return copies.T @ stiffness(unknown, number, whole) @ copies


class Diffusion:
    """Of one unknown. With `sums`, `record` also adds u·Mu and u·Ku to them."""

    def __init__(self, layout: PaddedLayout, unknown: Unknown) -> None:
        parts = list(enumerate(zip(layout.space.segments, unknown.kinds, strict=True)))
        masses = layout.three([segment.sparse_products(kind, kind) for _, (segment, kind) in parts])
        stiff = layout.three([stiffness(unknown, a, segment) for a, (segment, _) in parts], 0)
        x, y, z = zip(masses, stiff, strict=True)
        self._x, self._scale = AcrossPlanes(layout, *x), -unknown.diffusivity
        self._products = layout.scratch("a"), layout.scratch("b")
        y_bands, z_bands = (
            np.stack([centred_band(matrix, layout.space.degree + kind) for matrix in pair])
            for pair, kind in zip((y, z), unknown.kinds[-2:], strict=True)
        )
        self._bands = (
            aligned_copy(y_bands.T, layout.dtype),
            layout.zeros(*z_bands.shape[:2], layout.width),
        )
        self._bands[1][..., : layout.columns] = z_bands

    def record(
        self, routine: Routine, target: Array, block: Array, plane: int, sums: Array | None
    ) -> None:
        self._x.record(routine, "viscous", block, plane, *self._products)
        values = None if sums is None else block[plane]
        tape = routine.tape("viscous")
        tape.diffusion(target, *self._products, self._bands, self._scale, values, sums)
