"""Which body, if any, holds a point."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.case_view import CaseView
from parales.errors import InputError
from parales.parallel.communicator import Communicator
from parales.readers.surfaces import ClosedSurface, read_triangles

FLUID = -1
_ON_THE_SURFACE = 1e-13  # of a formula's typical size: round-off must not move a face off a facet
_OFF_A_FACE = 1e-3  # of an element
_POINTS_PER_SLAB = 2**20
_SAMPLES = 512  # at most, along each axis of a periodic face
_NARROWINGS = 14  # each halves the search for a minimum
_OFF_CENTRE = (0.4142, 0.7321, 0.2361)  # where in an element no simple shape has its surface


class Shape:
    """One body in its place. Points are given as one array for each axis, and broadcast."""

    def __init__(self, case: CaseView, name: str, comm: Communicator) -> None:
        self.name, self.body = name, case.bodies[name]
        self.key = f"bodies.{name}.{'file' if self.body.file else 'shape'}"
        self._rotation = _rotation_matrix(self.body.rotation)
        self._surface, self._tolerance = None, 0.0
        if self.body.file:
            self._surface = ClosedSurface(self._read(comm))
        else:
            grid = np.ix_(*(np.linspace(low, high, 7)[1:-1] for low, high in case.box))
            self._tolerance = _ON_THE_SURFACE * float(np.median(np.abs(self._level(grid))))

    def _read(self, comm: Communicator) -> Array:
        found: Any = None
        if comm.is_root:
            try:
                found = read_triangles(self.body.file)
            except InputError as error:
                found = str(error)
        if isinstance(found := comm.broadcast(found), str):
            raise InputError(f"{self.key}: {found}")
        return np.asarray(found)

    def _unplaced(self, points: Sequence[Array]) -> list[Array]:
        """The points in the coordinates of the formula or the file, where a 2-D box is at z = 0."""
        moved = [(x - s) / self.body.scale for x, s in zip(points, self.body.shift, strict=True)]
        return [
            sum((c * x for c, x in zip(column, moved, strict=False) if c), np.zeros(()))
            for column in self._rotation.T
        ]

    def _level(self, points: Sequence[Array]) -> Array:
        level = self.body.shape(**dict(zip("xyz", self._unplaced(points), strict=True)))
        if np.isnan(level).any():
            raise InputError(
                f"{self.key}: is not a number in part of the box. Look for a square root or a "
                "logarithm of a negative number, and guard it with max() or where()."
            )
        return np.asarray(level)

    def contains(self, points: Sequence[Array]) -> Array:
        shape = np.broadcast_shapes(*(np.shape(x) for x in points))
        if self._surface is None:
            return np.broadcast_to(self._level(points) <= self._tolerance, shape)
        flat = [np.broadcast_to(x, shape).ravel() for x in self._unplaced(points)]
        return self._surface.contains(np.stack(flat, -1)).reshape(shape)

    def samples(self, lines: Sequence[Array], spacing: float) -> Array:
        """Points of the body, as [point, axis], among them those of parts that miss this grid."""
        if self._surface is not None:
            points = self._surface.samples(len(lines), spacing / self.body.scale)
            placed = self.body.scale * points @ self._rotation.T
            return np.asarray(placed[:, : len(lines)] + self.body.shift)
        found = [np.zeros((0, len(lines)))]
        for axis in range(len(lines)):
            for slab in _slabs(lines, across=int(axis == 0)):
                found += self._in_dips(lines, self._dips(slab, axis), axis)
        return np.concatenate(found)

    def _dips(self, lines: Sequence[Array], axis: int) -> Array:
        """The vertices in the fluid at which the formula is least along an axis."""
        level = np.broadcast_to(self._level(np.ix_(*lines)), [len(line) for line in lines])
        falls = np.diff(level, axis=axis, prepend=np.inf, append=np.inf) < 0
        turns = np.diff(falls.view(np.int8), axis=axis) < 0
        index = np.nonzero(turns & (level > self._tolerance))
        return np.stack([line[at] for line, at in zip(lines, index, strict=True)])

    def _in_dips(self, lines: Sequence[Array], points: Array, first: int) -> Iterator[Array]:
        """Descend by up to an element along each axis in turn, and give what ends in the body."""
        for axis in np.roll(range(len(lines)), -first).tolist():
            if not points.size:
                return
            at = np.searchsorted(lines[axis], points[axis])
            low, high = (lines[axis].take(at + side, mode="clip") for side in (-1, 1))
            for _ in range(_NARROWINGS):
                tried = low + np.array([[0.49], [0.51]]) * (high - low)
                levels = self._level([*points[:axis], tried, *points[axis + 1 :]])
                left, right = np.broadcast_to(levels, tried.shape)
                low, high = np.where(left <= right, [low, tried[1]], [tried[0], high])
            points[axis] = (low + high) / 2
            inside = self.contains(list(points))
            yield points.T[inside]
            points = points[:, ~inside]

    def bounds(self) -> Array | None:
        """A box around a file's surface, as [axis, end]."""
        if self._surface is None:
            return None
        corners = np.array(list(product(*zip(self._surface.low, self._surface.high, strict=True))))
        placed = (self.body.scale * corners @ self._rotation.T)[:, : len(self.body.shift)]
        return np.asarray(
            np.stack([f(placed + self.body.shift, axis=0) for f in (np.min, np.max)], -1)
        )


def _rotation_matrix(degrees: Sequence[float]) -> Array:
    matrix = np.eye(3)
    for axis, angle in enumerate(np.radians(degrees)):
        turn, plane = np.eye(3), np.ix_(*[[(axis + 1) % 3, (axis + 2) % 3]] * 2)
        turn[plane] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        matrix = turn @ matrix
    return matrix


class Solid:
    """All bodies of a case. One that crosses a periodic seam has an *image* on either side."""

    def __init__(self, case: CaseView, comm: Communicator | None = None) -> None:
        self._case = case
        self.shapes = [Shape(case, name, comm or Communicator()) for name in case.bodies]
        images = [(i, shift) for i, s in enumerate(self.shapes) for shift in self._shifts(s)]
        #: For each image, the number of its body, and how far it lies from the body as given.
        self.bodies = np.array([body for body, _ in images])
        self.shifts = np.array([shift for _, shift in images])
        self._ends = [_just_inside(case, axis) for axis in range(case.dimension)]

    def _shifts(self, shape: Shape) -> list[tuple[float, ...]]:
        """A shape that meets itself across a seam needs no image, and may mean nothing beyond."""
        case = self._case
        choices: list[tuple[float, ...]] = [(0.0,)] * case.dimension
        for axis in np.flatnonzero(case.periodic).tolist():
            if self._is_cut(shape, axis, [(0.0,) * case.dimension]):
                length = case.box[axis][1] - case.box[axis][0]
                choices[axis] = (0.0, -length, length)
        shifts = list(product(*choices))
        for axis, choice in enumerate(choices):
            if len(choice) > 1 and self._is_cut(shape, axis, shifts):
                raise InputError(
                    f"{shape.key}: differs between the two ends of the periodic axis "
                    f"{'xyz'[axis]}, and is too long to wrap round it. Make it periodic, or "
                    "shorter than the box."
                )
        return shifts

    def _is_cut(self, shape: Shape, axis: int, shifts: Sequence[Sequence[float]]) -> bool:
        lines = []
        for along in range(self._case.dimension):
            points = self._case.breakpoints(along)
            inner = points[:-1] + _OFF_CENTRE[along] * np.diff(points)
            lines.append(points[[0, -1]] if along == axis else inner[:: 1 + len(inner) // _SAMPLES])
        inside = np.any([shape.contains(_less(np.ix_(*lines), s)) for s in shifts], axis=0)
        return bool(np.any(inside.take(0, axis) != inside.take(1, axis)))

    def images_at(self, points: Sequence[Array]) -> Array:
        """The number of the image that holds each point, or FLUID. The first body prevails."""
        points = [np.clip(x, *ends) for x, ends in zip(points, self._ends, strict=True)]
        found = np.full(np.broadcast_shapes(*(np.shape(x) for x in points)), FLUID, np.int16)
        for image in reversed(range(len(self.bodies))):
            shape = self.shapes[self.bodies[image]]
            found[shape.contains(_less(points, self.shifts[image]))] = image
        return found

    def contains(self, points: Sequence[Array]) -> Array:
        return np.asarray(self.images_at(points) != FLUID)

    def images_on(self, lines: Sequence[Array]) -> Array:
        """The same on a tensor grid, a slab at a time."""
        return np.concatenate([self.images_at(np.ix_(*slab)) for slab in _slabs(lines, across=0)])


def _just_inside(case: CaseView, axis: int) -> tuple[float, float]:
    """A closed face is in a body only where the body enters the box, and not where it is flush."""
    if case.periodic[axis]:
        return -np.inf, np.inf
    line = case.breakpoints(axis)
    low, high = line[[0, -1]] + _OFF_A_FACE * (line[[1, -2]] - line[[0, -1]])
    return low, high


def _slabs(lines: Sequence[Array], across: int) -> Iterator[list[Array]]:
    count = 1 + int(np.prod([len(line) for line in lines])) // _POINTS_PER_SLAB
    for part in np.array_split(lines[across], min(count, len(lines[across]))):
        yield [*lines[:across], part, *lines[across + 1 :]]


def _less(points: Sequence[Array], shift: Sequence[float] | Array) -> list[Array]:
    return [x - by for x, by in zip(points, shift, strict=True)]
