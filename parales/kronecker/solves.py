"""Banded solves on blocks, along each of the layout's axes."""

from collections.abc import Sequence

from parales._kernels.vector import Mix
from parales.arrays import Array
from parales.kronecker.interface import InterfaceSystem
from parales.kronecker.layout import PaddedLayout
from parales.kronecker.programs import sparse_program
from parales.kronecker.routine import Routine
from parales.kronecker.substitution import Substitution
from parales.parallel.communicator import Communicator

_ALL = slice(None)


class LineSolve:
    """Down the columns of arrays of [coefficient, line], with one solve for each block of a stack.

    If the axis is `split`, record `add_sums` for all lines, then `start`, any other work, and
    `join`. Those do nothing otherwise. Then record `solve` for each part of the lines.
    """

    def __init__(
        self,
        layout: PaddedLayout,
        solves: Sequence[Substitution],
        kernel: str,
        line: Communicator | None = None,
        lines: int = 0,
    ) -> None:
        """`line` holds the ranks along the axis, and `lines` counts the lines of a whole block."""
        self._layout, self._solves, self._kernel = layout, solves, kernel
        self._interface = None
        if line and line.size > 1:
            self._interface = InterfaceSystem(layout, line, solves, lines)
        self.split = self._interface is not None
        self._seams = {  # blocks often share a solve
            solve: sparse_program(
                layout, solve.sums if self.split else solve.shared_inverse @ solve.sums, height=4
            )
            for solve in dict.fromkeys(solves)
        }

    def add_sums(self, routine: Routine, block: int, source: Array, lines: slice = _ALL) -> None:
        if self._interface:
            sums = self._interface.sums[block][:, lines]
            routine.tape(self._kernel).combine(self._seams[self._solves[block]], sums, source)

    def start(self, routine: Routine) -> None:
        if self._interface:
            self._interface.start(routine, self._kernel)

    def join(self, routine: Routine) -> None:
        if self._interface:
            self._interface.finish(routine, self._kernel)

    def solve(
        self,
        routine: Routine,
        block: int,
        target: Array,
        source: Array,
        mix: Mix | None = None,
        lines: slice = _ALL,
    ) -> None:
        """The target may be the source, unless the solve has a `load`."""
        solve, tape, given = self._solves[block], routine.tape(self._kernel), None
        if self._interface:
            given = self._interface.values[block][:, lines]
        elif seam := len(solve.shared[0]):
            given = self._layout.scratch("seam", seam, source.shape[1])
            tape.combine(self._seams[solve], given, source)
        tape.solve(solve.tables, target, source, given, mix)


def subtracting(layout: PaddedLayout, rows: int) -> Mix:
    """Makes a solve of so many rows subtract its solution from its target."""
    anywhere = layout.scratch("a")
    mix = Mix(anywhere, [(anywhere, anywhere)], layout, rows)
    mix.weights[:] = -1, 1
    return mix
