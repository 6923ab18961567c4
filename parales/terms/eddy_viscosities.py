"""The classical subgrid models, to compare with. Each gives ν_t from g = ∇u at a point.

Δ is the geometric mean of the distances between coefficients along the axes.
"""

from functools import partial
from math import prod, sqrt
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.case_view import CaseView
from parales.forms import (
    Blocks,
    Domain,
    Expression,
    Measure,
    Measures,
    Parameter,
    Place,
    Point,
    apply,
    dot,
    norm,
    total,
)
from parales.terms.nitsche import traction
from parales.terms.subgrid import SubgridModel
from parales.terms.wall_laws import KARMAN

_VAN_DRIEST = 25.0


class _ClassicalModel(SubgridModel):
    def spacings(self, p: Point) -> Array:
        return np.asarray(p.widths / (self.case.degree - self.case.continuity))

    def filter_width(self, p: Point) -> Expression:
        """A product of roots, so that each factor depends on one axis."""
        return total(prod(self.spacings(p) ** (1 / self.domain.dimension)))


def _ratio(above: Expression, below: Expression) -> Expression:
    """Zero where there is no gradient at all."""
    return apply("where", below > 0, above / below, 0)


class Smagorinsky(_ClassicalModel):
    """ν_t = l² √(2 S:S), with l = C Δ and C = 0.17, after Smagorinsky (1963) and Lilly (1967).

    Near a resolved wall, l is damped by van Driest's 1 - exp(-y⁺/25), with the wall's mean
    friction. Near a modelled one it is kept below κy, as Mason and Thomson (1992) do.
    """

    @staticmethod
    def applies(case: CaseView) -> bool:
        return bool(case.method.subgrid == "smagorinsky")

    def __init__(self, case: CaseView, domain: Domain) -> None:
        super().__init__(case, domain)
        resolved = [
            wall for wall in self.faces("wall") if wall.model != "log-law" and case.viscosity
        ]
        #: u_τ/ν of each resolved wall.
        self._wall_units = {wall.name: Parameter() for wall in resolved}

        def stress(wall: Any, p: Point) -> Expression:
            return norm(traction(case, wall, p))

        parts = [(w.name, Measure(partial(stress, w), Place(*w.end))) for w in resolved]
        parts += [(f"area {w.name}", Measure(lambda _: 1, Place(*w.end))) for w in resolved]
        self._stresses = Measures(domain, parts)

    def update(self, blocks: Blocks) -> None:
        found = self._stresses(blocks)
        for name, inverse_length in self._wall_units.items():
            inverse_length.value = (
                np.sqrt(found[name] / found[f"area {name}"]) / self.case.viscosity
            )

    def eddy_viscosity(self, p: Point) -> Expression:
        free = self.constant(0.17) * self.filter_width(p)
        lengths = [free]
        for wall in self.faces("wall"):
            y = p.distance(wall.end)
            if wall.name in self._wall_units:
                y_plus = y * self._wall_units[wall.name].symbol
                lengths.append(free * (1 - apply("exp", -y_plus / _VAN_DRIEST)))
            elif wall.model == "log-law":
                lengths.append(free * KARMAN * y / apply("hypot", free, KARMAN * y))
        gradient = p.grad(p.u)
        return apply("min", *lengths, free) ** 2 * norm(gradient + gradient.T) / sqrt(2)


class Vreman(_ClassicalModel):
    """ν_t = c √(B/g:g), where B is the second invariant of β = g diag(Δ_a²) gᵀ, and c = 0.07.

    After Vreman, Phys. Fluids 16 (2004) 3670.
    """

    @staticmethod
    def applies(case: CaseView) -> bool:
        return bool(case.method.subgrid == "vreman")

    def eddy_viscosity(self, p: Point) -> Expression:
        gradient = p.grad(p.u)
        differences = gradient @ p.edges / (self.case.degree - self.case.continuity)
        beta = differences @ differences.T
        pairs = ((i, j) for i in range(len(beta)) for j in range(i))
        invariant = total([beta[i, i] * beta[j, j] - beta[i, j] ** 2 for i, j in pairs])
        ratio = _ratio(apply("max", invariant, 0), dot(gradient, gradient))
        return self.constant(0.07) * apply("sqrt", ratio)


class Wale(_ClassicalModel):
    """ν_t = (C Δ)² |D|³/(|S|⁵ + |D|^(5/2)), where D is the deviator of sym(g²), and C = 0.5.

    After Nicoud and Ducros, Flow Turbul. Combust. 62 (1999) 183.
    """

    @staticmethod
    def applies(case: CaseView) -> bool:
        return bool(case.method.subgrid == "wale")

    def eddy_viscosity(self, p: Point) -> Expression:
        # The gradient is scaled to a norm of one, since its sixth power may leave the range.
        size = norm(p.grad(p.u))
        unit = p.grad(p.u) * _ratio(total(1.0), size)
        square = unit @ unit
        third = np.trace(square) / 3
        deviator = (square + square.T) / 2 - np.eye(len(unit)) * third
        d = norm([*deviator.ravel(), *[third] * (3 - len(unit))])  # a plane flow is one in 3-D too
        shape = _ratio(d**3, norm((unit + unit.T) / 2) ** 5 + d**2.5)
        return (self.constant(0.5) * self.filter_width(p)) ** 2 * size * shape
