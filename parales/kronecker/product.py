"""Products with local Kronecker products of banded matrices."""

from collections.abc import Sequence

from parales._kernels.vector import Tape, addresses
from parales.arrays import Array, Matrix
from parales.kronecker.layout import PaddedLayout, across
from parales.kronecker.programs import diagonals, sparse_program
from parales.kronecker.routine import Routine


class Product:
    """The product with A ⊗ B ⊗ C, given one local banded matrix for each axis of the space."""

    def __init__(self, layout: PaddedLayout, matrices: Sequence[Matrix], kernel: str) -> None:
        x, y, z = layout.three(matrices)
        self._x, self._y = sparse_program(layout, x), sparse_program(layout, y, height=2)
        self._z = diagonals(z, layout.width, layout.dtype)
        self._layout, self._kernel = layout, kernel
        #: By the address of a source, the calls that give each plane of its product with A.
        self._along_x: dict[int, Tape] = {}

    def record(self, routine: Routine, target: Array, source: Array, plane: int, add: bool) -> None:
        """Set, or add to, one plane of the block `target`."""
        first, second = self._layout.scratch("a"), self._layout.scratch("b")
        if (key := addresses(source)[0]) not in self._along_x:
            self._along_x[key] = calls = Routine(self._layout).tape(self._kernel)
            calls.combine(self._x, first.reshape(1, -1), across(source), apart=True)
        routine.append(self._along_x[key], plane)
        tape = routine.tape(self._kernel)
        tape.combine(self._y, second, first)
        tape.band(target[plane], second, *self._z, add)
