"""Expressions at a point, as a graph in which equal subexpressions are one object.

Vectors and matrices are NumPy arrays of expressions, so `@`, `.T` and `numpy.cross` work on them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

import numpy as np

from parales.formula.callables import Call
from parales.formula.formula import formula_of
from parales.formula.tree import OPERATIONS, Tree

#: What an expression depends on, as bits. Bit a stands for axis a.
SPACE, PARAMETERS, FIELDS, TESTS = 0b111, 0b1000, 0b10000, 0b100000

Operand: TypeAlias = "Expression | float"


_Method = Callable[["Expression", Operand], "Expression"]


def _operator(build: Callable[["Expression", "Expression"], "Expression"]) -> _Method:
    def method(self: "Expression", other: Any) -> Any:
        return NotImplemented if isinstance(other, np.ndarray) else build(self, expression(other))

    return method


class Expression:
    """An `operation` on `operands`, or a leaf for its `value`. Use `apply` or `leaf`."""

    __slots__ = ("__weakref__", "depends", "operands", "operation", "value")

    def __init__(
        self, operation: str, operands: tuple["Expression", ...], value: Any, depends: int
    ) -> None:
        self.operation, self.operands = operation, operands
        self.value, self.depends = value, depends

    def __repr__(self) -> str:
        return f"{self.operation}({len(self.operands) or self.value})"

    __add__ = _operator(lambda a, b: apply("+", a, b))
    __radd__ = _operator(lambda a, b: apply("+", b, a))
    __sub__ = _operator(lambda a, b: a + -b)
    __rsub__ = _operator(lambda a, b: b + -a)
    __mul__ = _operator(lambda a, b: apply("*", a, b))
    __rmul__ = _operator(lambda a, b: apply("*", b, a))
    __truediv__ = _operator(lambda a, b: apply("/", a, b))
    __rtruediv__ = _operator(lambda a, b: apply("/", b, a))
    __pow__ = _operator(lambda a, b: apply("**", a, b))
    __lt__ = _operator(lambda a, b: apply("<", a, b))
    __gt__ = _operator(lambda a, b: apply(">", a, b))

    def __neg__(self) -> "Expression":
        return apply("-", self)

    def __abs__(self) -> "Expression":
        return apply("abs", self)


class Parameter:
    """A number that may change between evaluations, such as the time."""

    def __init__(self, value: float = 0.0) -> None:
        self.value = value
        self.symbol = leaf("parameter", self, PARAMETERS)


_known: "WeakValueDictionary[Any, Expression]" = WeakValueDictionary()


def _node(operation: str, operands: tuple[Expression, ...], value: Any, depends: int) -> Expression:
    # The key holds identities, which keeps no operand and no parameter alive.
    label = id(value) if operation in ("parameter", "call") else value
    key = operation, label, depends, *map(id, operands)
    if (found := _known.get(key)) is None:
        for operand in operands:
            depends |= operand.depends
        found = _known[key] = Expression(operation, operands, value, depends)
    return found


def leaf(kind: str, value: Any, depends: int) -> Expression:
    return _node(kind, (), value, depends)


def expression(operand: Operand) -> Expression:
    return operand if isinstance(operand, Expression) else leaf("constant", float(operand), 0)


ZERO, ONE = expression(0), expression(1)


def is_constant(node: Expression) -> bool:
    return node.operation == "constant"


def apply(operation: str, *arguments: Operand) -> Expression:
    """Any operation or function that formulas have, with constants folded."""
    operands = tuple(map(expression, arguments))
    if all(map(is_constant, operands)):
        with np.errstate(all="ignore"):
            return expression(OPERATIONS[operation](*(operand.value for operand in operands)))
    if len(operands) > 2 and operation != "where":
        return reduce(lambda a, b: apply(operation, a, b), operands)
    return _simplified(operation, *operands) or _node(operation, operands, None, 0)


def _simplified(operation: str, a: Expression, *rest: Expression) -> Expression | None:
    b = rest[0] if rest else a
    match operation:
        case "+" if ZERO in (a, b):
            return a if b is ZERO else b
        case "-" if a.operation == "-":
            return a.operands[0]
        case "*" if is_constant(b):
            return apply("*", b, a)
        case "*" if is_constant(a):
            if b.operation == "*" and is_constant(b.operands[0]):
                return apply("*", a.value * b.operands[0].value, b.operands[1])
            if b.operation == "-":
                return apply("*", -a.value, b.operands[0])
            return {0: ZERO, 1: b, -1: -b}.get(a.value)
        case "/" if a is ZERO or (is_constant(b) and b is not ZERO):
            return ZERO if a is ZERO else apply("*", 1 / b.value, a)
        case "**" if is_constant(b) and abs(b.value) <= 8 and (2 * b.value).is_integer():
            whole, half = divmod(abs(b.value), 1)
            factors = [*[a] * int(whole), *[apply("sqrt", a)] * bool(half)]
            power = reduce(Expression.__mul__, factors, ONE)
            return power if b.value >= 0 else apply("/", 1, power)
        case "where" if is_constant(a) or b is rest[1]:
            return rest[1] if a is ZERO else b
        case "hypot":
            return apply("sqrt", a * a + b * b)
    return None


def total(entries: Any) -> Expression:
    return sum(np.ravel(entries).tolist(), ZERO)


def dot(a: Any, b: Any) -> Expression:
    """a·b of vectors, or a : b of matrices."""
    return total(np.multiply(a, b))


def norm(a: Any) -> Expression:
    return apply("sqrt", dot(a, a))


def from_tree(tree: Tree, variables: Mapping[str, Expression]) -> Expression:
    """A formula's tree, with expressions in the place of its variables."""
    if isinstance(tree, float):
        return expression(tree)
    if isinstance(tree, str):
        return variables[tree]
    if isinstance(tree, Call):
        formula = formula_of(tree, tree.mark)
        return call(formula, [variables[name] for name in sorted(formula.variables)])
    return apply(tree[0], *(from_tree(operand, variables) for operand in tree[1:]))


def call(formula: Any, operands: Sequence[Expression]) -> Expression:
    """A formula that only Python can evaluate, on its variables in alphabetical order."""
    return _node("call", tuple(operands), formula, 0) if operands else expression(formula())


def in_order(
    roots: Iterable[Expression],
    operands: Callable[[Expression], Sequence[Expression]] = lambda node: node.operands,
) -> list[Expression]:
    """Every node under the roots, once, and after its operands."""
    done: dict[Expression, None] = {}
    waiting = [(root, False) for root in roots][::-1]
    while waiting:
        node, expanded = waiting.pop()
        if expanded:
            done[node] = None
        elif node not in done:
            waiting += [(node, True), *((operand, False) for operand in operands(node)[::-1])]
    return list(done)


def leaves(roots: Iterable[Expression], kind: str) -> list[Expression]:
    return [node for node in in_order(roots) if node.operation == kind]


def substitute(root: Expression, replace: Callable[[Expression], Expression]) -> Expression:
    """`root`, with `replace(leaf)` in the place of each leaf."""
    new: dict[Expression, Expression] = {}
    for node in in_order([root]):
        operands = [new[operand] for operand in node.operands]
        if node.operation == "call":
            new[node] = call(node.value, operands)
        else:
            new[node] = apply(node.operation, *operands) if operands else replace(node)
    return new[root]


def evaluate(
    nodes: Sequence[Expression],
    value_of: Callable[[Expression], Any] | None = None,
    known: Mapping[Expression, Any] | None = None,
) -> dict[Expression, Any]:
    """The values of `nodes`, which are in order, by NumPy. `value_of` gives fields and data."""
    values = dict(known or {})
    with np.errstate(all="ignore"):  # the branch that where() drops may be anything
        for node in nodes:
            if node in values:
                continue
            operands = [values[operand] for operand in node.operands]
            if node.operation == "call":
                names = sorted(node.value.variables)
                values[node] = node.value(**dict(zip(names, operands, strict=True)))
            elif operands:
                values[node] = OPERATIONS[node.operation](*operands)
            elif node.depends & ~PARAMETERS and value_of:
                values[node] = value_of(node)
            else:
                values[node] = node.value if is_constant(node) else node.value.value
    return values


def number(root: Expression) -> float:
    """The present value of an expression that depends on parameters alone."""
    return float(root.value if is_constant(root) else evaluate(in_order([root]))[root])
