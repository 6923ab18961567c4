"""Outflows, with the pseudo-traction condition ν ∂ₙu - p n = 0, which lets Poiseuille flow leave.

The natural condition of the other terms is 2ν ∇ˢu n - P n = 0, so this one adds
-(|u|²/2, v·n) + ν (∇uᵀ n, v). Backflow is damped by just the energy that it would bring in,
-½ (|u·n| u, v) where fluid enters.
"""

from collections.abc import Iterator

from parales.case_view import CaseView
from parales.forms import Expression, Form, Place, Point, dot
from parales.terms.inflow import entering
from parales.terms.nitsche import face_rule
from parales.terms.term import Term, faces_of_kind


def kinetic_head(p: Point) -> Expression:
    """P - p"""
    return dot(p.relative, p.relative) / 2


class Outflow(Term):
    @staticmethod
    def applies(case: CaseView) -> bool:
        return bool(faces_of_kind(case, "outflow"))

    def forms(self) -> Iterator[Form]:
        for face in self.faces("outflow"):
            place, rule = Place(*face.end), face_rule(self.case, face)
            yield Form(_transport, place, rule, "convection")
            yield Form(self._stress, place, rule, "viscous", fused=True)

    def _stress(self, p: Point) -> Expression:
        return self.case.viscosity * dot(p.n @ p.grad(p.u), p.v)


def _transport(p: Point) -> Expression:
    return -kinetic_head(p) * dot(p.n, p.v) - entering(p) * dot(p.u, p.v) / 2
