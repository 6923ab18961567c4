"""The inverse of a Kronecker product of banded matrices, for each block of a stack."""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import NamedTuple

from parales._kernels.vector import Mix
from parales.arrays import Array, Matrix
from parales.kronecker.layout import IndexMap, PaddedLayout, across
from parales.kronecker.routine import READY, Loop, Routine, Sweep
from parales.kronecker.solves import LineSolve
from parales.kronecker.substitution import Substitution


class Factor(NamedTuple):
    """A global matrix along one axis, its basis, and the sides whose end coefficient is given."""

    matrix: Matrix
    kind: int = 0
    fixed: tuple[int, ...] = ()


class MassSolve:
    """Solves (Mx ⊗ My ⊗ Mz) u = b by one banded solve along each axis.

    b holds each rank's own integrals, not yet summed across ranks. u comes with its halo, and is
    zero where it is fixed. Record `begin`, and then `finish` as often as u is wanted.
    """

    def __init__(self, layout: PaddedLayout, factors: Sequence[Sequence[Factor]]) -> None:
        """`factors` is [block][axis of the space]."""
        self._layout = layout
        self._axes = [self._along(axis, factors) for axis in range(3)]

    def with_factors(self, factors: Sequence[Sequence[Factor]], axes: Iterable[int]) -> "MassSolve":
        """A solve whose factors differ along some axes of the space. It shares the others' work."""
        other = copy(self)
        other._axes = list(self._axes)
        for axis in (axis + self._layout.shift for axis in axes):
            other._axes[axis] = self._along(axis, factors)
        return other

    def _along(self, axis: int, factors: Sequence[Sequence[Factor]]) -> LineSolve:
        layout, segment = self._layout, self._layout.segments[axis]
        absent = [Factor(matrix) for matrix in layout.three([])]
        along = [[*absent, *own][axis] for own in factors]
        keys = [(id(matrix), kind, fixed) for matrix, kind, fixed in along]
        made = {  # blocks often share a factor
            key: Substitution(matrix, IndexMap.of(segment, kind, fixed), layout.dtype)
            for key, (matrix, kind, fixed) in dict(zip(keys, along, strict=True)).items()
        }
        lines = layout.width * (layout.planes if axis else layout.rows)
        kernel, line = "mass" if axis else "update", segment.line if segment else None
        return LineSolve(layout, [made[key] for key in keys], kernel, line, lines)

    def begin(self, routine: Routine, stack: Array, ready: Sweep = READY) -> None:
        """Solve along the last two axes in place, and find the first axis's shared unknowns."""
        layout, (x, y, z) = self._layout, self._axes

        def along_z(routine: Routine, plane: int) -> None:
            for block, values in enumerate(stack[:, plane]):
                for strip in layout.strips():
                    work = layout.transposed("a", strip)
                    routine.tape("mass").transpose(work, values[strip])
                    z.solve(routine, block, work, work)
                    routine.tape("mass").transpose(values[strip], work)
                y.add_sums(routine, block, values, layout.lines_of(plane))
                if not y.split:
                    y.solve(routine, block, values, values)

        def along_y(routine: Routine, plane: int) -> None:
            for block, values in enumerate(stack[:, plane]):
                y.solve(routine, block, values, values, lines=layout.lines_of(plane))

        Loop(layout, layout.planes, along_z).sweep(routine, ready).finish()
        if y.split:
            y.start(routine)
            y.join(routine)
            Loop(layout, layout.planes, along_y).record_all(routine)
        for block, values in enumerate(stack):
            x.add_sums(routine, block, across(values))
        x.start(routine)
        x.join(routine)

    def finish(self, routine: Routine, stack: Array, target: Array, mix: Mix | None = None) -> None:
        """Put u in the stack `target`, or in a `mix` whose origin that is. `stack` is kept."""
        for block, (values, solution) in enumerate(zip(stack, target, strict=True)):
            self._axes[0].solve(routine, block, across(solution), across(values), mix)
