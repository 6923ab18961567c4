"""Anderson's acceleration of a fixed-point iteration on the state."""

from math import sqrt

import numpy as np

from parales._kernels.vector import Program
from parales.arrays import Array
from parales.kronecker import Routine
from parales.matrix_free.system import SemiDiscreteSystem

_DEPTH = 6


class Anderson:
    """Norms count each coefficient once, so that the iterates do not depend on the ranks."""

    def __init__(self, system: SemiDiscreteSystem) -> None:
        self._state, self._comm = system.state, system.space.comm
        self._images, self._changes = (
            system.layout.zeros(_DEPTH, *system.state.shape) for _ in "ic"
        )
        self._owned = system.layout.stack(len(system.state))
        for field in system.equation.domain.fields(system.layout.blocks(self._owned)):
            field.owned[...] = 1
        self._gram = np.zeros((_DEPTH, _DEPTH))
        self._count = 0
        self._blends = []
        for used in range(1, _DEPTH + 1):
            sources = [(1, row) for row in range(used)]
            program = Program([([(0, 0)], sources, [0.0] * used)], system.layout.dtype)
            routine = Routine(system.layout)
            operands = system.state.reshape(1, -1), self._images.reshape(_DEPTH, -1)
            routine.tape("update").combine(program, *operands)
            self._blends.append((program, routine))

    def restart(self) -> None:
        self._count = 0

    def distance(self, other: Array | float) -> float:
        """From the state. Collective."""
        change = self._change(other).ravel()
        return sqrt(self._comm.sum(float(change @ change)))

    def _change(self, before: Array | float) -> Array:
        change = np.subtract(self._state, before, out=self._changes[self._count % _DEPTH])
        return np.multiply(change, self._owned, out=change)

    def remember(self, before: Array) -> float:
        """Take note that `before` was mapped to the state, and return how far that is."""
        slot, used = self._count % _DEPTH, min(self._count + 1, _DEPTH)
        self._images[slot] = self._state
        change = self._change(before).ravel()
        products = self._comm.sum((self._changes[:used].reshape(used, -1) @ change).astype(float))
        self._gram[slot, :used] = self._gram[:used, slot] = products
        self._count += 1
        return float(np.sqrt(products[slot]))

    def extrapolate(self) -> None:
        """Make the state that blend of the images whose change is least."""
        used = min(self._count, _DEPTH)
        scale = 1 / np.sqrt(np.diag(self._gram)[:used])
        cosines = self._gram[:used, :used] * np.outer(scale, scale)
        guard = 1e3 * np.finfo(self._state.dtype).eps * np.eye(used)  # against dependent changes
        weights = scale * np.linalg.solve(cosines + guard, scale)
        program, routine = self._blends[used - 1]
        program.weights[:] = weights / weights.sum()
        routine()
