"""Finding poles between the points of a sample, by bisecting where a divisor changes sign."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from parales.formula.formula import Formula, formula_of, tree_of
from parales.formula.tree import Tree, variables_of, walk

Point = dict[str, Any]
_MOST_DIVISORS = 16
# A pole grows a hundredfold from each of these distances to the next; sin(x)/x does not.
_DISTANCES = np.array([1e-4, 1e-6, 1e-8])
_LEAST_GROWTH = 30


def find_pole(formula: Formula, samples: Sequence[Point]) -> Point | None:
    """A point near which the formula grows without bound."""
    divisors = dict.fromkeys(islice(_divisors(tree_of(formula)), _MOST_DIVISORS))
    for divisor in (formula_of(tree, "") for tree in divisors):
        start, end = (_peak(formula, divisor, sign, samples) for sign in (-1, 1))
        if start is None or end is None:
            continue
        zero = _zero_between(divisor, start, end)
        for side in (-1, 1):
            sizes = np.abs(formula(**_between(start, end, zero + side * _DISTANCES)))
            if (sizes[1:] / _LEAST_GROWTH > sizes[:-1]).all() and sizes[0] > 0:
                return _between(start, end, zero)
    return None


def _divisors(tree: Tree) -> Iterator[Tree]:
    for part in walk(tree):
        match part:
            case ("/", _, below):
                yield from _factors(below)
            case ("**", base, float(exponent)) if exponent < 0:
                yield from _factors(base)
            case ("tan", angle):
                yield ("cos", angle)


def _factors(tree: Tree) -> Iterator[Tree]:
    """The factors of a product, through abs, sqrt and powers: it is zero where one of them is."""
    match tree:
        case ("*" | "abs" | "sqrt", *operands):
            for operand in operands:
                yield from _factors(operand)
        case ("**", base, _):
            yield from _factors(base)
        case _ if variables_of(tree):
            yield tree


def _peak(formula: Formula, divisor: Formula, sign: int, samples: Sequence[Point]) -> Point | None:
    """The point of largest |formula| among those where the divisor has the given sign."""
    for sample in samples:
        if (side := np.sign(divisor(**sample)) == sign).any():
            sizes = np.where(side, np.abs(formula(**sample)), -1)
            index = np.unravel_index(np.argmax(sizes), sizes.shape)
            names = (name for name in sample if name in formula.variables)
            return {name: np.broadcast_to(sample[name], sizes.shape)[index] for name in names}
    return None


def _between(start: Mapping[str, Any], end: Mapping[str, Any], share: Any) -> Point:
    return {name: start[name] + share * (end[name] - start[name]) for name in start}


def _zero_between(divisor: Formula, start: Point, end: Point) -> float:
    """The divisor's first zero on the line from start to end, as a fraction of its length."""
    low, high = 0.0, 1.0
    for _ in range(4):
        shares = np.linspace(low, high, 1001)
        first = max(1, int(np.argmax(divisor(**_between(start, end, shares)) >= 0)))
        low, high = shares[first - 1], shares[first]
    return low
