"""mesh.grading.AXIS: a formula, or a table that asks for fine elements in an interval."""

from collections.abc import Mapping
from math import log1p

from parales import values
from parales.case.keys import Keys
from parales.formula.formula import Formula

GRADING_KEYS = ("towards", "ratio")


def read_grading(keys: Keys, axis: str, ends: tuple[float, float]) -> Formula:
    if not isinstance(keys.given[axis], Mapping):
        return keys.read(axis, values.formula(["s"]))
    table, (low, high) = keys.table(axis, GRADING_KEYS), ends
    start, stop = table.read("towards", values.several(values.real, "ends", 2, 2), example="[0, 1]")
    if stop < start or stop < low or start > high:
        raise table.error(
            "towards", f"needs an interval in the box's [{low:g}, {high:g}], lower end first."
        )
    ratio = table.read("ratio", values.number(least=1, most=1e6), example="8")
    return towards(max((start - low) / (high - low), 0), min((stop - low) / (high - low), 1), ratio)


def towards(start: float, stop: float, ratio: float) -> Formula:
    """Equal elements between two fractions of an axis, and a geometric growth on both sides.

    The width is proportional to 1 + g d at a distance d from the interval, and reaches `ratio`
    at the farther end of the axis.
    """
    if ratio == 1 or (start, stop) == (0, 1):
        return Formula("s", ["s"])
    growth, fine = (ratio - 1) / max(start, 1 - stop), stop - start
    below, above = (log1p(growth * distance) / growth for distance in (start, 1 - stop))
    # The position that the elements would reach from `start` if all had the finest width.
    at = f"({below + fine + above!r}*s - {below!r})"
    outside = f"exp({growth!r}*max({at} - {fine!r}, 0)) - exp(-{growth!r}*min({at}, 0))"
    return Formula(f"{start!r} + min(max({at}, 0), {fine!r}) + ({outside})/{growth!r}", ["s"])
