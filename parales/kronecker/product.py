"""Products with local Kronecker products of banded matrices."""

from collections.abc import Sequence

import numpy as np

from parales._kernels.vector import Program, Tape, addresses
from parales.arrays import Array, Matrix
from parales.kronecker.layout import PaddedLayout, across
from parales.kronecker.programs import diagonals, instructions, product, rows
from parales.kronecker.routine import Routine
from parales.sparse import Sparse


class AcrossPlanes:
    """Several matrices along the first axis at once, which loads each source plane only once."""

    def __init__(self, layout: PaddedLayout, *matrices: Matrix) -> None:
        count, planes = len(matrices), layout.planes
        stacked = Sparse.hstack([matrix.T for matrix in matrices]).T
        by_plane = stacked[np.arange(count * planes).reshape(count, planes).T.ravel()]
        targets = [(1 + at, 0) for at in range(count)] * planes
        steps = instructions(targets, rows(0, range(planes)), by_plane, count)
        self._layout, self._program = layout, Program(steps, layout.dtype)
        self._calls: dict[tuple[object, ...], Tape] = {}

    def record(self, routine: Routine, kernel: str, block: Array, plane: int, *to: Array) -> None:
        """Set each plane in `to` to one plane of the product of its matrix with `block`."""
        if (key := (kernel, *addresses(block, *to))) not in self._calls:
            self._calls[key] = tape = Routine(self._layout).tape(kernel)
            targets = (target.reshape(1, -1) for target in to)
            tape.combine(self._program, across(block), *targets, apart=True)
        routine.append(self._calls[key], plane)


class Product:
    """The product with A ⊗ B ⊗ C, given one local banded matrix for each axis of the space."""

    def __init__(self, layout: PaddedLayout, matrices: Sequence[Matrix], kernel: str) -> None:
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
