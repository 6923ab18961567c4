"""A force on the largest eddies of a periodic box that puts in a constant power."""

from functools import reduce

import numpy as np

from parales import values
from parales.arrays import Array, apply_along
from parales.case_view import CaseView
from parales.errors import InputError
from parales.forms import Blocks, Domain
from parales.space import Field
from parales.space.waves import Waves
from parales.terms.term import Key, Problems, Term

_AT_REST = 1e-12  # of the energy that the power brings in one turn of the largest eddy


class ConstantPower(Term):
    """f = P û / ⟨û·û⟩, where û holds the velocity's modes with 0 < |k| ≤ `wavenumber`.

    After Ghosal, Lund, Moin and Akselvoll, J. Fluid Mech. 286 (1995) 229.
    """

    keys = {
        "fluid.forcing.power": Key(lambda _: values.not_negative, example="0.1"),
        "fluid.forcing.wavenumber": Key(lambda _: values.positive, 2.5),
    }

    @staticmethod
    def applies(case: CaseView) -> bool:
        return case.fluid.forcing is not None

    @staticmethod
    def problems(case: CaseView) -> Problems:
        if not all(case.periodic):
            yield "fluid.forcing", "acts on Fourier modes, so every axis must be periodic."
        if case.mesh.map is not None:
            yield "fluid.forcing", "acts on Fourier modes, which mesh.map rules out."

    def __init__(self, case: CaseView, domain: Domain) -> None:
        super().__init__(case, domain)
        space, self.loads = domain.space, {c: domain.zeros() for c in range(domain.dimension)}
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

    def update(self, blocks: Blocks) -> None:
        """This force couples all coefficients, so it has no form, and stays out of Jacobians."""
        if not self._power:
            return
        velocity = self.domain.fields(blocks[: len(self.loads)])
        loads = self.domain.fields(list(self.loads.values()))
        modes = np.array([self._modes(field) for field in velocity]) * self._forced
        self._space.comm.reduce_in_place(modes)
        square = float(np.vdot(modes, modes))
        if square <= self._least_square:
            raise InputError(
                "fluid.forcing: amplifies the modes up to its wavenumber, but they hold no energy. "
                "Start from initial.random, with a spectrum that reaches down to them."
            )
        for amplitudes, load in zip(modes * (self._power / square), loads, strict=True):
            self._set(amplitudes, load)

    def _modes(self, field: Field) -> Array:
        *across, last = (pair[kind] for pair, kind in zip(self._matrices, field.kinds, strict=True))
        modes = field.coefficients @ last.astype(field.coefficients.dtype)
        for axis, matrix in enumerate(across):
            modes = apply_along(matrix.T, modes, axis)
        return np.asarray(modes / self._space.volume)

    def _set(self, amplitudes: Array, load: Field) -> None:
        *across, last = (pair[kind] for pair, kind in zip(self._matrices, load.kinds, strict=True))
        for axis, matrix in enumerate(across):
            amplitudes = apply_along(matrix, amplitudes, axis)
        dtype = load.coefficients.dtype
        np.matmul(amplitudes.astype(dtype), last.T.astype(dtype, order="C"), out=load.coefficients)
