"""Integrals of a field on one mesh against the basis of another.

The boxes are the same, but for an axis along which the field is periodic. There it repeats, so the
other box may be longer, shifted or closed.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from parales.arrays import Array, apply_along
from parales.parallel.neighbours import send_and_receive
from parales.space.field import Field
from parales.space.segment import Segment
from parales.space.space import Space
from parales.sparse import Sparse
from parales.splines import Axis, gauss_rule


class _Overlap(NamedTuple):
    """Along one axis, a block of the target that meets this rank's block of the source."""

    place: int
    rows: slice  # the target's local functions that the source reaches
    integrals: Sparse  # ∫ Nᵢ Tⱼ of those functions N and the source's local functions T


def loads_from(source: Field, load: Field) -> None:
    """Add (source, v) over this rank's elements to `load`, exactly. Collective.

    Each rank integrates its own block of the source, and deals only with the ranks whose blocks
    overlap its own. A source that every rank holds whole needs no messages.
    """
    space, whole = load.space, source.space.comm.size == 1
    offsets = source.shift - load.shift
    along = zip(
        source.space.segments, space.segments, source.kinds, load.kinds, offsets, strict=True
    )
    parts = {}
    for overlaps in product(*(_overlaps(*axis, only_own=whole) for axis in along)):
        values = source.coefficients
        for axis, overlap in enumerate(overlaps):
            values = apply_along(overlap.integrals, values, axis)
        rank = _rank(space, tuple(overlap.place for overlap in overlaps))
        parts[rank] = tuple(overlap.rows for overlap in overlaps), values
    senders = [space.comm.rank] if whole else _senders(source.space, space, offsets)
    for rows, values in send_and_receive(space.comm, parts, senders):
        load.coefficients[rows] += values


def _overlaps(
    source: Segment, target: Segment, trial: int, test: int, offset: float, only_own: bool
) -> list[_Overlap]:
    shifts = _shifts(source.axis, target.axis, offset)
    meets = _meets(_ends(source)[source.place], _ends(target), shifts)
    overlaps = []
    for place in [target.place] if only_own else np.flatnonzero(meets.any(axis=-1)):
        block = Segment(target.axis, target.blocks, place, target.line)
        first, *rest = (_integrals(source, block, trial, test, s) for s in shifts[meets[place]])
        integrals = sum(rest, first).T
        overlaps.append(_Overlap(place, integrals.span, integrals[:, integrals.span].T))
    return overlaps


def _senders(source: Space, target: Space, offsets: Array) -> list[int]:
    """The ranks whose blocks of the source meet this rank's block of the target."""
    places = []
    for theirs, own, offset in zip(source.segments, target.segments, offsets, strict=True):
        meets = _meets(_ends(theirs), _ends(own)[own.place], _shifts(theirs.axis, own.axis, offset))
        places.append(np.flatnonzero(meets.any(axis=-1)))
    return [_rank(source, place) for place in product(*places)]


def _integrals(source: Segment, target: Segment, trial: int, test: int, shift: float) -> Sparse:
    """∫ Nᵢ(x) Tⱼ(x − shift) where two blocks overlap, by Gauss points between both meshes' cuts."""
    moved, own = source.breakpoints + shift, target.breakpoints
    cuts = np.union1d(moved, own)
    cuts = cuts[(cuts >= max(moved[0], own[0])) & (cuts <= min(moved[-1], own[-1]))]
    fractions, weights = gauss_rule((source.axis.degree + target.axis.degree) // 2 + 2)
    widths = np.diff(cuts)[:, None]
    points = (cuts[:-1, None] + widths * fractions).ravel()
    tests: Sparse = target.sparse_collocation(test, points) * (widths * weights).reshape(-1, 1)
    return tests.T @ source.sparse_collocation(trial, points - shift)


def _shifts(source: Axis, target: Axis, offset: float) -> Array:
    """The shifts, `offset` and whole periods, by which copies of the source cover the target."""
    if not source.periodic:
        return np.zeros(1)
    low, high = (target.breakpoints[[0, -1]] - source.breakpoints[0] - offset) / source.length
    return np.asarray(offset + source.length * np.arange(math.floor(low), math.ceil(high)))


def _ends(segment: Segment) -> Array:
    """The two ends of every block along an axis, as [block, end]."""
    return segment.axis.breakpoints[[[block.start, block.stop] for block in segment.blocks],]


def _meets(source: Array, target: Array, shifts: Array) -> Array:
    """Whether intervals [..., end] overlap, with the source's moved by each shift: [..., shift]."""
    low = np.maximum(source[..., :1] + shifts, target[..., :1])
    return np.asarray(low < np.minimum(source[..., 1:] + shifts, target[..., 1:]))


def _rank(space: Space, place: tuple[int, ...]) -> int:
    return int(np.ravel_multi_index(place, space.decomposition.grid))
