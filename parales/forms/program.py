"""Expressions, compiled for the interpreter in cython_kernels/assembly/program.hpp."""

from collections import Counter
from collections.abc import Callable, Sequence

from parales._kernels.assembly import OPERATIONS
from parales.forms.expression import Expression, in_order

Lowered = tuple[str, tuple[Expression, ...]]


class CompiledExpressions:
    """Instructions (operation, target, a, b, c) on `size` numbered rows of points.

    The caller fills the rows of `inputs`: the nodes that pass `is_input`, and any whose operation
    the interpreter lacks. Afterwards `rows[root]` holds each root.
    """

    def __init__(self, roots: Sequence[Expression], is_input: Callable[[Expression], bool]) -> None:
        def operands(node: Expression) -> tuple[Expression, ...]:
            return () if is_input(node) or node.operation not in OPERATIONS else node.operands

        nodes = in_order(roots, operands)
        uses = Counter([*roots, *(operand for node in nodes for operand in operands(node))])
        lowered = {
            node: _fused(node, lambda part: uses[part] == 1 and bool(operands(part)))
            for node in nodes
            if operands(node)
        }
        nodes = in_order(roots, lambda node: lowered[node][1] if node in lowered else ())
        self.inputs = [node for node in nodes if node not in lowered]
        self.rows = {node: row for row, node in enumerate(self.inputs)}
        self.size = len(self.inputs)
        self.instructions: list[tuple[int, ...]] = []
        self._allocate({node: lowered[node] for node in nodes if node in lowered}, roots)

    def _allocate(self, steps: dict[Expression, Lowered], roots: Sequence[Expression]) -> None:
        """A row is used again once its value is dead, which keeps the rows in cache."""
        pending = Counter([*roots, *(part for _, parts in steps.values() for part in parts)])
        free: list[int] = []
        for node, (operation, parts) in steps.items():
            for part in parts:
                pending[part] -= 1
                if not pending[part] and part in steps:
                    free.append(self.rows[part])
            self.rows[node] = free.pop() if free else self.size
            self.size = max(self.size, self.rows[node] + 1)
            sources = [self.rows[part] for part in (*parts, *parts, *parts)[:3]]
            self.instructions.append((OPERATIONS[operation], self.rows[node], *sources))


def _fused(node: Expression, absorbable: Callable[[Expression], bool]) -> Lowered:
    """A sum takes in a product or a negation that nothing else uses."""
    if node.operation == "+":
        for other, part in (node.operands, node.operands[::-1]):
            if part.operation == "*" and absorbable(part):
                return "multiply_add", (*part.operands, other)
            if part.operation == "-" and absorbable(part):
                negated = part.operands[0]
                if negated.operation == "*" and absorbable(negated):
                    return "multiply_subtract", (*negated.operands, other)
                return "subtract", (other, negated)
    return node.operation, node.operands
