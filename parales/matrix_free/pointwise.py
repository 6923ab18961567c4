"""Recording pointwise integrals. A vector kernel takes those with two Gauss points at k = 1."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from parales._kernels.vector import Integrand
from parales.arrays import Array
from parales.forms import ELEMENTS, Blocks
from parales.forms.integral import Integral
from parales.kronecker import PaddedLayout, Routine
from parales.matrix_free.tables import ElementTables
from parales.splines import gauss_rule

_POINTS = 8
_ROWS_BYTES = 32_000  # so that they stay in the nearest cache
_SHORTEST_RUN, _LONGEST_RUN = 4, 16


def _suits_the_vector_kernel(integral: Integral) -> bool:
    grid, jets = integral.grid, (*integral.plan.inputs, *integral.plan.outputs)
    return (
        (grid.space.degree, grid.place, grid.order) == (1, ELEMENTS, (0, 1, 2))
        and np.array_equal(grid.axes[0].fractions, gauss_rule(2)[0])
        and all(isinstance(jet.field, int) for jet in jets)
        and all(jet.part in ("value", "derivative") for jet in jets)
    )


def _integrand(integral: Integral, layout: PaddedLayout) -> Integrand:
    plan = integral.plan
    inputs, outputs = (
        [(row, jet.field, jet.axis if jet.part == "derivative" else -1) for jet, row in own.items()]
        for own in (plan.inputs, plan.outputs)
    )
    data = []
    for row, array in plan.data:  # along each axis, they are [point][element]
        steps = [stride // array.itemsize for stride in array.strides]
        strides = [
            (step, step * length // 2) if length > 1 else (0, 0)
            for step, length in zip(steps, array.shape, strict=True)
        ]
        data.append((row, array, strides))
    width = _POINTS * layout.lanes
    run = _ROWS_BYTES // (plan.program.size * width * layout.dtype.itemsize)
    run = min(max(run, _SHORTEST_RUN), _LONGEST_RUN)
    workspace = layout.scratch("pointwise", plan.program.size, run * width)
    instructions = plan.program.instructions
    return Integrand(inputs, outputs, data, instructions, plan.reductions, workspace, layout.lanes)


class PointwiseIntegrals:
    """Integrals whose unknowns are the blocks of the stack `state`."""

    def __init__(self, layout: PaddedLayout, state: Array) -> None:
        self._layout, self._state = layout, state

    @cached_property
    def _tables(self) -> ElementTables:
        return ElementTables(self._layout, 2, np.zeros(3))

    def recorder(self, integral: Integral, loads: Array) -> Callable[[Routine, int], None]:
        """Records the integral over one layer of elements, which adds to the stack `loads`."""
        layout = self._layout
        integrand = _integrand(integral, layout) if _suits_the_vector_kernel(integral) else None
        integral.bind(layout.blocks(self._state), layout.blocks(loads))

        def record(routine: Routine, layer: int) -> None:
            if integrand:
                operands = self._tables, layer, self._state, loads, integral.totals
                routine.tape("pointwise").pointwise(integrand, *operands)
            elif cells := self._cells_in(integral, layer):
                add = partial(integral.kernel.add_vector, cells.start, cells.stop)
                routine.call("pointwise", add)

        return record

    def measuring(self, integral: Integral) -> Callable[[Blocks], Array]:
        """Finds an integral's reductions, as calling it does."""
        if not _suits_the_vector_kernel(integral):
            return integral
        routine, record = Routine(self._layout), self.recorder(integral, self._state)
        for layer in range(len(self._tables.x)):
            record(routine, layer)

        def reductions(_: Blocks) -> Array:
            integral.begin()
            routine()
            return integral.totals[:-1]

        return reductions

    def _cells_in(self, integral: Integral, layer: int) -> range:
        """The integral's outer cells that lie in a layer. In 2-D, all do."""
        cells, segment = range(integral.grid.rules[0].cells), self._layout.segments[0]
        if segment is None:
            return cells
        cell = segment.elements[layer] - integral.grid.elements[0].start
        return cells[cell : cell + 1] if cell >= 0 else range(0)
