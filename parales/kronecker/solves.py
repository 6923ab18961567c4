"""Banded solves on blocks, one class for each of the layout's axes."""

from collections.abc import Sequence

import numpy as np

from parales._kernels.vector import Program, Tape, addresses
from parales.arrays import Array
from parales.kronecker.interface import InterfaceSystem
from parales.kronecker.layout import PaddedLayout, across
from parales.kronecker.programs import instructions, rows
from parales.kronecker.routine import Routine, Sweep
from parales.kronecker.substitution import SOURCE, SUMS, VALUES, Substitution
from parales.parallel.communicator import Communicator


class PlaneSolve:
    """Along the first axis. Record `eliminate`, `join`, and then `substitute` for each plane.

    Elimination follows `layout.order`, and substitution goes the other way.
    """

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
        #: For each plane, the planes of the source that its elimination reads.
        self._needed = [[plane] for plane in range(layout.planes)]
        self._programs: dict[Substitution, tuple[Program, ...]] = {}
        for solve in dict.fromkeys(solves):  # blocks often share a solve
            parts = solve.forward, solve.sums, solve.backward
            self._programs[solve] = tuple(Program(steps, layout.dtype) for steps in parts)
            for [(_, plane)], sources, _ in solve.forward:
                self._needed[plane] += (at for operand, at in sources if operand == SOURCE)
        #: By the address of a stack of `works`, each block's calls of the substitution.
        self._backward: dict[int, list[Tape]] = {}

    def eliminate(self, routine: Routine, sources: Array, works: Array, ready: Sweep) -> None:
        """From the stack `sources` to `works`, which may be the same; then start the exchange."""
        parts = self._rings, self._interface.sums, self._interface.values
        operands = list(zip(map(across, sources), map(across, works), *parts, strict=True))
        forward, sums, backward = zip(*map(self._programs.get, self._solves), strict=True)
        calls = [self._calls(*pair) for pair in zip(forward, operands, strict=True)]
        for plane in self._layout.order:
            ready.reach(self._needed[plane])
            for solve, own in zip(self._solves, calls, strict=True):
                if (turn := solve.turns.get(plane)) is not None:
                    routine.append(own, turn)
        for program, arrays in zip(sums, operands, strict=True):
            routine.tape(self._kernel).combine(program, *arrays)
        self._interface.start(routine, self._kernel)
        if (address := addresses(works)[0]) not in self._backward:
            pairs = zip(backward, operands, strict=True)
            self._backward[address] = [self._calls(*pair) for pair in pairs]

    def _calls(self, program: Program, operands: Sequence[Array]) -> Tape:
        tape = Routine(self._layout).tape(self._kernel)
        tape.combine(program, *operands, apart=True)
        return tape

    def join(self, routine: Routine) -> None:
        """Wait for the other ranks' sums, and find the shared unknowns."""
        self._interface.finish(routine, self._kernel)

    def substitute(self, routine: Routine, works: Array, plane: int, which: int) -> Array:
        """One plane of one solution, valid until the next few are asked for."""
        solve, ring = self._solves[which], self._rings[which]
        if (turn := solve.turns.get(plane)) is not None:
            calls = self._backward[addresses(works)[0]][which]
            routine.append(calls, len(solve.turns) - 1 - turn)
            return np.asarray(ring[plane % len(ring)]).reshape(self._zero.shape)
        row, values = solve.seam_row(plane), self._interface.values[which]
        return self._zero if row is None else values[row].reshape(self._zero.shape)

    def subtract(self, routine: Routine, works: Array, target: Array) -> None:
        """The whole substitution for a single block, whose solution is subtracted from `target`."""
        for plane in reversed(self._layout.order):
            solution = self.substitute(routine, works, plane, 0)
            routine.sum(self._kernel, target[plane], (1.0, target[plane]), (-1.0, solution))


class InPlaceSolve:
    """Down the columns of a 2-D array `work`: `forward`, the interface system, `backward`.

    With a `source`, the right-hand side is the solve's `load` times that, and not `work` itself.
    With a `target`, the solution is subtracted from that, and not left in `work`.
    """

    def __init__(self, layout: PaddedLayout, solve: Substitution, kernel: str) -> None:
        self._layout, self._solve, self._kernel = layout, solve, kernel
        self._sums = Program(solve.seam_sums, layout.dtype)
        self._inserts = Program(solve.inserts, layout.dtype)
        self._seam_rows = len(solve.shared[0])
        if len(solve.shared) == 1:
            seam = rows(VALUES, range(self._seam_rows)), rows(SUMS, range(self._seam_rows))
            self._shared = Program(instructions(*seam, solve.shared_inverse, 4), layout.dtype)

    def forward(self, routine: Routine, work: Array, sums: Array, source: Array | None) -> None:
        tape, solve = routine.tape(self._kernel), self._solve
        if source is None:
            tape.sweep(work[:: solve.step], solve.sweeps[0])
        else:
            tape.sweep(work[:: solve.step], solve.sweeps[0], source[:: solve.step], *solve.taps)
        tape.combine(self._sums, work, work, work, sums)

    def backward(self, routine: Routine, work: Array, values: Array, target: Array | None) -> None:
        tape, step = routine.tape(self._kernel), -self._solve.step
        tape.combine(self._inserts, work, work, work, values, values)
        reduced = None if target is None else target[::step]
        tape.sweep(work[::step], self._solve.sweeps[1], target=reduced)

    def record(
        self,
        routine: Routine,
        work: Array,
        source: Array | None = None,
        target: Array | None = None,
    ) -> None:
        """The whole solve, for an axis that is not split."""
        sums = values = work
        if self._seam_rows:
            sums = self._layout.scratch("sums", self._seam_rows, work.shape[1])
            values = self._layout.scratch("values", self._seam_rows, work.shape[1])
        self.forward(routine, work, sums, source)
        routine.tape(self._kernel).combine(self._shared, work, work, work, sums, values)
        self.backward(routine, work, values, target)


class RowSolve:
    """Along the second axis, for each block of a stack.

    Record `forward` for every plane, `start`, `join`, and `backward` for every plane. If the axis
    is not split, `forward` does nothing, and each plane is solved at once by `backward`.
    """

    def __init__(
        self, layout: PaddedLayout, line: Communicator, solves: Sequence[Substitution], kernel: str
    ) -> None:
        self._width, self._kernel = layout.width, kernel
        self._solves = [InPlaceSolve(layout, solve, kernel) for solve in solves]
        self.split = line.size > 1
        if self.split:
            self._interface = InterfaceSystem(layout, line, solves, layout.planes * layout.width)

    def forward(
        self, routine: Routine, works: Array, plane: int, source: Array | None = None
    ) -> None:
        """`works` is that plane of each block. See `InPlaceSolve` for `source` and `target`."""
        if self.split:
            for solve, work, sums in zip(self._solves, works, self._interface.sums, strict=True):
                solve.forward(routine, work, sums[:, self._columns(plane)], source)

    def start(self, routine: Routine) -> None:
        if self.split:
            self._interface.start(routine, self._kernel)

    def join(self, routine: Routine) -> None:
        if self.split:
            self._interface.finish(routine, self._kernel)

    def backward(
        self,
        routine: Routine,
        works: Array,
        plane: int,
        source: Array | None = None,
        target: Array | None = None,
    ) -> None:
        for which, (solve, work) in enumerate(zip(self._solves, works, strict=True)):
            if self.split:
                values = self._interface.values[which][:, self._columns(plane)]
                solve.backward(routine, work, values, target)
            else:
                solve.record(routine, work, source, target)

    def _columns(self, plane: int) -> slice:
        return slice(plane * self._width, (plane + 1) * self._width)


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
