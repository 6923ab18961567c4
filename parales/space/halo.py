"""Halo exchange for set-up and output. A time step keeps halos current as part of its solves."""

import numpy as np

from parales.arrays import Array
from parales.space.segment import Segment


def _copies(holder: Segment, owner: Segment, kind: int) -> tuple[Array, Array]:
    """Where `holder` keeps copies of `owner`'s coefficients, and where `owner` keeps those."""
    first = len(holder.owned(kind))
    indices, owned = holder.indices(kind)[first:], owner.owned(kind)
    found = np.flatnonzero((indices >= owned.start) & (indices < owned.stop))
    return first + found, indices[found] - owner.start


def update_halo(array: Array, axis: int, segment: Segment, kind: int) -> None:
    """Overwrite the halo along one axis with its owners' values."""
    lines = np.moveaxis(array, axis, 0)
    outgoing = [lines[_copies(holder, segment, kind)[1]] for holder in segment.row]
    for owner, values in zip(segment.row, segment.line.alltoall(outgoing), strict=True):
        lines[_copies(segment, owner, kind)[0]] = values


def sum_halo(array: Array, axis: int, segment: Segment, kind: int) -> None:
    """Add the halo along one axis to its owners' values."""
    lines = np.moveaxis(array, axis, 0)
    outgoing = [lines[_copies(segment, owner, kind)[0]] for owner in segment.row]
    for holder, values in zip(segment.row, segment.line.alltoall(outgoing), strict=True):
        # One at a time: a short periodic axis holds several copies of one coefficient.
        for index, plane in zip(_copies(holder, segment, kind)[1], values, strict=True):
            lines[index] += plane


def layer_below(segment: Segment, layer: Array) -> Array:
    """The `layer` that the rank before this one along an axis passes in. Collective."""
    count = len(segment.blocks)
    outgoing = [layer if to == (segment.place + 1) % count else layer[:0] for to in range(count)]
    return segment.line.alltoall(outgoing)[segment.place - 1]
