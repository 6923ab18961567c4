"""The jump viscosity: an eddy viscosity for each element, from the jumps on its facets.

    j_a² = the mean of |w^(α+1) [[∂_a^(α+1) u]]|² over the element's interior facets normal to a
    ν_t  = max(C √(Σ_a Δ_a² j_a²) - ν, 0)

Here w is the mean width of a facet's two elements, and Δ_a is the element's own. J damps only the
shortest waves; this term is the drain of the missing eddies on the longer ones. It is exactly zero
where the mesh resolves the flow. Jacobians hold ν_t fixed.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from parales.arrays import Array
from parales.case_view import CaseView
from parales.forms import Blocks, Domain, Expression, Form, Known, Operator, Place, Point, dot
from parales.space import Field
from parales.space.halo import layer_below
from parales.splines import Axis
from parales.terms.subgrid import SubgridModel
from parales.terms.term import Measured, Measurements

#: C, by the continuity α. A wave's jumps grow with the order of the derivative.
_CONSTANTS = (0.006, 0.004, 0.0027, 0.0018, 0.0012)
#: At degree 1, a viscosity in one element alone damps at this share of the rate of an even one.
_ISOLATED = 0.37


class EddyRates(NamedTuple):
    """Of r = ν_t Σ 1/Δ_a², over this rank's elements: its largest, and the sums of its powers."""

    largest: float = 0.0
    squares: float = 0.0
    cubes: float = 0.0


class JumpViscosity(SubgridModel):
    """Numbers for each element, or for its upper facet, are the "cell" parts of fields."""

    @staticmethod
    def applies(case: CaseView) -> bool:
        return bool(case.method.subgrid == "jump")

    def __init__(self, case: CaseView, domain: Domain) -> None:
        super().__init__(case, domain)
        self.strength = self.constant(_CONSTANTS[case.continuity])
        self._viscosity, self._rates = domain.space.scalar(domain.zeros()), EddyRates()
        self._fused: Callable[[], EddyRates] | None = None

    def fuse(self, viscosity: Array, find: Callable[[], EddyRates]) -> None:
        """Leave the forms to a fused kernel, and ν_t to `find`."""
        self._viscosity, self._fused = self.domain.space.scalar(viscosity), find

    def forms(self) -> Iterator[Form]:
        return (form._replace(fused=self._fused is not None) for form in super().forms())

    def eddy_viscosity(self, p: Point) -> Expression:
        return p.field(self._viscosity, "cell")

    def update(self, blocks: Blocks) -> None:
        self._rates = self._fused() if self._fused else self._jumps.find(blocks, self._viscosity)

    @cached_property
    def _jumps(self) -> "_FacetJumps":
        return _FacetJumps(self.case, self.domain, self.strength)

    def measures(self) -> Measurements:
        yield "subgrid rate", Known(lambda _: self._rates.largest, maximum=True)
        yield "subgrid squares", Known(lambda _: self._rates.squares)
        yield "subgrid cubes", Known(lambda _: self._rates.cubes)

    def diffusive_rate(self, measured: Measured) -> float:
        """ν_t is patchy, so its peak counts as isolated, on top of the typical level Σr³/Σr².

        That is an estimate, not a bound. It equals the largest r wherever ν_t is even.
        """
        peak = measured["subgrid rate"]
        if self.case.degree > 1 or not measured["subgrid squares"]:
            return peak
        typical = measured["subgrid cubes"] / measured["subgrid squares"]
        return _ISOLATED * peak + (1 - _ISOLATED) * typical


class _FacetJumps:
    """Finds ν_t from pointwise forms, on any mesh."""

    def __init__(self, case: CaseView, domain: Domain, constant: float) -> None:
        self._case, self._domain = case, domain
        space, axes = domain.space, range(domain.dimension)
        self._jumps = [space.scalar(domain.zeros()) for _ in axes]
        self._means = Operator(domain, [Form(partial(self._square, a), Place(a)) for a in axes])
        self._cells, widths = _cells(domain), _widths(domain)
        counts = np.ix_(*(interior_facets(s.axis)[s.elements] for s in space.segments))
        self._weights = [(constant * w) ** 2 / n for w, n in zip(widths, counts, strict=True)]
        self._stiffness = sum(width**-2 for width in widths)

    def _square(self, axis: int, p: Point) -> Expression:
        """Its integral over a facet is the facet's mean of |w^(α+1) [[∂^(α+1) u]]|²."""
        jump = p.jump(p.u) * p.facet_width ** (self._case.continuity + 1)
        return dot(jump, jump) * p.load(self._jumps[axis], "cell") * p.averaging

    def find(self, blocks: Blocks, viscosity: Field) -> EddyRates:
        """Fill `viscosity`. Collective."""
        for jumps in self._jumps:
            jumps.coefficients[...] = 0
        self._means.add_to(blocks, blocks)
        parts = enumerate(zip(self._jumps, self._weights, strict=True))
        squares = sum(self._both_facets(axis, jumps) * weight for axis, (jumps, weight) in parts)
        molecular = self._case.viscosity * self._domain.continuation.value
        viscosity.coefficients[self._cells] = eddy = np.maximum(np.sqrt(squares) - molecular, 0)
        rates = (eddy * self._stiffness).ravel()
        return EddyRates(float(rates.max()), float(rates @ rates), float(rates**2 @ rates))

    def _both_facets(self, axis: int, jumps: Field) -> Array:
        """The sum over each element's two facets. The end of a closed axis has no jump."""
        upper = jumps.coefficients[self._cells]
        lower = np.roll(upper, 1, axis)
        first = (*[slice(None)] * axis, slice(1))
        lower[first] = layer_below(jumps.space.segments[axis], lower[first])
        return np.asarray(upper + lower)


def _cells(domain: Domain) -> tuple[slice, ...]:
    """Where this rank's elements lie among the coefficients of a "cell" field."""
    step = domain.space.axes[0].multiplicity
    return tuple(slice(0, len(s.elements) * step, step) for s in domain.space.segments)


def _widths(domain: Domain) -> list[Array]:
    """Δ_a of this rank's elements, for each axis."""
    segments = domain.space.segments
    widths = list(np.ix_(*(s.axis.widths[s.elements] for s in segments)))
    if not domain.geometry.curved:
        return widths
    centres = np.ix_(*(segment.gauss(1)[0] for segment in segments))
    across = np.linalg.norm(domain.geometry.at(centres).inverse, axis=1)
    return [width / metric for width, metric in zip(widths, across, strict=True)]


def interior_facets(axis: Axis) -> Array:
    """How many each element has along an axis; at least one, to divide by."""
    counts = np.full(axis.elements, 2.0)
    counts[[0, -1]] -= not axis.periodic
    return counts
