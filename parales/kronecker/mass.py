"""The inverse of a Kronecker product of banded matrices, for each block of a stack."""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import NamedTuple

from parales.arrays import Array, Matrix
from parales.kronecker.layout import IndexMap, PaddedLayout
from parales.kronecker.routine import READY, Loop, Routine, Sweep
from parales.kronecker.solves import ColumnSolve, PlaneSolve, RowSolve
from parales.kronecker.substitution import Substitution


class Factor(NamedTuple):
    """A global matrix along one axis, its basis, and the sides whose end coefficient is given."""

    matrix: Matrix
    kind: int = 0
    fixed: tuple[int, ...] = ()


class MassSolve:
    """Solves (Mx ⊗ My ⊗ Mz) u = b by one banded solve along each axis.

    b holds each rank's own integrals, not yet summed across ranks. u comes with its halo, and is
    zero where it is fixed. Record `eliminate`, then `substitute` for each plane.
    """

    def __init__(self, layout: PaddedLayout, factors: Sequence[Sequence[Factor]]) -> None:
        """`factors` is [block][axis of the space]."""
        self._layout, self._factors = layout, factors
        for axis in range(3):
            self._factorise(axis)

    def with_factors(self, factors: Sequence[Sequence[Factor]], axes: Iterable[int]) -> "MassSolve":
        """A solve whose factors differ along some axes of the space. It shares the others' work."""
        other = copy(self)
        other._factors = factors
        for axis in axes:
            other._factorise(axis + self._layout.shift)
        return other

    def _factorise(self, axis: int) -> None:
        layout = self._layout
        absent = [Factor(matrix) for matrix in layout.three([])]
        solves = self._substitutions(axis, [[*absent, *own][axis] for own in self._factors])
        line = IndexMap.of(layout.segments[axis]).line
        if axis == 0:
            self._planes = PlaneSolve(layout, line, solves, "mass")
        elif axis == 1:
            self._rows = RowSolve(layout, line, solves, "mass")
        else:
            self._columns = [ColumnSolve(layout, solve, "mass") for solve in solves]

    def _substitutions(self, axis: int, factors: Sequence[Factor]) -> list[Substitution]:
        layout, segment = self._layout, self._layout.segments[axis]
        descending = segment is not None and segment.at_face == (False, True)
        keys = [(id(matrix), kind, fixed) for matrix, kind, fixed in factors]
        made: dict[object, Substitution] = {}  # blocks often share a factor
        for key, (matrix, kind, fixed) in zip(keys, factors, strict=True):
            if key not in made:
                index_map = IndexMap.of(segment, kind, fixed)
                made[key] = Substitution(matrix, index_map, layout.dtype, descending=descending)
        return [made[key] for key in keys]

    def eliminate(self, routine: Routine, stack: Array, ready: Sweep = READY) -> None:
        """Solve along the last two axes, and eliminate along the first, in place."""
        layout = self._layout

        def along_z(routine: Routine, plane: int) -> None:
            for solve, block in zip(self._columns, stack, strict=True):
                solve.record(routine, block[plane])
            self._rows.forward(routine, stack[:, plane], plane)

        def along_y(routine: Routine, plane: int) -> None:
            self._rows.backward(routine, stack[:, plane], plane)

        begun = Loop(layout, layout.planes, along_z).sweep(routine, ready)
        if self._rows.split:
            begun.finish()
            self._rows.start(routine)
            self._rows.join(routine)
        solved = Loop(layout, layout.planes, along_y).sweep(routine, begun)
        self._planes.eliminate(routine, stack, stack, solved)
        self._planes.join(routine)

    def substitute(self, routine: Routine, stack: Array, plane: int, block: int) -> Array:
        """One plane of u. Ask in the reverse of `layout.order`, and use each plane at once."""
        return self._planes.substitute(routine, stack, plane, block)
