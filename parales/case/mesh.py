"""[mesh]: the box, its elements, the spline space, and any map onto a curved domain."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from parales import limits, values
from parales.arrays import Array
from parales.case.grading import read_grading
from parales.case.keys import Keys
from parales.errors import InputError
from parales.formula.formula import Formula
from parales.space.geometry import BOX_NAMES

AXES = ("x", "y", "z")
# Beyond these, powers of an element's width leave the range of floating point.
_LENGTHS = (1e-12, 1e12)


class Mesh(NamedTuple):
    box: tuple[tuple[float, float], ...]
    elements: tuple[int, ...]
    degree: int
    continuity: int | Literal["auto"]
    grading: Mapping[str, Formula]
    map: tuple[Formula, ...] | None

    @property
    def axes(self) -> tuple[str, ...]:
        return AXES[: len(self.box)]

    @property
    def variables(self) -> tuple[str, ...]:
        """Those of a formula in space and time."""
        return (*self.axes, "t")

    def breakpoints(self, axis: int) -> Array:
        low, high = self.box[axis]
        fractions = np.linspace(0, 1, self.elements[axis] + 1)
        if grading := self.grading.get(AXES[axis]):
            fractions = np.broadcast_to(grading(s=fractions), fractions.shape)
        points = low + (high - low) * fractions
        points[0], points[-1] = low, high
        return points


def read_mesh(keys: Keys) -> Mesh:
    box = keys.read("box", values.several(_interval, "intervals", 2, 3), example="[[0, 1], [0, 1]]")
    dimension = len(box)
    count = values.whole(1, limits.ELEMENTS_PER_AXIS)

    def counts(value: Any, parameters: values.Parameters) -> tuple[int, ...]:
        if values.is_list(value):
            return values.several(count, "counts", dimension, dimension)(value, parameters)
        return (count(value, parameters),) * dimension

    elements = keys.read("elements", counts, example="32")
    degree = keys.read("degree", values.whole(1, limits.DEGREE), 1)
    continuity = keys.read("continuity", values.auto_or(values.whole(0, degree - 1)), "auto")
    graded = keys.table("grading", AXES[:dimension])
    grading = {a: read_grading(graded, a, box[AXES.index(a)]) for a in sorted(graded.given)}
    mapping = keys.optional("map", values.vector(BOX_NAMES[:dimension], dimension))
    return Mesh(box, elements, degree, continuity, grading, mapping)


def _interval(value: Any, parameters: values.Parameters) -> tuple[float, float]:
    low, high = values.interval(value, parameters)
    shortest, longest = _LENGTHS
    if not shortest <= high - low <= longest or high - low < 1e-8 * max(abs(low), abs(high)):
        raise InputError(
            f"[{low:.15g}, {high:.15g}] is too short or too long to compute on. Shift or scale it."
        )
    return low, high
