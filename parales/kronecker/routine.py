"""Recorded kernel calls, with the exchanges between them."""

from collections.abc import Callable, Sequence
from time import perf_counter

import numpy as np

from parales._kernels.vector import Program, Repetition, Tape
from parales.arrays import Array
from parales.kronecker.layout import PaddedLayout
from parales.parallel.exchange import Exchange

#: What a profile tells apart.
KERNELS = (
    "nonlinear",
    "viscous",
    "mass",
    "update",
    "poisson",
    "gradient",
    "measure",
    "exchange",
    "pointwise",
)
_LABELS = {name: number for number, name in enumerate(KERNELS)}


class Routine:
    """A list of kernel calls. Record them through `tape`, `sum` and so on; then call it."""

    def __init__(self, layout: PaddedLayout) -> None:
        self._layout = layout
        self._steps: list[Tape | Callable[[], None]] = []
        self._labels: dict[int, int] = {}  # of the steps that are not tapes
        self._sums: dict[tuple[int, tuple[float, ...]], Program] = {}
        self._new_tape()

    def _new_tape(self) -> None:
        self._tape = Tape(self._layout.instruction_set, self._layout.dtype)
        self._steps.append(self._tape)

    def tape(self, kernel: str) -> Tape:
        """Where to record next. A profile charges the calls to `kernel`."""
        self._tape.label = _LABELS[kernel]
        return self._tape

    def sum(self, kernel: str, target: Array, *terms: tuple[float, Array]) -> None:
        """target = Σ weight × source, over arrays of one shape."""
        weights, sources = zip(*terms, strict=True)
        operands = [target, *sources]
        if all(operand.flags.c_contiguous for operand in operands):
            operands = [operand.reshape(1, -1) for operand in operands]
        count = len(operands[0])
        if (count, weights) not in self._sums:
            steps = (
                ([(0, row)], [(1 + term, row) for term in range(len(terms))], weights)
                for row in range(count)
            )
            self._sums[count, weights] = Program(steps, self._layout.dtype)
        self.tape(kernel).combine(self._sums[count, weights], *operands)

    def copy(self, kernel: str, target: Array, source: Array) -> None:
        self.sum(kernel, target, (1.0, source))

    def append(self, calls: Tape, number: int) -> None:
        """Record one call of another tape."""
        self._tape.append(calls, number)

    def call(self, kernel: str, call: Callable[[], None]) -> None:
        """Record a call that no tape can hold."""
        self._labels[id(call)] = _LABELS[kernel]
        if not len(self._tape):
            self._steps.pop()
        self._steps.append(call)
        self._new_tape()

    def exchange(self, call: Callable[[], None]) -> None:
        self.call("exchange", call)

    def start(self, exchange: Exchange) -> None:
        if exchange.meeting:
            self.tape("exchange").post(exchange.meeting)
        else:
            self.exchange(exchange.start)

    def finish(self, exchange: Exchange) -> None:
        if exchange.meeting:
            self.tape("exchange").collect(exchange.meeting)
        else:
            self.exchange(exchange.finish)

    def __call__(self) -> None:
        for step in self._steps:
            step()

    def profile(self) -> dict[str, float]:
        """Run once, and return the seconds that each kernel took."""
        seconds = np.zeros(len(KERNELS))
        for step in self._steps:
            if isinstance(step, Tape):
                step(seconds)
            else:
                start = perf_counter()
                step()
                seconds[self._labels[id(step)]] += perf_counter() - start
        return dict(zip(KERNELS, seconds.tolist(), strict=True))


class WeightedSum:
    """target = Σ weight × source for each (target, *sources), with the weights given at the call.

    The arrays of each sum are contiguous, and of one shape.
    """

    def __init__(self, layout: PaddedLayout, sums: Sequence[Sequence[Array]]) -> None:
        sources = [(operand, 0) for operand in range(1, len(sums[0]))]
        program = Program([([(0, 0)], sources, [1.0] * len(sources))], layout.dtype)
        self._weights, self._tape = program.weights, Routine(layout).tape("update")
        for operands in sums:
            self._tape.combine(program, *(operand.reshape(1, -1) for operand in operands))

    def __call__(self, *weights: float) -> None:
        self._weights[:] = weights
        self._tape()


class Loop:
    """The same kernel calls for each of `count` planes, recorded for three and inferred for all.

    `body(routine, plane)` may depend on the plane only by taking views at a fixed stride, and may
    record nothing but kernel calls.
    """

    def __init__(self, layout: PaddedLayout, count: int, body: Callable[[Routine, int], None]):
        routine, last = Routine(layout), count - 1
        tape = routine.tape("update")
        for plane in (0, min(1, last), last):
            body(routine, plane)
        assert routine.tape("update") is tape
        self._calls = Repetition(tape, last)

    def record(self, routine: Routine, plane: int) -> None:
        routine.tape("update").repeat(self._calls, plane)

    def record_all(self, routine: Routine) -> None:
        for plane in range(self._calls.count):
            self.record(routine, plane)

    def sweep(self, routine: Routine, ready: "Sweep") -> "Sweep":
        """Record each plane when it is asked for, once `ready` has delivered it."""

        def visit(plane: int) -> None:
            ready.reach(plane)
            self.record(routine, plane)

        return Sweep(self._calls.count, visit)


class Sweep:
    """One pass over the planes, recorded only as far as a later pass needs it.

    The calls of chained sweeps are thus interleaved, and each finds its input still in cache.
    """

    def __init__(self, count: int, visit: Callable[[int], object]) -> None:
        self._count, self._visit, self._done = count, visit, 0

    def reach(self, plane: int) -> None:
        """Visit, in order, all that is left up to `plane`."""
        while self._done <= min(plane, self._count - 1):
            self._done += 1
            self._visit(self._done - 1)

    def finish(self) -> None:
        self.reach(self._count)


#: For planes that are all there already.
READY = Sweep(0, lambda _: None)
