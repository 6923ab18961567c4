"""Outflows, with the pseudo-traction condition ν ∂ₙu - p n = 0, which lets Poiseuille flow leave.

The natural condition of the other terms is 2ν ∇ˢu n - P n = 0, so this one adds
-(|u|²/2, v·n) + ν (∇uᵀ n, v). Backflow is damped by just the energy that it would bring in,
-½ (|u·n| u, v) where fluid enters.

A force along the face, such as a stratified fluid's buoyancy, needs a pressure that varies along
it. So p in the condition stands for p - p_h, which adds -(p_h, v·n): see `hydrostatic`.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from parales.case_view import CaseView
from parales.forms import Blocks, Expression, Form, Place, Point, dot
from parales.space import Field
from parales.terms.inflow import entering
from parales.terms.nitsche import face_rule
from parales.terms.term import Term, faces_of_kind

if TYPE_CHECKING:
    from parales.terms.hydrostatic import HydrostaticPressure


def kinetic_head(p: Point) -> Expression:
    """P - p"""
    return dot(p.relative, p.relative) / 2


class Outflow(Term):
    _hydrostatic: "HydrostaticPressure | None" = None

    @staticmethod
    def applies(case: CaseView) -> bool:
        return bool(faces_of_kind(case, "outflow"))

    def connect(self, terms: Sequence[Term]) -> None:
        ends = [face.end for face in self.faces("outflow")]
        forces = [force for term in terms for force in term.ambient_forces()]
        along = any(axis != end[0] for axes, _ in forces for axis in axes for end in ends)
        if along or (forces and self.domain.geometry.curved):
            from parales.terms.hydrostatic import HydrostaticPressure

            inflows, forms = [face.end for face in self.faces("inflow")], [f for _, f in forces]
            self._hydrostatic = HydrostaticPressure(self.domain, ends, inflows, forms)

    def update(self, blocks: Blocks) -> None:
        if self._hydrostatic:
            self._hydrostatic.update(blocks)

    def forms(self) -> Iterator[Form]:
        for face in self.faces("outflow"):
            place, rule = Place(*face.end), face_rule(self.case, face)
            yield Form(_transport, place, rule, "convection")
            yield Form(self._stress, place, rule, "viscous", fused=True)
            if self._hydrostatic:
                yield Form(partial(_ambient, self._hydrostatic.fields[face.end]), place, rule)

    def _stress(self, p: Point) -> Expression:
        return self.case.viscosity * dot(p.n @ p.grad(p.u), p.v)


def _ambient(pressure: Field, p: Point) -> Expression:
    return -p.field(pressure) * dot(p.n, p.v)


def _transport(p: Point) -> Expression:
    return -kinetic_head(p) * dot(p.n, p.v) - entering(p) * dot(p.u, p.v) / 2
