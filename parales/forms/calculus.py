"""Derivatives of expressions, and their separation into functions of time and of position."""

from collections.abc import Callable, Sequence

from parales.forms.expression import (
    FIELDS,
    ONE,
    PARAMETERS,
    SPACE,
    TESTS,
    ZERO,
    Expression,
    apply,
    call,
    from_tree,
    in_order,
)
from parales.formula.derivative import differentiate

#: Σ g(t) c(x) s, as {(g, s): c}, where s is one value or derivative of a field, or ONE.
Separated = dict[tuple[Expression, Expression], Expression]
_MOST_PRODUCTS = 8


def _partial(node: Expression, index: int) -> Expression:
    """The derivative of a node with respect to one of its operands."""
    match node.operation:
        case "+":
            return ONE
        case "*":
            return node.operands[1 - index]
        case "sqrt":  # taken as zero at zero: the kink of a speed always meets a vanishing factor
            return apply("where", node > 0, 0.5 / node, 0)
        case "call":
            names = sorted(node.value.variables)
            return call(node.value.derivative(names[index]), node.operands)
    names = list("abc"[: len(node.operands)])
    tree = differentiate((node.operation, *names), names[index], node.operation)
    return from_tree(tree, dict(zip(names, node.operands, strict=True)))


def derivatives(
    roots: Sequence[Expression], of_leaf: Callable[[Expression], Expression]
) -> list[Expression]:
    """The derivative of each root in one direction, given that of each leaf (forward mode)."""
    found: dict[Expression, Expression] = {}
    for node in in_order(roots):
        inner = [found[operand] for operand in node.operands]
        if not inner:
            found[node] = of_leaf(node)
        elif node.operation == "where":
            found[node] = apply("where", node.operands[0], *inner[1:])
        else:
            chain = (_partial(node, i) * part for i, part in enumerate(inner) if part is not ZERO)
            found[node] = sum(chain, ZERO)
    return [found[root] for root in roots]


def partials(roots: Sequence[Expression], variable: Expression) -> list[Expression]:
    return derivatives(roots, lambda leaf: ONE if leaf is variable else ZERO)


def coefficients_of_tests(form: Expression) -> dict[Expression, Expression]:
    """What multiplies each test value or derivative in a form (reverse mode)."""

    def with_tests(node: Expression) -> list[Expression]:
        return [operand for operand in node.operands if operand.depends & TESTS]

    if form is not ZERO and not form.depends & TESTS:
        raise TypeError("a form must be linear in the test functions")
    adjoints = {form: ONE}
    for node in reversed(in_order([form], with_tests)):
        for index, operand in enumerate(node.operands):
            if operand.depends & TESTS:
                share = adjoints[node] * _partial(node, index)
                if share.depends & TESTS:
                    raise TypeError("a form must be linear in the test functions")
                adjoints[operand] = adjoints.get(operand, ZERO) + share
    return {node: c for node, c in adjoints.items() if node.operation == "test" and c is not ZERO}


def separate(root: Expression) -> Separated | None:
    """`root` as a short sum of products, each at most linear in the fields; None if it is not."""

    def is_pure(node: Expression) -> bool:
        return not node.depends & ~SPACE or node.depends == PARAMETERS or not node.operands

    found: dict[Expression, Separated] = {}
    for node in in_order([root], lambda node: () if is_pure(node) else node.operands):
        products = _factor(node) if is_pure(node) else _expand(node, found)
        if products is None or len(products) > _MOST_PRODUCTS:
            return None
        total = found[node] = Separated()
        for key, coefficient in products:
            total[key] = total.get(key, ZERO) + coefficient
    return found[root]


_Products = list[tuple[tuple[Expression, Expression], Expression]]


def _factor(node: Expression) -> _Products:
    if node.depends & FIELDS:
        return [((ONE, node), ONE)]
    return [((node, ONE), ONE)] if node.depends == PARAMETERS else [((ONE, ONE), node)]


def _expand(node: Expression, found: dict[Expression, Separated]) -> _Products | None:
    first, *others = (list(found[operand].items()) for operand in node.operands)
    if node.operation == "+":
        return first + others[0]
    if node.operation == "-":
        return [(key, -coefficient) for key, coefficient in first]
    if node.operation == "/" and len(others[0]) == 1 and not node.operands[1].depends & FIELDS:
        (time, _), space = others[0][0]
        return [((g / time, s), c / space) for (g, s), c in first]
    if node.operation == "*" and not all(operand.depends & FIELDS for operand in node.operands):
        return [((g * h, s * r), c * d) for (g, s), c in first for (h, r), d in others[0]]
    return None
