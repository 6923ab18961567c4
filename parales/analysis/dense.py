"""Dense 1-D operators on a distributed field, a few whole planes at a time."""

from collections.abc import Iterator, Sequence
from math import prod

import numpy as np

from parales.arrays import Array, apply_along
from parales.parallel.communicator import end_to_end
from parales.parallel.decomposition import share
from parales.space import Field

_NUMBERS_PER_ROUND = 2**19  # what a rank receives at once


def planes(field: Field, along_last: Array) -> Iterator[tuple[range, Array]]:
    """Apply a matrix along the last axis, and deal the resulting planes out to the ranks.

    Yields some of this rank's rows of the matrix, and their planes as [row, x, y]. Each rank
    yields equally often, though perhaps no rows. Collective.
    """
    space, comm = field.space, field.space.comm
    places = comm.allgather(field.owned_slices[:-1])
    *across, _ = field.owned.shape
    lines = field.owned.reshape(prod(across), -1)
    # Counted in elements, so that all fields of a space are dealt out alike.
    plane = prod(axis.elements * axis.multiplicity for axis in space.axes[:-1])
    per_round = comm.size * max(1, _NUMBERS_PER_ROUND // plane)
    for rows in share(len(along_last), -(-len(along_last) // per_round)):
        hands = [rows[part.start : part.stop] for part in share(len(rows), comm.size)]
        mine, parts = hands[comm.rank], along_last[rows.start : rows.stop] @ lines.T
        if comm.size == 1:
            yield mine, parts.reshape(len(mine), *across)
            continue
        whole = np.empty((len(mine), *field.global_shape[:-1]))
        targets = [whole[(slice(None), *place)] for place in places]
        sent = end_to_end([len(hand) * len(lines) for hand in hands])
        received, arrived = end_to_end([target.size for target in targets]), np.empty(whole.size)
        comm.exchange(parts, sent, arrived, received)
        for target, start in zip(targets, received[1], strict=True):
            target[...] = arrived[start : start + target.size].reshape(target.shape)
        yield mine, whole


def within(plane: Array, matrices: Sequence[Array]) -> Array:
    """Apply a matrix along each axis of one plane."""
    for axis, matrix in enumerate(matrices):
        plane = apply_along(matrix, plane, axis)
    return plane


def bilinear(left: Field, matrices: Sequence[Array], right: Field) -> float:
    """leftᵀ (⊗ matrices) right, for dense global matrices. Collective."""
    *across, last = matrices
    total = 0.0
    pairs = zip(planes(left, np.eye(len(last))), planes(right, last), strict=True)
    for (_, lefts), (_, rights) in pairs:
        total += sum(np.vdot(a, within(b, across)) for a, b in zip(lefts, rights, strict=True))
    return left.space.comm.sum(float(total))
