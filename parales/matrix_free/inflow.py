"""Setting the normal velocity on inflow faces."""

from collections.abc import Mapping, Sequence

import numpy as np

from parales.arrays import Array
from parales.banded import BandedCholesky
from parales.forms import End
from parales.kronecker import Factor
from parales.space import Field
from parales.sparse import Sparse


def lift(
    velocity: Sequence[Field],
    traces: Mapping[tuple[int, End], Array],
    factors: Sequence[Sequence[Factor]],
) -> None:
    """Change the faces' coefficients to `traces`, and the rest as the mass solve would have.

    Collective. The result is not divergence-free.
    """
    for (_, (axis, side)), trace in traces.items():
        field = velocity[axis]
        segments = field.space.segments
        indices = [part.indices(kind) for part, kind in zip(segments, field.kinds, strict=True)]
        wanted = trace
        for along, local in enumerate(indices):
            if along != axis:
                wanted = _held(wanted, local, along)
        present = np.take(field.coefficients, [-side], axis)
        present = segments[axis].line.sum(present * float(segments[axis].at_face[side]))
        profile = _held(_profile(factors[axis][axis], side), indices[axis], 0)
        others = [along for along in range(len(segments)) if along != axis]
        field.coefficients[...] += np.expand_dims(profile, others) * (wanted - present)


def _held(array: Array, indices: Array, axis: int) -> Array:
    """This rank's part along one axis, with zero for the coefficient that is not used."""
    return np.moveaxis(np.moveaxis(array, axis, -1)[..., indices] * (indices >= 0), -1, axis)


def _profile(factor: Factor, side: int) -> Array:
    """One on the face, and orthogonal to every free function."""
    matrix = Sparse.of(factor.matrix)
    free = np.delete(np.arange(len(matrix)), [-fixed for fixed in factor.fixed])
    profile = np.zeros(len(matrix))
    column = matrix[free, [side * (len(matrix) - 1)]].sum(axis=1)
    profile[free] = -BandedCholesky(matrix[free, free]).solve(column, 0)
    profile[np.abs(profile) < 1e-20] = 0  # or it would decay into slow, denormal numbers
    profile[-side] = 1
    return profile
