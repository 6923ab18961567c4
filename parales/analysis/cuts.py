"""The flow along lines and on planes. Every function is collective, with one answer for all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from parales.analysis import outline
from parales.analysis.sampling import Sampler, check_refine, nodes
from parales.arrays import Array
from parales.errors import InputError

_MOST_POINTS_ON_A_LINE = 10**6
_POINTS_ACROSS_A_CURVED_CUT = 193


@dataclass(frozen=True)
class Plane:
    """Coordinates and quantities as 2-D arrays, NaN outside the domain."""

    columns: dict[str, Array]
    #: The two coordinates that vary.
    across: tuple[str, str]


def at_points(sampler: Sampler, points: ArrayLike, names: Sequence[str]) -> dict[str, Array]:
    """Values [...] at physical points [..., axis]; NaN outside the domain. One point gives [1]."""
    given = np.atleast_2d(np.asarray(points, dtype=float))
    if given.shape[-1] != sampler.space.dimension:
        raise InputError(
            f"Each point needs {sampler.space.dimension} coordinates in this run, along the last "
            f"axis of the array; its shape is {given.shape}."
        )
    found = sampler.at(sampler.geometry.locate(given.reshape(-1, given.shape[-1])), names)
    return {name: values.reshape(given.shape[:-1]) for name, values in found.items()}


def profile(
    sampler: Sampler, start: ArrayLike, end: ArrayLike, count: int, names: Sequence[str]
) -> dict[str, Array]:
    """The distance s, the coordinates and the quantities on a straight line."""
    dimension = sampler.space.dimension
    ends = [np.asarray(point, dtype=float) for point in (start, end)]
    if any(point.shape != (dimension,) for point in ends) or np.array_equal(ends[0], ends[1]):
        raise InputError(f"A line needs two different ends, each with {dimension} coordinates.")
    points = np.linspace(ends[0], ends[1], _checked(count))
    in_box = sampler.geometry.locate(points)
    if np.isnan(in_box).all():
        raise InputError(f"The line lies outside the domain, which spans {_extent(sampler)}.")
    return _along(points, sampler.at(in_box, names))


def centre_line(sampler: Sampler, axis: int, count: int, names: Sequence[str]) -> dict[str, Array]:
    """Like `profile`, through the centre of the box along one of its axes."""
    box = outline.box_of(sampler.geometry)
    in_box = np.tile(box.mean(axis=1), (_checked(count), 1))
    in_box[:, axis] = np.linspace(box[axis, 0], box[axis, 1], count)
    return _along(sampler.geometry.at(list(in_box.T)).position.T, sampler.at(in_box, names))


def plane(
    sampler: Sampler, normal: str | None, position: float | None, refine: int, names: Sequence[str]
) -> Plane:
    """The plane where the coordinate `normal` equals `position`; in 2-D, the whole domain."""
    check_refine(refine)
    lines = [nodes(axis.breakpoints, refine) for axis in sampler.space.axes]
    if len(lines) == 2:
        if normal is not None or position is not None:
            raise InputError("A 2-D run is drawn whole: leave out the normal and the position.")
        return Plane(_on_lines(sampler, lines, names), ("x", "y"))

    axis, bounds = axis_index(normal or "z", "xyz"), outline.bounds(sampler.geometry)
    first, second = (name for name in "xyz" if name != "xyz"[axis])
    position = bounds[axis].mean() if position is None else position
    count = _POINTS_ACROSS_A_CURVED_CUT if sampler.geometry.curved else 2
    spans = [np.linspace(low, high, count) for low, high in bounds]
    spans[axis] = np.array([position])
    points = np.column_stack([along.ravel() for along in np.meshgrid(*spans, indexing="ij")])
    in_box = sampler.geometry.locate(points)
    inside = in_box[np.isfinite(in_box[:, 0])]
    if not len(inside):
        raise InputError(
            f"The plane {'xyz'[axis]} = {position:g} misses the domain, "
            f"which spans {_extent(sampler)}."
        )
    # Where the plane is a surface of the mesh, follow the mesh: its edges come out clean.
    level = np.flatnonzero(np.ptp(inside, axis=0) < 1e-8 * np.array([np.ptp(x) for x in lines]))
    if len(level) == 1:
        lines[level[0]] = inside[:1, level[0]]
        return Plane(_on_lines(sampler, lines, names), (first, second))
    columns = dict(zip("xyz", points.T, strict=True)) | sampler.at(in_box, names)
    return Plane({n: c.reshape(count, count) for n, c in columns.items()}, (first, second))


def grid_lines(sampler: Sampler, refine: int) -> list[Array]:
    """`refine` cells to an element. A periodic axis leaves out its upper end, which is a repeat."""
    check_refine(refine)
    return [nodes(a.breakpoints, refine)[: -1 if a.periodic else None] for a in sampler.space.axes]


def _on_lines(sampler: Sampler, lines: list[Array], names: Sequence[str]) -> dict[str, Array]:
    columns = dict(zip("xyz", sampler.geometry.at(np.ix_(*lines)).position, strict=False))
    return {name: np.squeeze(c) for name, c in (columns | sampler.on_surface(lines, names)).items()}


def _along(points: Array, values: dict[str, Array]) -> dict[str, Array]:
    steps = np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1)
    return {"s": np.cumsum(steps), **dict(zip("xyz", points.T, strict=False)), **values}


def axis_index(name: str, names: Sequence[str]) -> int:
    if name.lower() not in list(names):
        raise InputError(f"There is no axis {name!r} here. Choose from {', '.join(names)}.")
    return list(names).index(name.lower())


def _checked(count: int) -> int:
    if not 2 <= count <= _MOST_POINTS_ON_A_LINE:
        raise InputError(f"A line takes 2 to {_MOST_POINTS_ON_A_LINE:,} points, not {count}.")
    return count


def _extent(sampler: Sampler) -> str:
    spans = zip("xyz", outline.bounds(sampler.geometry), strict=False)
    return ", ".join(f"{name} = {low:.6g} to {high:.6g}" for name, (low, high) in spans)
