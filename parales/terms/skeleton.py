"""Skeleton stabilisation, which damps the jumps of the velocity and of each scalar across facets.

    J = Σ over interior facets of (η [[∂ₙ^(α+1) u]], [[∂ₙ^(α+1) v]])
    η = δ 10^-(α+2) min(|u| h/ν, 1) h^(2α+2) |u·n|

The velocities in η are relative to the mesh, and a scalar has its diffusivity in the place of ν.
J's rate is in proportion to the CFL rate: see `matrix_free.stability`.
"""

from collections.abc import Iterator
from typing import Any

from parales import values
from parales.case_view import CaseView
from parales.forms import Expression, Form, Place, Point, apply, dot, norm
from parales.terms.term import Key, Term


def skeleton_coefficient(delta: float, continuity: int, size: Any = 1.0) -> Any:
    """δ 10^-(α+2) h^(2α+2), the part of η that does not depend on the flow."""
    return delta * 10.0 ** -(continuity + 2) * (size * size) ** (continuity + 1)


class Skeleton(Term):
    keys = {"method.delta": Key(lambda _: values.not_negative, 1.0)}
    budget = "dissipation_model"

    @staticmethod
    def applies(case: CaseView) -> bool:
        return bool(case.method.delta)

    def forms(self) -> Iterator[Form]:
        for axis in range(self.domain.dimension):
            yield Form(self._penalty, Place(axis), group="model", fused=True)

    def _penalty(self, p: Point) -> Expression:
        penalty = self._eta(p, self.case.viscosity) * dot(p.jump(p.u), p.jump(p.v))
        for name, scalar in self.case.scalars.items():
            penalty += (
                self._eta(p, scalar.diffusivity) * p.jump(p.scalars[name]) * p.jump(p.tests[name])
            )
        return -penalty

    def _eta(self, p: Point, diffusivity: float) -> Expression:
        """A map's stretching cancels between the power of h and the jumps, so h is the box's."""
        eta: Expression = skeleton_coefficient(
            self.case.method.delta, self.case.continuity, p.box_h
        )
        if diffusivity:
            reynolds = p.h * norm(p.relative) / (self.domain.viscosity_factor * diffusivity)
            eta *= apply("min", reynolds, 1)
        return abs(dot(p.n, p.relative)) * eta
