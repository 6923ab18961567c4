"""Named integrals and maxima of expressions, found together in as few sweeps as can be."""

from collections.abc import Callable, Iterable
from functools import cache, partial
from math import inf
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

#: Makes a faster stand-in for an integral's call.
Evaluator = Callable[[Integral], Callable[[Blocks], Array]]


class Known(NamedTuple):
    """This rank's share of a sum or of a maximum, as a function of the blocks."""

    function: Callable[[Blocks], float]
    maximum: bool = False


class Measures:
    """Entries of one name are summed, or the largest is taken. Every rank lists the same ones."""

    def __init__(
        self,
        domain: Domain,
        entries: Iterable[tuple[str, Measure | Known]],
        evaluator: Evaluator | None = None,
    ) -> None:
        self._domain, entries = domain, list(entries)
        kinds = {name: source.maximum for name, source in entries}
        # The sums come first, so that each kind is reduced over the ranks as one slice.
        self._names = sorted(kinds, key=kinds.__getitem__)
        self._sums = len(kinds) - sum(kinds.values())
        self._constant = [-inf if kinds[name] else 0.0 for name in self._names]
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
            grid, slots = domain.grid(place, rule), list(roots)
            assert grid is not None
            wanted = [(root, slot >= self._sums) for slot, root in roots.items()]
            integral = Integral(domain, grid, reductions=wanted)
            if varies:
                self._integrals.append((slots, evaluator(integral) if evaluator else integral))
            else:
                self._merge(self._constant, zip(slots, integral(()).tolist(), strict=True))

    def _plan(
        self,
        slot: int,
        measure: Measure,
        point: Point,
        groups: dict[tuple[Place, str, bool], dict[int, Expression]],
    ) -> None:
        root = expression(measure.integrand(point)) * (ONE if measure.maximum else point.measure)
        if root is ZERO or (measure.maximum and is_constant(root)):
            self._merge(self._constant, [(slot, float(root.value))])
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

    def _merge(self, totals: list[float], found: Iterable[tuple[int, float]]) -> None:
        for slot, value in found:
            if slot < self._sums:
                totals[slot] += value
            elif value > totals[slot] or value != value:  # a NaN must show
                totals[slot] = value

    def __call__(self, blocks: Blocks) -> dict[str, float]:
        """Over the whole domain. Collective."""
        totals, comm = self._constant.copy(), self._domain.space.comm
        for slots, integral in self._integrals:
            self._merge(totals, zip(slots, integral(blocks).tolist(), strict=True))
        self._merge(totals, ((slot, float(function(blocks))) for slot, function in self._functions))
        if comm.size > 1:
            shares = np.array(totals)
            for part, operation in ((shares[: self._sums], "SUM"), (shares[self._sums :], "MAX")):
                if len(part):
                    comm.reduce_in_place(part, operation)
            totals = shares.tolist()
        return dict(zip(self._names, totals, strict=True))


def _product(weight: Expression, load: Array, unknown: int, blocks: Blocks) -> float:
    return number(weight) * float(np.vdot(load, blocks[unknown]))
