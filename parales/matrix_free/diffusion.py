"""Diffusion and Nitsche's terms as Kronecker sums: -ν (Kx My Mz + Mx Ky Mz + Mx My Kz).

For a divergence-free velocity in a box, this Laplacian form equals the symmetric one.
"""

from parales.kronecker import KroneckerSum, PaddedLayout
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


def masses(layout: PaddedLayout, unknown: Unknown) -> list[Sparse]:
    parts = zip(layout.space.segments, unknown.kinds, strict=True)
    return [segment.sparse_products(kind, kind) for segment, kind in parts]


def laplacian(layout: PaddedLayout, unknown: Unknown) -> KroneckerSum:
    stiff = [stiffness(unknown, *pair) for pair in enumerate(layout.space.segments)]
    return KroneckerSum(layout, unknown.kinds, masses(layout, unknown), stiff, -unknown.diffusivity)
