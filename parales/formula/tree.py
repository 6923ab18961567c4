"""A formula as a tree of whitelisted operations, and its value on arrays."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from parales.formula.callables import Call

#: A number, a variable's name, a Python callable, or (operation, operand, ...).
Tree: TypeAlias = float | str | Call | tuple[Any, ...]


def _folding(operation: Any) -> Callable[..., Any]:
    return lambda *operands: reduce(operation, operands)


def _comparison(operation: Any) -> Callable[..., Any]:
    return lambda left, right: operation(left, right).astype(float)


def _sech(argument: Any) -> Any:
    return 1 / np.cosh(argument)


def _erf(argument: Any) -> Any:
    from scipy.special import erf

    return erf(argument)


CONSTANTS = {"pi": math.pi, "e": math.e}
COMPARISONS = {
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "sech": _sech,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "hypot": np.hypot,
    "erf": _erf,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "ceil": np.ceil,
    "min": _folding(np.minimum),
    "max": _folding(np.maximum),
    "where": np.where,
}
#: The fewest and most arguments of the functions that do not take just one.
ARGUMENTS = {
    "atan2": (2, 2),
    "hypot": (2, 2),
    "min": (2, math.inf),
    "max": (2, math.inf),
    "where": (3, 3),
}
#: Sums and products hold any number of operands, so that a long series is no deep tree.
_CHAINS: dict[str, Any] = {"+": np.add, "*": np.multiply}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{symbol: _folding(operation) for symbol, operation in _CHAINS.items()},
    "-": np.negative,
    "/": np.divide,
    "**": lambda base, exponent: np.asarray(base) ** exponent,  # has fast paths, unlike np.power
    **COMPARISONS,
    **FUNCTIONS,
}


def node(operation: str, *operands: Tree) -> Tree:
    """The tree of an operation, with constants folded and 0 * x replaced by 0."""
    if all(isinstance(operand, float) for operand in operands):
        with np.errstate(all="ignore"):
            return float(OPERATIONS[operation](*operands))
    if operation == "*" and 0.0 in operands and all(map(_is_finite, operands)):
        return 0.0
    return (operation, *operands)


def _is_finite(tree: Tree) -> bool:
    return all(math.isfinite(part) for part in walk(tree) if isinstance(part, float))


def walk(tree: Tree) -> Iterator[Tree]:
    """The tree and all its subtrees, depth first."""
    waiting = [tree]
    while waiting:
        part = waiting.pop()
        yield part
        if isinstance(part, tuple):
            waiting.extend(part[1:])


def variables_of(tree: Tree) -> frozenset[str]:
    names: set[str] = set()
    for part in walk(tree):
        if isinstance(part, str):
            names.add(part)
        elif isinstance(part, Call):
            names.update(part.variables)
    return frozenset(names)


def evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    """The value of the tree, given an array or a number for each variable."""
    if isinstance(tree, float):
        return tree
    if isinstance(tree, str):
        return values[tree]
    if isinstance(tree, Call):
        return tree(values)
    operands = (evaluate(operand, values) for operand in tree[1:])
    if tree[0] in _CHAINS:  # one operand in memory at a time
        return reduce(_CHAINS[tree[0]], operands)
    return OPERATIONS[tree[0]](*operands)
