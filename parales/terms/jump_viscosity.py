"""The jump viscosity: an eddy viscosity for each element, from the jumps on its facets.

    j_a² = the mean of |w^(α+1) [[∂_a^(α+1) u]]|² over the element's interior facets normal to a
    ν_t  = max(C √(Σ_a Δ_a² j_a²) - ν, 0)

Here w is the mean width of a facet's two elements, and Δ_a is the element's own. J damps only the
shortest waves; this term is the drain of the missing eddies on the longer ones. It is exactly zero
where the mesh resolves the flow. Jacobians hold ν_t fixed.
"""

from functools import partial

import numpy as np

from parales.arrays import Array
from parales.case_view import CaseView
from parales.forms import Blocks, Domain, Expression, Form, Known, Operator, Place, Point, dot
from parales.space import Field, Segment
from parales.space.halo import layer_below
from parales.terms.subgrid import SubgridModel
from parales.terms.term import Measurements

#: C, by the continuity α. A wave's jumps grow with the order of the derivative.
_CONSTANTS = (0.006, 0.004, 0.0027, 0.0018, 0.0012)


class JumpViscosity(SubgridModel):
    """Numbers for each element, or for its upper facet, are the "cell" parts of fields."""

    @staticmethod
    def applies(case: CaseView) -> bool:
        return bool(case.method.subgrid == "jump")

    def __init__(self, case: CaseView, domain: Domain) -> None:
        super().__init__(case, domain)
        space, axes = domain.space, range(domain.dimension)
        self._viscosity, *self._jumps = (space.scalar(domain.zeros()) for _ in range(len(axes) + 1))
        self._facet_means = Operator(
            domain, [Form(partial(self._square, a), Place(a)) for a in axes]
        )
        step = space.axes[0].multiplicity
        self._cells = tuple(slice(0, len(s.elements) * step, step) for s in space.segments)
        widths = list(np.ix_(*(s.axis.widths[s.elements] for s in space.segments)))
        if domain.geometry.curved:
            centres = np.ix_(*(segment.gauss(1)[0] for segment in space.segments))
            inverse = domain.geometry.at(centres).inverse
            widths = [
                w / np.linalg.norm(row, axis=0) for w, row in zip(widths, inverse, strict=True)
            ]
        constant = self.constant(_CONSTANTS[case.continuity])
        counts = np.ix_(*(_interior_facets(segment) for segment in space.segments))
        self._weights = [
            ((constant * w) ** 2 / n).astype(domain.dtype)
            for w, n in zip(widths, counts, strict=True)
        ]
        self._stiffness = np.asarray(sum(width**-2 for width in widths), domain.dtype)

    def _square(self, axis: int, p: Point) -> Expression:
        """Its integral over a facet is the facet's mean of |w^(α+1) [[∂^(α+1) u]]|²."""
        jump = p.jump(p.u) * p.facet_width ** (self.case.continuity + 1)
        return dot(jump, jump) * p.load(self._jumps[axis], "cell") * p.averaging

    def update(self, blocks: Blocks) -> None:
        for jumps in self._jumps:
            jumps.coefficients[...] = 0
        self._facet_means.add_to(blocks, blocks)
        squares = sum(
            self._both_facets(a, jumps) * self._weights[a] for a, jumps in enumerate(self._jumps)
        )
        molecular = self.case.viscosity * self.domain.continuation.value
        self._viscosity.coefficients[self._cells] = np.maximum(np.sqrt(squares) - molecular, 0)

    def _both_facets(self, axis: int, jumps: Field) -> Array:
        """The sum over each element's two facets. The end of a closed axis has no jump."""
        upper = jumps.coefficients[self._cells]
        lower = np.roll(upper, 1, axis)
        first = (*[slice(None)] * axis, slice(1))
        lower[first] = layer_below(jumps.space.segments[axis], lower[first])
        return np.asarray(upper + lower)

    def eddy_viscosity(self, p: Point) -> Expression:
        return p.field(self._viscosity, "cell")

    def measures(self) -> Measurements:
        def diffusive_rate(_: Blocks) -> float:
            return float(np.max(self._viscosity.coefficients[self._cells] * self._stiffness))

        yield "subgrid rate", Known(diffusive_rate, maximum=True)


def _interior_facets(segment: Segment) -> Array:
    """How many each element has along an axis; at least one, to divide by."""
    counts = np.full(segment.axis.elements, 2.0)
    counts[[0, -1]] -= not segment.axis.periodic
    return counts[segment.elements]
