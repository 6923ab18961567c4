"""Setting the normal velocity on inflow faces."""

from collections.abc import Mapping, Sequence

import numpy as np

from parales.arrays import Array
from parales.case.boundary import End
from parales.kronecker import Factor
from parales.space import Field

#: The normal component's coefficients on whole faces.
Traces = Mapping[End, Array]


def lift(velocity: Sequence[Field], traces: Traces, factors: Sequence[Sequence[Factor]]) -> None:
    """Change the faces' coefficients to `traces`, and the rest as the mass solve would have.

    Collective. The result is not divergence-free.
    """
    for (axis, side), trace in traces.items():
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
    matrix = factor.matrix.copy()
    for fixed in factor.fixed:
        matrix[-fixed] = 0
        matrix[-fixed, -fixed] = 1
    profile = np.linalg.solve(matrix, np.eye(len(matrix))[-side])
    profile[np.abs(profile) < 1e-20] = 0  # or it would decay into slow, denormal numbers
    for fixed in factor.fixed:
        profile[-fixed] = fixed == side
    return profile
