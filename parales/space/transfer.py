"""Integrals of a field on one mesh against the basis of another, on the same box."""

import numpy as np

from parales.arrays import Array, apply_along
from parales.space.field import Field
from parales.space.segment import Segment
from parales.splines import gauss_rule


def loads_from(source: Field, load: Field) -> None:
    """Add (source, v) over this rank's elements to `load`, exactly. Collective."""
    # Each rank integrates over the part of its own source block that lies in each other block.
    overlaps = (_overlaps(source, segments) for segments in _segments_by_rank(load))
    parts = [_part(source, overlap, load.kinds) for overlap in overlaps]
    for part in load.space.comm.alltoall(parts):
        if part is not None:
            place, values = part
            load.coefficients[place] += values


def _segments_by_rank(field: Field) -> list[list[Segment]]:
    space = field.space
    return [
        [segment.row[at] for segment, at in zip(space.segments, place, strict=True)]
        for place in np.ndindex(*space.decomposition.grid)
    ]


def _overlaps(source: Field, targets: list[Segment]) -> list[tuple[Segment, Segment, Array]]:
    """Along each axis, the breakpoints of both meshes where two blocks overlap."""
    overlaps = []
    for own, target in zip(source.space.segments, targets, strict=True):
        low = max(own.breakpoints[0], target.breakpoints[0])
        high = min(own.breakpoints[-1], target.breakpoints[-1])
        cuts = np.union1d(own.breakpoints, target.breakpoints)
        overlaps.append((own, target, cuts[(cuts >= low) & (cuts <= high)]))
    return overlaps


def _part(
    source: Field, overlaps: list[tuple[Segment, Segment, Array]], kinds: tuple[int, ...]
) -> tuple[tuple[slice, ...], Array] | None:
    if any(len(cuts) < 2 for *_, cuts in overlaps):
        return None
    values, place = source.coefficients, []
    for axis, (own, target, cuts) in enumerate(overlaps):
        fractions, weights = gauss_rule((own.axis.degree + target.axis.degree) // 2 + 2)
        widths = np.diff(cuts)[:, None]
        points = (cuts[:-1, None] + widths * fractions).ravel()
        tests = target.sparse_collocation(kinds[axis], points) * (widths * weights).reshape(-1, 1)
        place.append(tests.span)
        trials = own.sparse_collocation(source.kinds[axis], points)
        values = apply_along(tests[:, tests.span].T @ trials, values, axis)
    return tuple(place), values
