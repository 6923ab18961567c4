"""Nitsche's weak condition on a face: -ν [(σ s, v) - (∂ₙu, v) - (∂ₙv, s)], with the slip s.

The penalty is σ = 10 (k + 1)/h. For the velocity, only the tangential parts count, and ∂ₙu stands
for the shear n·(∇u + ∇uᵀ).
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from parales.arrays import Array
from parales.case_view import CaseView
from parales.forms import Domain, End, Expression, Form, Measure, Place, Point, apply, dot
from parales.formula import Formula
from parales.space import Segment, element_size
from parales.space.faces import WholeFace
from parales.sparse import Sparse
from parales.terms.term import Measured, Measurements, Rates, Term, data_rule


def penalty(degree: int, size: Any) -> Any:
    """σ, for the element size h."""
    return 10 * (degree + 1) / size


def nitsche_matrix(segment: Segment, side: int, dimension: int) -> Sparse:
    """The terms as a 1-D matrix on S0, for ν = 1 and no given value; zero away from the face."""
    value, outward = segment.trace(0, side), (2 * side - 1) * segment.trace(0, side, 1)
    sigma = penalty(segment.axis.degree, element_size(segment.axis.widths[-side], dimension))
    return Sparse.outer(value, sigma * value - outward) - Sparse.outer(outward, value)


def face_rule(case: CaseView, face: Any) -> str:
    """One rule for all that a face carries, so that one sweep serves."""
    data = [formula for axis, formula in enumerate(face.velocity) if axis != face.end[0]]
    return data_rule([*data, *(s.face(*face.end).formula for s in case.scalars.values())])


def shear(p: Point, velocity: Array, symmetric: bool = True) -> Array:
    gradient = p.grad(velocity)
    return p.tangential((gradient + gradient.T if symmetric else gradient) @ p.n)


def slip(p: Point, face: Any) -> Array:
    return p.tangential(p.u - p.given(face))


def traction(case: CaseView, face: Any, p: Point, symmetric: bool = True) -> Array:
    """ν (∂ₙu - σ s), the consistent flux of tangential momentum into the fluid."""
    pull: Array = slip(p, face) * penalty(case.degree, p.h)
    stress: Array = case.viscosity * (shear(p, p.u, symmetric) - pull)
    return stress


class HeldVelocity(Term):
    """What walls and inflows share: faces whose tangential velocity is given."""

    def __init__(self, case: CaseView, domain: Domain, faces: Sequence[Any]) -> None:
        super().__init__(case, domain)
        self.held = list(faces)
        self._strong, self._weak = (self.held, []) if case.has_strong_walls else ([], self.held)
        self._whole = {face.end: WholeFace(domain.geometry, *face.end) for face in self._strong}

    def _tangents(self, faces: Sequence[Any]) -> list[tuple[int, End]]:
        axes = range(self.domain.dimension)
        return [(axis, face.end) for face in faces for axis in axes if axis != face.end[0]]

    def formulas(self) -> list[Formula]:
        return [formula for face in self.held for formula in face.velocity]

    def fixed(self) -> list[tuple[int, End]]:
        return self._tangents(self._strong)

    def weak(self) -> list[tuple[int, End]]:
        return self._tangents(self._weak)

    def traces(self, time: float, rate: bool = False) -> dict[tuple[int, End], Array]:
        given = {
            end: face.trace(face.evaluate(self.case.face(*end).velocity, time, rate))
            for end, face in self._whole.items()
        }
        return {(axis, end): given[end][axis] for axis, end in self._tangents(self._strong)}

    def forms(self) -> Iterator[Form]:
        for face in self._weak:
            place, rule = Place(*face.end), face_rule(self.case, face)
            yield Form(partial(self._nitsche, face), place, rule, "viscous", fused=True)

    def _nitsche(self, face: Any, p: Point) -> Expression:
        adjoint = self.case.viscosity * dot(slip(p, face), shear(p, p.v))
        return dot(traction(self.case, face, p), p.v) + adjoint

    def on(self, face: Any, integrand: Any, maximum: bool = False) -> Measure:
        """The measure of `integrand(face, p)` on a face."""
        rule = face_rule(self.case, face)
        return Measure(partial(integrand, face), Place(*face.end), rule, maximum)

    def _is_bent(self, face: Any) -> bool:
        """Whether ∇uᵀ adds to the shear. Along a flat wall, the normal velocity is zero."""
        return self.domain.geometry.curved or face.kind != "wall"

    def traction(self, face: Any, p: Point) -> Array:
        return traction(self.case, face, p, self._is_bent(face))

    def work(self) -> Measurements:
        """The form's work is the traction on the face's velocity, less ν (σ s - 2 ∂ₙu, s)."""
        for face in self._weak:
            yield "dissipation_wall", self.on(face, self._dissipation)
            yield "power", self.on(face, self._power)

    def _dissipation(self, face: Any, p: Point, symmetric: bool | None = None) -> Expression:
        if symmetric is None:  # the profile of an inflow does not count as a loss
            symmetric = self._is_bent(face) and face.kind == "wall"
        s, sigma = slip(p, face), penalty(self.case.degree, p.h)
        return self.case.viscosity * dot(sigma * s - 2 * shear(p, p.u, symmetric), s)

    def _power(self, face: Any, p: Point) -> Expression:
        work = dot(self.traction(face, p), p.given(face))
        if face.kind == "wall":
            return work
        return work + self._dissipation(face, p) - self._dissipation(face, p, symmetric=True)

    def measures(self) -> Measurements:
        def crossing(face: Any, p: Point) -> Expression:
            return apply("max", *p.crossings(p.tangential(p.given(face) - p.frame)))

        return [("CFL rate of faces", self.on(face, crossing, True)) for face in self.held]

    def rates(self, measured: Measured) -> Rates:
        return Rates(boundary=measured.get("CFL rate of faces", 0.0))
