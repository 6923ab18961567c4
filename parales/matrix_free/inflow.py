"""Setting the normal velocity on inflow faces."""

from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import DTypeLike

from parales.arrays import Array
from parales.banded import BandedCholesky
from parales.forms import End
from parales.kronecker import Factor
from parales.matrix_free.stage import Stage
from parales.space import Field, Segment
from parales.sparse import Sparse


class Lift:
    """The velocity that takes the faces' coefficients to new traces, as the mass solve would.

    It dies away from a face by a constant factor in each element, so only those layers are written
    in which it is above round-off. It is not divergence-free.
    """

    def __init__(self, velocity: Sequence[Field]) -> None:
        """`velocity` is zero, and is the lift's own."""
        self._velocity = velocity
        self._written: list[Array] = []
        self._profiles: WeakKeyDictionary[Stage, dict[End, Array]] = WeakKeyDictionary()

    def fill(
        self,
        traces: Mapping[tuple[int, End], Array],
        parts: Sequence[tuple[float, Sequence[Field]]],
        stage: Stage,
    ) -> None:
        """For a velocity that is the weighted sum of `parts`. Collective."""
        while self._written:
            self._written.pop()[...] = 0
        for (_, (axis, side)), trace in traces.items():
            field = self._velocity[axis]
            segments, dtype = field.space.segments, field.coefficients.dtype
            wanted, face = trace, (*[slice(None)] * axis, slice(-1, None) if side else slice(1))
            for along, segment in enumerate(segments):
                if along != axis:
                    wanted = _held(wanted, segment.indices(0), along)
            present = np.zeros(wanted.shape)
            for weight, fields in parts if segments[axis].at_face[side] else ():
                present += weight * fields[axis].coefficients[face]
            change = (wanted - segments[axis].line.sum(present)).astype(dtype)
            profiles = self._profiles.setdefault(stage, {})
            if (axis, side) not in profiles:
                factor = stage.factors[axis][axis]
                profiles[axis, side] = _profile(factor, segments[axis], side, dtype)
            if (used := np.flatnonzero(profiles[axis, side])).size:
                layers = slice(used[0], used[-1] + 1)
                self._written.append(field.coefficients[(*face[:-1], layers)])
                others = [along for along in range(len(segments)) if along != axis]
                self._written[-1] += np.expand_dims(profiles[axis, side][layers], others) * change


def _held(array: Array, indices: Array, axis: int) -> Array:
    """This rank's part along one axis, with zero for the coefficient that is not used."""
    return np.moveaxis(np.moveaxis(array, axis, -1)[..., indices] * (indices >= 0), -1, axis)


def _profile(factor: Factor, segment: Segment, side: int, dtype: DTypeLike) -> Array:
    """One on the face, and orthogonal to every free function. This rank's part of it."""
    matrix = Sparse.of(factor.matrix)
    free = np.delete(np.arange(len(matrix)), [-fixed for fixed in factor.fixed])
    profile = np.zeros(len(matrix))
    column = matrix[free, [side * (len(matrix) - 1)]].sum(axis=1)
    profile[free] = -BandedCholesky(matrix[free, free]).solve(column, 0)
    profile[np.abs(profile) < np.finfo(np.dtype(dtype).name).eps / 8] = 0
    profile[-side] = 1
    return _held(profile, segment.indices(1), 0).astype(dtype)
