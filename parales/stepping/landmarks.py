"""What a formula's tree tells of its course in time, which samples alone could miss."""

from collections.abc import Iterator
from itertools import combinations, count
from math import pi
from typing import NamedTuple

from parales.formula.derivative import differentiate
from parales.formula.tree import COMPARISONS, Tree, variables_of, walk

_PERIODIC = ("sin", "cos", "tan")


class Guide(NamedTuple):
    """A function of time. A pulse may be centred on its zeros, or a switch lie there."""

    tree: Tree
    switches: bool


def without_shapes(tree: Tree) -> Tree:
    """The formula with a number near 1 for each factor that does not depend on time.

    So f(x) g(t) needs no sample that happens to lie where f is large. The numbers differ, which
    keeps x g(t) - y g(t) from cancelling.
    """
    weights = (1 + 0.618 * n % 1 for n in count())

    def visit(part: Tree) -> Tree:
        if "t" not in (variables := variables_of(part)):
            return next(weights) if variables else part
        match part:
            case ("+" | "-" | "*" | "/" as operation, *operands):
                divides_by_time = operation == "/" and "t" in variables_of(operands[1])
                kept = operands[1:] if divides_by_time else []
                return (operation, *map(visit, operands[: len(operands) - len(kept)]), *kept)
            case ("where", condition, first, second) if "t" not in variables_of(condition):
                return ("+", visit(first), ("*", next(weights) + 1, visit(second)))
        return part

    return visit(tree)


def guides(tree: Tree, nested: bool = False) -> Iterator[Guide]:
    """Innermost first. `nested` says that the tree is within some nonlinear operation."""
    if not isinstance(tree, tuple) or "t" not in variables_of(tree):
        return
    operation, *operands = tree
    linear = operation in ("+", "-", "*") or (operation == "/" and isinstance(operands[1], float))
    for operand in operands:
        yield from guides(operand, nested or not (linear or operation in _PERIODIC))
    found = []
    if operation in (*COMPARISONS, "min", "max"):
        found = [Guide(("+", a, ("-", b)), True) for a, b in combinations(operands, 2)]
    elif operation in ("abs", "sign"):
        found = [Guide(operands[0], True)]
    elif operation in ("floor", "ceil"):
        found = [Guide(("sin", ("*", pi, operands[0])), True)]
    elif nested and operation in _PERIODIC:  # its zeros and its peaks
        found = [Guide(("sin", ("*", 2.0, operands[0])), False)]
    elif nested and operation == "+":
        found = [Guide(tree, False)]
    yield from (guide for guide in found if variables_of(guide.tree) == {"t"})


def travelling(tree: Tree) -> Iterator[tuple[Tree, dict[str, float]]]:
    """Each k·x + g(t) on which a front or a spot may ride, with k by the name of its axis."""
    if not isinstance(tree, tuple) or tree[0] in _PERIODIC:
        return
    if tree[0] in COMPARISONS:
        tree = ("+", tree[1], ("-", tree[2]))
    variables = variables_of(tree)
    plain = all(isinstance(part, float | str | tuple) for part in walk(tree))
    if tree[0] == "+" and plain and {"t"} < variables <= set("xyzt"):
        slopes = {name: differentiate(tree, name, "") for name in sorted(variables - {"t"})}
        constant = {name: slope for name, slope in slopes.items() if isinstance(slope, float)}
        if len(constant) == len(slopes) and any(constant.values()):
            yield tree, constant
            return
    for operand in tree[1:]:
        yield from travelling(operand)
