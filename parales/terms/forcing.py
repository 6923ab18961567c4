"""A force on the largest eddies of a periodic box that puts in a constant power."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from parales.arrays import Array, apply_along
from parales.case import Case
from parales.errors import InputError
from parales.space import Field, Space
from parales.space.waves import Waves

_AT_REST = 1e-12  # of the energy that the power brings in one turn of the largest eddy


class ConstantPower:
    """f = P û / ⟨û·û⟩, where û holds the velocity's modes with 0 < |k| ≤ `wavenumber`.

    After Ghosal, Lund, Moin and Akselvoll, J. Fluid Mech. 286 (1995) 229.
    """

    def __init__(self, case: Case, space: Space) -> None:
        assert case.fluid.forcing is not None
        self._space, (self._power, highest) = space, case.fluid.forcing
        waves = [Waves(axis, highest) for axis in space.axes]
        k = np.sqrt(reduce(np.add.outer, [along.wavenumbers**2 for along in waves]))
        self._forced = (k > 0) & (k <= highest * (1 + 1e-9))
        lowest = min(axis.fundamental for axis in space.axes)
        if not self._forced.any():
            raise InputError(
                f"fluid.forcing.wavenumber: the mesh has no wave with 0 < k <= {highest:g}. "
                f"The longest that fits the box has k = {lowest:g}."
            )
        self._least_square = _AT_REST * (self._power / lowest) ** (2 / 3)
        self._matrices = [
            [along.loads(segment, kind) for kind in (0, 1)]
            for along, segment in zip(waves, space.segments, strict=True)
        ]
        self._block = np.empty(0)

    def add_load(self, velocity: Sequence[Field], loads: Sequence[Field]) -> None:
        """Add (f, v) over this rank's elements. Halos must be current. Collective."""
        if not self._power:
            return
        modes = np.array([self._modes(field) for field in velocity]) * self._forced
        self._space.comm.reduce_in_place(modes)
        square = float(np.vdot(modes, modes))
        if square <= self._least_square:
            raise InputError(
                "fluid.forcing: amplifies the modes up to its wavenumber, but they hold no energy. "
                "Start from initial.random, with a spectrum that reaches down to them."
            )
        for amplitudes, load in zip(modes * (self._power / square), loads, strict=True):
            self._add(amplitudes, load)

    def _modes(self, field: Field) -> Array:
        *across, last = (pair[kind] for pair, kind in zip(self._matrices, field.kinds, strict=True))
        values = field.coefficients @ last.astype(field.coefficients.dtype)
        for axis, matrix in enumerate(across):
            values = apply_along(matrix.T, values, axis)
        return np.asarray(values / self._space.volume)

    def _add(self, amplitudes: Array, load: Field) -> None:
        *across, last = (pair[kind] for pair, kind in zip(self._matrices, load.kinds, strict=True))
        for axis, matrix in enumerate(across):
            amplitudes = apply_along(matrix, amplitudes, axis)
        dtype = load.coefficients.dtype
        if self._block.shape != self._space.extent or self._block.dtype != dtype:
            self._block = np.empty(self._space.extent, dtype)
        np.matmul(amplitudes.astype(dtype), last.T.astype(dtype, order="C"), out=self._block)
        load.coefficients += self._block
