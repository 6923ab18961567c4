"""The fused kernels of the jump viscosity, for 3-D at degree 1. They equal its pointwise forms."""

import numpy as np

from parales.arrays import Array
from parales.kronecker import PaddedLayout, Routine
from parales.matrix_free.tables import ElementTables
from parales.space.halo import layer_below
from parales.terms.equation import Equation
from parales.terms.jump_viscosity import JumpViscosity

_FACET_JUMPS, _EDDY_VISCOSITY, _EDDY_STRESS = range(3)  # the passes of jump_viscosity.hpp


class FusedJumpViscosity:
    """Takes over finding ν_t from the term, and records the stress in the place of its form."""

    @classmethod
    def of(
        cls, equation: Equation, layout: PaddedLayout, state: Array
    ) -> "FusedJumpViscosity | None":
        case = equation.case
        if (case.dimension, case.degree, case.method.quadrature) == (3, 1, "reduced"):
            for term in equation.terms:
                if isinstance(term, JumpViscosity):
                    return cls(term, layout, state)
        return None

    def __init__(self, term: JumpViscosity, layout: PaddedLayout, state: Array) -> None:
        self._state, self._cells, self._sums = state, layout.stack(4), np.zeros(2)
        self._tables = ElementTables(
            layout, 2, term.domain.frame, diffusivities=[term.case.viscosity]
        )
        self._segments, self._routine = layout.space.segments, Routine(layout)
        for layer in range(len(self._tables.x)):
            self._record(self._routine, _FACET_JUMPS, layer, state, 0.0, None)
        self._routine.exchange(self._fill_lower_facets)
        for layer in range(len(self._tables.x)):
            self._record(self._routine, _EDDY_VISCOSITY, layer, state, term.strength, self._sums)
        term.fuse(self._cells[0], self._find)

    def _record(
        self,
        routine: Routine,
        kernel: int,
        layer: int,
        residual: Array,
        factor: float,
        sums: Array | None,
    ) -> None:
        operands = self._state, residual, self._cells
        routine.tape("nonlinear").subgrid(kernel, self._tables, layer, *operands, factor, sums)

    def _fill_lower_facets(self) -> None:
        """The first element's lower facet is the last one of the block before."""
        for axis, segment in enumerate(self._segments):
            facets = np.moveaxis(self._cells[1 + axis], axis, 0)
            facets[0] = layer_below(segment, facets[len(segment.elements)])

    def _find(self) -> float:
        self._sums[:] = 0
        self._routine()
        return float(self._sums[1])

    def record_stress(
        self, routine: Routine, layer: int, residual: Array, weight: float, sums: Array | None
    ) -> None:
        """Add the stress of one layer, times `weight`, to `residual`, and its work to `sums[0]`."""
        self._record(routine, _EDDY_STRESS, layer, residual, weight, sums)
