"""The course in time of all a case's data: forces, sources, and the values on faces.

It follows from the case alone, so every rank and every restart finds the same.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial

import numpy as np

from parales.arrays import Array
from parales.case_view import CaseView
from parales.formula.callables import Call
from parales.formula.formula import Formula, tree_of
from parales.formula.tree import Tree, evaluate, variables_of, walk
from parales.space.geometry import Geometry
from parales.stepping.course import Switch, TimeCourse
from parales.stepping.landmarks import guides, travelling, without_shapes

_POINTS_FOR_A_TREE, _POINTS_FOR_A_CALLABLE = 32, 400
_ELEMENTS_PER_RADIAN = 2.0  # that a travelling front or spot may cross
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19)


class Timeline:
    def __init__(self, case: CaseView, geometry: Geometry, formulas: Iterable[Formula]) -> None:
        self._case, self._geometry = case, geometry
        faces = {
            id(formula): face.end
            for face in case.boundary.values()
            for formula in (
                *face.velocity,
                *(scalar.face(*face.end).formula for scalar in case.scalars.values()),
            )
        }
        varying = {(f, faces.get(id(f))): None for f in formulas if "t" in f.variables}
        #: Each course, with the text of its formula.
        self._courses = [
            (course, formula.text)
            for formula, face in varying
            for course in self._courses_of(tree_of(formula), face)
        ]

    def pace(self, time: float, radians: float, least: float = 0.0) -> float:
        """The fastest rate of change within a step of `radians`/pace, and at least `least`."""
        for course, _ in self._courses:
            least = course.pace(time, radians, least)
        return least

    def fastest(self, time: float, step: float, radians: float) -> tuple[float, str] | None:
        """The pace and the text of a formula that changes much more than `radians` in a step."""
        least = radians / step
        for course, text in self._courses:
            if (pace := course.pace(time, radians, least, only_large=True)) > 2 * least:
                return pace, text
        return None

    def switches(self, start: float, end: float) -> list[Switch]:
        """Those after `start` and up to `end`, in order."""
        return sorted(s for course, _ in self._courses for s in course.switches(start, end))

    def _courses_of(self, tree: Tree, face: tuple[int, int] | None) -> Iterator[TimeCourse]:
        end, shapeless = self._case.time.end, without_shapes(tree)
        found = dict.fromkeys(guides(tree))
        samplers = [(partial(_sample, guide.tree, {}), guide.switches) for guide in found]
        if any(isinstance(part, Call) for part in walk(tree)):
            points = self._points(tree, face, _POINTS_FOR_A_CALLABLE)
            yield TimeCourse(partial(_sample_one_by_one, tree, points), end)
            return
        points = self._points(shapeless, face, _POINTS_FOR_A_TREE)
        yield TimeCourse(partial(_sample, shapeless, points), end, samplers)
        axes = dict(zip("xyz", self._geometry.axes, strict=False))
        for phase, slopes in travelling(tree):
            element = sum(abs(k) * axes[x].length / axes[x].elements for x, k in slopes.items())
            origin = {name: np.zeros(1) for name in slopes}
            amplitude = _ELEMENTS_PER_RADIAN * element
            yield TimeCourse(partial(_sample, phase, origin), end, amplitude=amplitude)

    def _points(self, tree: Tree, face: tuple[int, int] | None, count: int) -> dict[str, Array]:
        """Evenly scattered positions, and values between 0 and 1 for any fields in the tree."""
        names, dimension = sorted(variables_of(tree) - {"t"}), self._case.dimension
        shares = np.outer(np.sqrt(_PRIMES), np.arange(1, count + 1)) % 1
        if face:
            shares[face[0]] = face[1]
        box = [low + (high - low) * s for (low, high), s in zip(self._case.box, shares)]  # noqa: B905
        position = self._geometry.at(box).coordinates
        fields = shares[dimension:]
        return {x: position.get(x, fields[n % len(fields)]) for n, x in enumerate(names)}


def _sample(tree: Tree, points: Mapping[str, Array], times: Array) -> Array:
    with np.errstate(all="ignore"):
        values = evaluate(tree, {**points, "t": times[:, None]})
    return _finite(np.broadcast_to(values, np.broadcast_shapes(np.shape(values), (len(times), 1))))


def _sample_one_by_one(tree: Tree, points: Mapping[str, Array], times: Array) -> Array:
    """A callable is promised one time in each call."""
    distinct, places = np.unique(times, return_inverse=True)
    values = np.empty((len(distinct), max(map(len, points.values()), default=1)))
    with np.errstate(all="ignore"):
        for row, time in zip(values, distinct, strict=True):
            row[:] = evaluate(tree, {**points, "t": np.asarray(time)})
    return _finite(values)[places]


def _finite(values: Array) -> Array:
    """The run itself reports a value that is not finite, if it meets one."""
    return np.where(np.abs(values) < 1e300, values, 0.0)
