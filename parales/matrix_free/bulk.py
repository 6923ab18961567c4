"""The mean of u, and the uniform force and velocity along x that hold it at the bulk velocity."""

from functools import reduce

import numpy as np

from parales.arrays import Array
from parales.kronecker import PaddedLayout, Routine, WeightedSum


class UniformAlongX:
    """A unit velocity along x, which is the same in every plane since x is periodic."""

    def __init__(self, layout: PaddedLayout, kinds: tuple[int, ...]) -> None:
        self._layout, space = layout, layout.space
        parts = list(zip(space.segments, kinds, strict=True))
        masses = [segment.sparse_products(kind, kind).sum(axis=1) for segment, kind in parts]
        used = [segment.indices(kind) >= 0 for segment, kind in parts]
        #: The integrals of the basis over this rank's elements: [plane], and [row, column].
        self._along_x = masses[0] if space.dimension == 3 else np.ones(1)
        self._integrals, self._unit = (self._plane(*lines[-2:]) for lines in (masses, used))
        self._sums = np.zeros(layout.planes)
        self._recorded: dict[str, tuple[Routine, WeightedSum]] = {}

    def _plane(self, *lines: Array) -> Array:
        plane = self._layout.zeros(self._layout.rows, self._layout.width)
        plane[:, : self._layout.columns] = reduce(np.multiply.outer, lines)
        return plane

    def hold(self, name: str, block: Array, mean: float) -> float:
        """Give a register's `block` that mean, and return what was added to it. Collective."""
        if name not in self._recorded:
            integrate = Routine(self._layout)
            for plane, values in enumerate(block):
                integrate.tape("update").dot(values, self._integrals, self._sums[plane:])
            add = WeightedSum(self._layout, [(values, values, self._unit) for values in block])
            self._recorded[name] = integrate, add
        integrate, add = self._recorded[name]
        self._sums[:] = 0
        integrate()
        space = self._layout.space
        shift = mean - space.comm.sum(float(self._sums @ self._along_x)) / space.volume
        add(1.0, shift)
        return shift

    def load(self) -> Array:
        """The block of (1, v) over this rank's elements."""
        block = self._layout.stack(1)[0]
        block[...] = np.multiply.outer(self._along_x, self._integrals)
        return np.asarray(block)
