"""Products with local Kronecker products of banded matrices."""

from collections.abc import Sequence

import numpy as np

from parales._kernels.vector import Program
from parales.arrays import Array
from parales.kronecker.layout import PaddedLayout, across
from parales.kronecker.programs import diagonals, instructions, product, rows
from parales.kronecker.routine import Routine


class AcrossPlanes:
    """Several matrices along the first axis at once, which loads each source plane only once."""

    def __init__(self, layout: PaddedLayout, *matrices: Array) -> None:
        targets = [(1 + at, 0) for at in range(len(matrices))]
        sources = rows(0, range(layout.planes))
        self._programs = [
            Program(instructions(targets, sources, weights, len(targets)), layout.dtype)
            for weights in np.stack(matrices, axis=1)
        ]

    def record(self, routine: Routine, kernel: str, block: Array, plane: int, *to: Array) -> None:
        targets = (target.reshape(1, -1) for target in to)
        routine.tape(kernel).combine(self._programs[plane], across(block), *targets)


class Product:
    """One local matrix along each axis of the space."""

    def __init__(self, layout: PaddedLayout, matrices: Sequence[Array], kernel: str) -> None:
        x, y, z = layout.three(matrices)
        self._x, self._y = AcrossPlanes(layout, x), Program(product(y), layout.dtype)
        self._z = diagonals(z, layout.width, layout.dtype)
        self._kernel, self._between = kernel, (layout.scratch("a"), layout.scratch("b"))

    def record(self, routine: Routine, target: Array, source: Array, plane: int, add: bool) -> None:
        """Set, or add to, one plane of the block `target`."""
        first, second = self._between
        self._x.record(routine, self._kernel, source, plane, first)
        tape = routine.tape(self._kernel)
        tape.combine(self._y, second, first)
        tape.band(target[plane], second, *self._z, add)
