"""The exact derivative of a formula's tree.

No computer algebra is used: its simplifications take exponential time on nested `abs` and `max`,
and fail on the infinities that a formula may hold in a branch that it never takes.
"""

import math
from collections.abc import Callable, Sequence
from itertools import repeat

from parales import limits
from parales.errors import InputError
from parales.formula.tree import COMPARISONS, Tree, node
from parales.readers.text import quoted

#: An operand and its derivative.
_Pair = tuple[Tree, Tree]
_PIECEWISE_CONSTANT = (*COMPARISONS, "sign", "floor", "ceil")


def _sum(*terms: Tree) -> Tree:
    kept = [term for term in terms if term != 0.0] or [0.0]
    return node("+", *kept) if len(kept) > 1 else kept[0]


def _product(*factors: Tree) -> Tree:
    if 0.0 in factors:  # even beside an infinite factor: the term does not depend on the variable
        return 0.0
    kept = [factor for factor in factors if factor != 1.0] or [1.0]
    return node("*", *kept) if len(kept) > 1 else kept[0]


def _power(base: Tree, exponent: Tree) -> Tree:
    return 1.0 if exponent == 0.0 else base if exponent == 1.0 else node("**", base, exponent)


def _squares(*terms: Tree) -> Tree:
    return _sum(*(_power(term, 2.0) for term in terms))


def _one_less_square(u: Tree) -> Tree:
    return _product(_sum(1.0, u), _sum(1.0, node("-", u)))


#: f'(u), for each function of one argument.
_DERIVATIVES: dict[str, Callable[[Tree], Tree]] = {
    "-": lambda u: -1.0,
    "sin": lambda u: node("cos", u),
    "cos": lambda u: node("-", node("sin", u)),
    "tan": lambda u: _power(node("cos", u), -2.0),
    "asin": lambda u: _power(_one_less_square(u), -0.5),
    "acos": lambda u: node("-", _power(_one_less_square(u), -0.5)),
    "atan": lambda u: _power(_squares(1.0, u), -1.0),
    "sinh": lambda u: node("cosh", u),
    "cosh": lambda u: node("sinh", u),
    "tanh": lambda u: _sum(1.0, node("-", _squares(node("tanh", u)))),
    "sech": lambda u: node("-", _product(node("sech", u), node("tanh", u))),
    "asinh": lambda u: _power(_squares(1.0, u), -0.5),
    "acosh": lambda u: _power(node("-", _one_less_square(u)), -0.5),
    "atanh": lambda u: _power(_one_less_square(u), -1.0),
    "exp": lambda u: node("exp", u),
    "log": lambda u: _power(u, -1.0),
    "log10": lambda u: node("/", 1 / math.log(10), u),
    "sqrt": lambda u: _product(0.5, _power(u, -0.5)),
    "erf": lambda u: _product(2 / math.sqrt(math.pi), node("exp", node("-", _squares(u)))),
    "abs": lambda u: node("sign", u),
}


def differentiate(tree: Tree, variable: str, text: str) -> Tree:
    """The tree of the partial derivative. `text` names the formula if it is refused."""
    result = _derivative(tree, variable)
    if not _within_limits(result):
        raise InputError(f"the formula {quoted(text)} is too deeply nested to differentiate.")
    return result


def _derivative(tree: Tree, variable: str) -> Tree:
    if not isinstance(tree, tuple):
        return float(tree == variable)
    name, *operands = _without_root(tree)
    if name in _PIECEWISE_CONSTANT:
        return 0.0
    inner = list(map(_derivative, operands, repeat(variable)))
    if all(part == 0.0 for part in inner):
        return 0.0
    if name == "+":
        return _sum(*inner)
    if name == "where":
        return node("where", operands[0], *inner[1:])
    if name in _DERIVATIVES:
        return _product(_DERIVATIVES[name](operands[0]), inner[0])
    return _by_halves(name, list(zip(operands, inner, strict=True)))[1]


def _without_root(tree: tuple[Tree, ...]) -> tuple[str, *tuple[Tree, ...]]:
    """Rewrite sqrt(s)**p as s**(p/2), whose derivative can be finite at s = 0."""
    match tree:
        case ("**", ("sqrt", square), float(exponent)):
            return "**", square, exponent / 2
        case ("**", ("hypot", *sides), float(exponent)):
            return "**", _squares(*sides), exponent / 2
    return str(tree[0]), *tree[1:]


def _by_halves(name: str, pairs: Sequence[_Pair]) -> _Pair:
    """An operation on many operands, and its derivative, by recursive halving: depth log n."""
    if len(pairs) == 1:
        return pairs[0]
    middle = len(pairs) // 2
    (u, du), (v, dv) = _by_halves(name, pairs[:middle]), _by_halves(name, pairs[middle:])
    return node(name, *(operand for operand, _ in pairs)), _of_two(name, u, du, v, dv)


def _of_two(name: str, u: Tree, du: Tree, v: Tree, dv: Tree) -> Tree:
    """The derivative of name(u, v), given du and dv."""
    match name:
        case "*":
            return _sum(_product(du, v), _product(u, dv))
        case "/":
            return node("/", _sum(du, _product(-1.0, node("/", u, v), dv)), v)
        case "**":
            by_base = _product(v, _power(u, _sum(v, -1.0)), du)
            return _sum(by_base, _product(_power(u, v), node("log", u), dv))
        case "atan2":
            return node("/", _sum(_product(du, v), _product(-1.0, u, dv)), _squares(u, v))
        case "hypot":
            return node("/", _sum(_product(u, du), _product(v, dv)), node("hypot", u, v))
    return node("where", node({"min": "<=", "max": ">="}[name], u, v), du, dv)


def _within_limits(tree: Tree) -> bool:
    level, room = [tree], limits.DERIVATIVE_TERMS
    for _ in range(limits.DERIVATIVE_DEPTH):
        branches = [part for part in level if isinstance(part, tuple)]
        if not branches:
            return True
        if (room := room - sum(len(branch) - 1 for branch in branches)) < 0:
            break
        level = [operand for branch in branches for operand in branch[1:]]
    return False
