"""Expressions on one grid of points, bound to the kernel of cython_kernels/assembly."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from parales._kernels.assembly import Kernel
from parales.arrays import Array, aligned_zeros
from parales.forms.domain import Domain
from parales.forms.expression import FIELDS, PARAMETERS, SPACE, Expression, evaluate, in_order
from parales.forms.grid import PointGrid
from parales.forms.point import Jet
from parales.forms.program import CompiledExpressions

Blocks = Sequence[Array] | Array


class Plan(NamedTuple):
    """What a kernel is to do. The numbers are rows of the program."""

    program: CompiledExpressions
    inputs: dict[Jet, int]
    outputs: dict[Jet, int]
    #: Arrays of [outer, middle, inner], which are broadcast along an axis of length one.
    data: list[tuple[int, Array]]
    #: Each with whether its maximum is wanted.
    reductions: list[tuple[int, bool]]


class Integral:
    """Tests each of `outputs`, reduces each of `reductions`, and assembles each of `partials`.

    A reduction is (expression, whether its maximum is wanted), and a partial derivative is keyed
    by (test, trial). NumPy evaluates the parts that do not depend on the fields and span at most
    two of x, y, z and t, since those are small arrays, and any part that the kernel cannot run.
    """

    def __init__(
        self,
        domain: Domain,
        grid: PointGrid,
        outputs: Mapping[Jet, Expression] | None = None,
        reductions: Sequence[tuple[Expression, bool]] = (),
        partials: Mapping[tuple[Jet, Jet], Expression] | None = None,
    ) -> None:
        self._domain, self.grid = domain, grid
        outputs, partials = outputs or {}, partials or {}
        self._spanned = sum(1 << axis for axis, line in enumerate(grid.lines) if len(line) > 1)
        roots = [*outputs.values(), *(root for root, _ in reductions), *partials.values()]
        program = CompiledExpressions(roots, self._is_small)
        rows = program.rows
        inputs = {node.value: rows[node] for node in program.inputs if node.operation == "trial"}
        spare = dict.fromkeys((jet for _, jet in partials if jet not in inputs), program.size)
        program.size += bool(spare)  # a linear form's Jacobian needs their tables, not their values
        inputs |= spare
        tests = {jet: rows[root] for jet, root in outputs.items()} | {j: 0 for j, _ in partials}

        given = [node for node in program.inputs if node.operation != "trial"]
        self._blocks: Blocks = []
        self._varying = {n: self._storage(n) for n in given if n.depends & (FIELDS | PARAMETERS)}
        self._to_refresh = in_order(self._varying, lambda n: n.operands * (n.depends > SPACE))
        steady = [node for node in (*given, *self._to_refresh) if node.depends <= SPACE]
        values = evaluate(in_order(steady), self._leaf)
        self._steady = {node: values[node] for node in self._to_refresh if node in values}
        data = {n: self._stored(n, values[n]) for n in given if n not in self._varying}
        data |= {node: grid.for_kernel(array) for node, array in self._varying.items()}

        fields = dict.fromkeys(jet.field for jet in (*inputs, *tests))
        self._others = [field for field in fields if not isinstance(field, int)]
        self._identity = np.array([-np.inf if maximum else 0 for _, maximum in reductions] + [0.0])
        self.totals = self._identity.copy()
        self.plan = Plan(
            program,
            inputs,
            tests,
            [(rows[node], array) for node, array in data.items()],
            [(rows[root], maximum) for root, maximum in reductions],
        )
        self.kernel = Kernel(
            grid.rules,
            program,
            [(row, *self._tables(jet)) for jet, row in inputs.items()],
            [(row, *self._tables(jet)) for jet, row in tests.items()],
            self.plan.data,
            self.plan.reductions,
            [(rows[d], [*tests].index(i), [*inputs].index(j)) for (i, j), d in partials.items()],
            self.totals,
        )

    def _is_small(self, node: Expression) -> bool:
        spans = node.depends & (self._spanned | PARAMETERS)
        return not node.depends & FIELDS and spans.bit_count() <= 2

    def _shape(self, node: Expression) -> list[int]:
        spans = SPACE if node.depends & FIELDS else node.depends
        return [len(line) if spans >> axis & 1 else 1 for axis, line in enumerate(self.grid.lines)]

    def _storage(self, node: Expression) -> Array:
        """With the axes of the space, but laid out in the kernel's order."""
        shape, order = self._shape(node), self.grid.order
        storage = aligned_zeros(tuple(shape[a] for a in order), self.grid.dtype)
        return storage.transpose(np.argsort(order))

    def _stored(self, node: Expression, values: Any) -> Array:
        storage = self._storage(node)
        storage[...] = values
        return self.grid.for_kernel(storage)

    def _tables(self, jet: Jet) -> tuple[int, Any]:
        """The number of a jet's block, and its table along each axis."""
        field, domain = jet.field, self._domain
        others = "cell" if jet.part == "cell" else "value"
        parts = [jet.part if axis == jet.axis else others for axis in range(domain.dimension)]
        if isinstance(field, int):
            return field, self.grid.tables(domain.kinds[field], parts)
        return len(domain.kinds) + self._others.index(field), self.grid.tables(field.kinds, parts)

    def _leaf(self, node: Expression) -> Any:
        if node.operation == "datum":
            return self.grid.datum(*node.value)
        field, part, axis = node.value
        if part not in ("value", "derivative"):
            raise TypeError(f"the kernel cannot evaluate this function of a field's {part}")
        if isinstance(field, int):
            field = self._domain.field(field, self._blocks[field])
        return field.on_grid(self.grid.lines, [int(a == axis) for a in range(3)])

    def bind(self, blocks: Blocks, loads: Blocks) -> None:
        """Name the unknowns' blocks to read, and their loads to add to."""
        self._blocks, others = blocks, [field.coefficients for field in self._others]
        unused = [self.grid.for_kernel(np.zeros((1,) * len(self.grid.order), self.grid.dtype))]
        views = (
            [*map(self.grid.for_kernel, own)] or unused * len(self._domain.kinds)
            for own in (blocks, loads)
        )
        self.kernel.bind(*([*own, *map(self.grid.for_kernel, others)] for own in views))

    def refresh(self) -> None:
        """Bring up to date the data that depend on parameters, or on the bound fields."""
        if self._varying:
            values = evaluate(self._to_refresh, self._leaf, self._steady)
            for node, array in self._varying.items():
                array[...] = values[node]

    def begin(self) -> None:
        """Before a kernel sweeps over all cells."""
        self.refresh()
        self.totals[:] = self._identity

    def __call__(self, blocks: Blocks, loads: Blocks | None = None) -> Array:
        """Add to `loads` over this rank's elements, and return the reductions."""
        if loads is not None or blocks is not self._blocks:
            self.bind(blocks, blocks if loads is None else loads)
        self.begin()
        self.kernel.add_vector(0, self.grid.rules[0].cells)
        return self.totals[:-1]
