"""Recorded kernel calls, with the exchanges between them."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from time import perf_counter
from typing import Any, TypeVar, cast

import numpy as np

from parales._kernels.vector import Program, Tape
from parales.arrays import Array
from parales.kronecker.layout import PaddedLayout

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

T = TypeVar("T")
#: For `Routine.reuse`: a tape, where some calls start and stop on it, and what making them gave.
Recordings = dict[Hashable, tuple[Tape, int, int, Any]]


class Routine:
    """Record through `tape`, `sum` and `exchange`; then call it as often as needed."""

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

    def reuse(self, recordings: Recordings, key: Hashable, record: Callable[[], T]) -> T:
        """`record()`, or a copy of the calls that it made for `key` in some earlier routine.

        That is far quicker than recording them again. They must be kernel calls alone.
        """
        if earlier := recordings.get(key):
            tape, start, stop, result = earlier
            self._tape.extend(tape, start, stop)
            return cast(T, result)
        tape, start = self._tape, len(self._tape)
        result = record()
        assert tape is self._tape
        recordings[key] = tape, start, len(tape), result
        return result

    def call(self, kernel: str, call: Callable[[], None]) -> None:
        """Record a call that no tape can hold."""
        self._labels[id(call)] = _LABELS[kernel]
        if not len(self._tape):
            self._steps.pop()
        self._steps.append(call)
        self._new_tape()

    def exchange(self, call: Callable[[], None]) -> None:
        self.call("exchange", call)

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


class Sweep:
    """One pass over the planes, recorded only as far as a later pass needs it.

    Chained sweeps so interleave, and each finds its input still in cache.
    """

    def __init__(self, order: Sequence[int], visit: Callable[[int], object]) -> None:
        self._order, self._visit = order, visit
        self._turns = {plane: turn for turn, plane in enumerate(order)}
        self._done = 0

    def reach(self, planes: Iterable[int]) -> None:
        """Visit, in order, all that is left up to the last of `planes`."""
        for plane in planes:
            while self._done <= self._turns.get(plane, -1):
                self._done += 1
                self._visit(self._order[self._done - 1])

    def finish(self) -> None:
        self.reach(self._order)


class RecordingsByArray:
    """`Recordings` for each array. The array is kept, so that its `id` stays its own."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Array, Recordings]] = {}

    def __getitem__(self, array: Array) -> Recordings:
        return self._known.setdefault(id(array), (array, {}))[1]


#: For planes that are all there already.
READY = Sweep((), lambda _: None)
