"""The fused kernels of the jump viscosity, for 3-D at degree 1. They equal its pointwise forms."""

import numpy as np

from parales.arrays import Array
from parales.case_view import CaseView
from parales.kronecker import PaddedLayout, Routine
from parales.matrix_free.tables import ElementTables
from parales.space.halo import layer_below
from parales.terms.equation import Equation
from parales.terms.jump_viscosity import EddyRates, JumpViscosity

_FACET_JUMPS, _EDDY_VISCOSITY, _WITH_STRESS = range(3)  # the passes of `Tape.subgrid`


def has_vector_kernels(case: CaseView) -> bool:
    """Whether the case's subgrid model would have them."""
    return (case.dimension, case.degree, case.method.quadrature) == (3, 1, "reduced")


class FusedJumpViscosity:
    """Takes over finding ν_t from the term, and records its fluxes in the place of its forms."""

    @classmethod
    def of(
        cls, equation: Equation, layout: PaddedLayout, state: Array
    ) -> "FusedJumpViscosity | None":
        if has_vector_kernels(equation.case):
            for term in equation.terms:
                if isinstance(term, JumpViscosity):
                    return cls(term, layout, state)
        return None

    def __init__(self, term: JumpViscosity, layout: PaddedLayout, state: Array) -> None:
        self._state, self._cells, self._sums = state, layout.stack(4), np.zeros(3)
        self._prandtl = float(term.case.method.subgrid_prandtl)
        tables = ElementTables(layout, 2, term.domain.frame, diffusivities=[term.case.viscosity])
        self._routine, operands = Routine(layout), (state, state, self._cells)
        for layer in range(len(tables.x)):
            self._routine.tape("nonlinear").subgrid(_FACET_JUMPS, tables, layer, *operands, 0, None)
        self._facets = [
            (segment, np.moveaxis(self._cells[1 + axis], axis, 0))
            for axis, segment in enumerate(layout.space.segments)
        ]
        self._routine.exchange(self._fill_lower_facets)
        for layer in range(len(tables.x)):
            tape = self._routine.tape("nonlinear")
            tape.subgrid(_EDDY_VISCOSITY, tables, layer, *operands, term.strength, self._sums)
        term.fuse(self._cells[0], self._find)

    def _fill_lower_facets(self) -> None:
        """The first element's lower facet is the last one of the block before."""
        for segment, facets in self._facets:
            facets[0] = layer_below(segment, facets[len(segment.elements)])

    def _find(self) -> EddyRates:
        self._sums[:] = 0
        self._routine()
        return EddyRates(*self._sums.tolist())

    def record_with_stress(
        self,
        routine: Routine,
        tables: ElementTables,
        layer: int,
        residual: Array,
        weight: float,
        sums: Array | None,
    ) -> None:
        """In the place of `Tape.nonlinear`. The eddy viscosity is multiplied by `weight`."""
        tape, operands = routine.tape("nonlinear"), (self._state, residual, self._cells)
        tape.subgrid(_WITH_STRESS, tables, layer, *operands, weight, sums, self._prandtl)
