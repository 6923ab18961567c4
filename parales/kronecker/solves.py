"""Banded solves on blocks, one class for each of the layout's axes."""

from collections.abc import Sequence

import numpy as np

from parales._kernels.vector import Program
from parales.arrays import Array
from parales.kronecker.interface import InterfaceSystem
from parales.kronecker.layout import PaddedLayout, across
from parales.kronecker.programs import Instruction, instructions, rows
from parales.kronecker.routine import Routine, Sweep
from parales.kronecker.substitution import SOURCE, SUMS, VALUES, Substitution
from parales.parallel.communicator import Communicator


class PlaneSolve:
    """Along the first axis. Elimination follows the layout's order, and substitution returns."""

    def __init__(
        self, layout: PaddedLayout, line: Communicator, solves: Sequence[Substitution], kernel: str
    ) -> None:
        self._layout, self._solves, self._kernel = layout, solves, kernel
        size = layout.rows * layout.width
        self._interface = InterfaceSystem(layout, line, solves, size)
        # A plane of the solution is needed for as long as the band reaches it.
        self._rings = [
            layout.zeros(min(layout.planes, layout.space.degree + 2), size) for _ in solves
        ]
        self._zero = layout.scratch("zero")
        self._forward = [self._by_plane(solve.forward) for solve in solves]
        self._backward = [self._by_plane(solve.backward) for solve in solves]
        self._sums = [Program(solve.sums, layout.dtype) for solve in solves]

    def _by_plane(self, steps: Sequence[Instruction]) -> dict[int, Program]:
        return {step[0][0][1]: Program([step], self._layout.dtype) for step in steps}

    def _operands(self, sources: Array, works: Array) -> list[tuple[Array, ...]]:
        parts = self._rings, self._interface.sums, self._interface.values
        return list(zip(map(across, sources), map(across, works), *parts, strict=True))

    def eliminate(self, routine: Routine, sources: Array, works: Array, ready: Sweep) -> None:
        operands = self._operands(sources, works)
        for plane in self._layout.order:
            ready.reach([plane])
            for programs, arrays in zip(self._forward, operands, strict=True):
                if program := programs.get(plane):
                    ready.reach(at for of, at in program.instructions[0][1] if of == SOURCE)
                    routine.tape(self._kernel).combine(program, *arrays)
        for program, arrays in zip(self._sums, operands, strict=True):
            routine.tape(self._kernel).combine(program, *arrays)
        self._interface.solve(routine, self._kernel)

    def substitute(self, routine: Routine, works: Array, plane: int, which: int) -> Array:
        """One plane of one solution, valid until the next few are asked for."""
        values, ring = self._interface.values[which], self._rings[which]
        if program := self._backward[which].get(plane):
            work = across(works[which])
            routine.tape(self._kernel).combine(program, work, work, ring, values, values)
            return np.reshape(ring[plane % len(ring)], self._zero.shape)
        row = self._solves[which].seam_row(plane)
        return self._zero if row is None else values[row].reshape(self._zero.shape)


class InPlaceSolve:
    """Down the columns of a 2-D array, in place: `forward`, the interface system, `backward`."""

    def __init__(self, layout: PaddedLayout, solve: Substitution, kernel: str) -> None:
        self._layout, self._kernel = layout, kernel
        self._step, self._sweeps = solve.step, solve.sweeps
        self._sums, self._inserts = (Program(s, layout.dtype) for s in (solve.sums, solve.inserts))
        self.seam_rows = len(solve.shared[0])
        self._shared = Program([], layout.dtype)
        if len(solve.shared) == 1:
            seam = rows(VALUES, range(self.seam_rows)), rows(SUMS, range(self.seam_rows))
            self._shared = Program(instructions(*seam, solve.shared_inverse, 4), layout.dtype)

    def forward(self, routine: Routine, plane: Array, sums: Array, values: Array) -> None:
        tape = routine.tape(self._kernel)
        tape.sweep(plane[:: self._step], self._sweeps[0])
        tape.combine(self._sums, plane, plane, plane, sums, values)
        tape.combine(self._shared, plane, plane, plane, sums, values)

    def backward(self, routine: Routine, plane: Array, sums: Array, values: Array) -> None:
        tape = routine.tape(self._kernel)
        tape.combine(self._inserts, plane, plane, plane, sums, values)
        tape.sweep(plane[:: -self._step], self._sweeps[1])

    def record(self, routine: Routine, plane: Array) -> None:
        """The whole solve, for an axis that is not split."""
        shape = self.seam_rows, plane.shape[1]
        seam = self._layout.scratch("sums", *shape), self._layout.scratch("values", *shape)
        self.forward(routine, plane, *seam)
        self.backward(routine, plane, *seam)


class RowSolve:
    """Along the second axis, in place. If that is split, all planes wait for one exchange."""

    def __init__(
        self, layout: PaddedLayout, line: Communicator, solves: Sequence[Substitution], kernel: str
    ) -> None:
        self._layout, self._kernel = layout, kernel
        self._solves = [InPlaceSolve(layout, solve, kernel) for solve in solves]
        self.split = line.size > 1
        if self.split:
            self._interface = InterfaceSystem(layout, line, solves, layout.planes * layout.width)

    def record(self, routine: Routine, stack: Array, ready: Sweep) -> Sweep:
        """Unless the axis is split, `stack` may have a single plane, which each one reuses."""
        order = self._layout.order

        def run(plane: int, forward: bool = True, backward: bool = True) -> None:
            ready.reach([plane])
            for which, solve in enumerate(self._solves):
                operands = stack[which, plane % stack.shape[1]], *self._seam_rows(which, plane)
                if forward:
                    solve.forward(routine, *operands)
                if backward:
                    solve.backward(routine, *operands)

        if not self.split:
            return Sweep(order, run)
        for plane in order:
            run(plane, backward=False)
        self._interface.solve(routine, self._kernel)
        return Sweep(order, lambda plane: run(plane, forward=False))

    def _seam_rows(self, which: int, plane: int) -> tuple[Array, Array]:
        layout = self._layout
        if not self.split:
            count = self._solves[which].seam_rows
            return layout.scratch("sums", count), layout.scratch("values", count)
        columns = slice(plane * layout.width, (plane + 1) * layout.width)
        return self._interface.sums[which][:, columns], self._interface.values[which][:, columns]


class ColumnSolve:
    """Along the last axis, which is never split, on transposed strips."""

    def __init__(self, layout: PaddedLayout, solve: Substitution, kernel: str) -> None:
        self._solve, self._kernel = InPlaceSolve(layout, solve, kernel), kernel
        self._strips = [(strip, layout.transposed("work", strip)) for strip in layout.strips()]

    def record(self, routine: Routine, plane: Array) -> None:
        for strip, work in self._strips:
            routine.tape(self._kernel).transpose(work, plane[strip])
            self._solve.record(routine, work)
            routine.tape(self._kernel).transpose(plane[strip], work)
