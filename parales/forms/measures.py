"""Named integrals and maxima of expressions, found together in as few sweeps as can be."""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from parales.arrays import Array
from parales.forms.calculus import separate
from parales.forms.domain import Domain
from parales.forms.expression import (
    FIELDS,
    ONE,
    PARAMETERS,
    ZERO,
    Expression,
    apply,
    expression,
    is_constant,
    number,
)
from parales.forms.form import Measure
from parales.forms.grid import ELEMENTS, Place
from parales.forms.integral import Blocks, Integral
from parales.forms.loads import load_of
from parales.forms.point import Point


class Known(NamedTuple):
    """This rank's share of a sum or of a maximum, as a function of the blocks."""

    function: Callable[[Blocks], float]
    maximum: bool = False


class Measures:
    """Entries of one name are summed, or the largest is taken. Every rank lists the same ones."""

    def __init__(self, domain: Domain, entries: Iterable[tuple[str, Measure | Known]]) -> None:
        self._domain, entries = domain, list(entries)
        kinds = {name: source.maximum for name, source in entries}
        self._names, self._maxima = list(kinds), np.array(list(kinds.values()), bool)
        self._constant = np.where(self._maxima, -np.inf, 0.0)
        self._functions: list[tuple[int, Callable[[Blocks], float]]] = []
        points = cache(partial(Point, domain))
        groups: dict[tuple[Place, str, bool], dict[int, Expression]] = {}
        for name, source in entries:
            slot = self._names.index(name)
            if isinstance(source, Known):
                self._functions.append((slot, source.function))
            elif source.place.elements(domain.space):
                self._plan(slot, source, points(source.place), groups)
        self._integrals = []
        for (place, rule, varies), roots in groups.items():
            grid, slots = domain.grid(place, rule), np.array(list(roots))
            assert grid is not None
            wanted = [(root, self._maxima[slot]) for slot, root in roots.items()]
            integral = Integral(domain, grid, reductions=wanted)
            if varies:
                self._integrals.append((slots, integral))
            else:
                self._merge(self._constant, slots, integral(()))

    def _plan(
        self,
        slot: int,
        measure: Measure,
        point: Point,
        groups: dict[tuple[Place, str, bool], dict[int, Expression]],
    ) -> None:
        root = expression(measure.integrand(point)) * (ONE if measure.maximum else point.measure)
        if root is ZERO or (measure.maximum and is_constant(root)):
            self._merge(self._constant, slot, root.value)
        elif measure.maximum or not self._as_products(slot, measure, root):
            varies = bool(root.depends & (FIELDS | PARAMETERS))
            roots = groups.setdefault((measure.place, self._domain.rule(measure.rule), varies), {})
            if slot in roots:
                root = apply("max" if measure.maximum else "+", roots[slot], root)
            roots[slot] = root

    def _as_products(self, slot: int, measure: Measure, root: Expression) -> bool:
        """A volume integral that is linear in the unknowns is their dot product with a load."""
        parts = separate(root) if measure.place == ELEMENTS else None
        if not parts or not all(s is not ONE and isinstance(s.value.field, int) for _, s in parts):
            return False
        for (weight, trial), factor in parts.items():
            load = load_of(self._domain, ELEMENTS, measure.rule, trial.value, factor)
            self._functions.append((slot, partial(_product, weight, load, trial.value.field)))
        return True

    def _merge(self, totals: Array, slots: Array | int, values: Array | float) -> None:
        old = totals[slots]
        totals[slots] = np.where(self._maxima[slots], np.maximum(old, values), old + values)

    def __call__(self, blocks: Blocks) -> dict[str, float]:
        """Over the whole domain. Collective."""
        totals, comm, maxima = self._constant.copy(), self._domain.space.comm, self._maxima
        for slots, integral in self._integrals:
            self._merge(totals, slots, integral(blocks))
        for slot, function in self._functions:
            value = function(blocks)
            totals[slot] = max(totals[slot], value) if maxima[slot] else totals[slot] + value
        for chosen, operation in ((~maxima, "SUM"), (maxima, "MAX")):
            if chosen.any():
                totals[chosen] = comm.reduce_in_place(totals[chosen], operation)
        return dict(zip(self._names, totals.tolist(), strict=True))


def _product(weight: Expression, load: Array, unknown: int, blocks: Blocks) -> float:
    return number(weight) * float(np.vdot(load, blocks[unknown]))
