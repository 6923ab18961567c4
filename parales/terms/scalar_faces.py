"""The scalars' conditions on faces.

A value θ_D is held by Nitsche's terms, and a flux g into the fluid adds (g, w). On an open face,
skew-symmetric advection needs -½ (u·n θ, w). Fluid that enters there brings θ_D:
-(|u·n| (θ - θ_D), w). If the face gives no value, θ_D is the initial value at an inflow, and the
value just inside at an outflow. So adding a constant to a scalar changes nothing else.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from parales.forms import End, Expression, Form, Measure, Place, Point, dot
from parales.formula import Formula
from parales.terms.inflow import entering
from parales.terms.nitsche import face_rule, penalty
from parales.terms.term import Measured, Measurements, Term, data_rule


class ScalarFaces(Term):
    budget = None

    def _conditions(self, kind: str) -> Iterator[tuple[str, Any, Formula]]:
        for name, scalar in self.case.scalars.items():
            for face in self.faces("slip", "wall", "inflow", "outflow"):
                condition = scalar.face(*face.end)
                if condition.kind == kind and (kind, face.model) != ("value", "log-law"):
                    yield name, face, condition.formula

    def formulas(self) -> list[Formula]:
        given = [formula for kind in ("value", "flux") for *_, formula in self._conditions(kind)]
        inflows = (entry for entry in self._conditions("flux") if entry[1].kind == "inflow")
        return [*given, *(self.case.scalars[name].initial for name, *_ in inflows)]

    def weak(self) -> list[tuple[int, End]]:
        return [(self.domain.names.index(n), face.end) for n, face, _ in self._conditions("value")]

    def forms(self) -> Iterator[Form]:
        for name, face, value in self._conditions("value"):
            place, rule = Place(*face.end), face_rule(self.case, face)
            yield Form(partial(self._nitsche, name, value), place, rule, "viscous", fused=True)
        for name, face, flux in self._conditions("flux"):
            if not flux.is_zero:
                rule = "accurate" if self.domain.geometry.curved else data_rule([flux])
                yield Form(partial(_given_flux, name, flux), Place(*face.end), rule)
        for name in self.case.scalars:
            for face in self.faces("inflow", "outflow"):
                crossing = partial(_crossing, name, partial(self._brought, name, face))
                yield Form(crossing, Place(*face.end), face_rule(self.case, face), "convection")

    def _brought(self, name: str, face: Any, p: Point) -> Expression:
        scalar = self.case.scalars[name]
        if (condition := scalar.face(*face.end)).kind == "value":
            return p.value(condition.formula)
        if face.kind == "inflow":
            return p.value(scalar.initial)
        return _just_inside(name, face.end[0], self.case.degree, p)

    def flux(self, name: str, value: Formula, p: Point) -> Expression:
        """κ (∂ₙθ - σ (θ - θ_D)), the consistent flux into the fluid."""
        theta, sigma = p.scalars[name], penalty(self.case.degree, p.h)
        flux: Expression = dot(p.n, p.grad(theta)) - sigma * (theta - p.value(value))
        return flux * float(self.case.scalars[name].diffusivity)

    def _nitsche(self, name: str, value: Formula, p: Point) -> Expression:
        w, diffusivity = p.tests[name], self.case.scalars[name].diffusivity
        adjoint: Expression = (p.scalars[name] - p.value(value)) * dot(p.n, p.grad(w)) * diffusivity
        return self.flux(name, value, p) * w + adjoint

    def measures(self) -> Measurements:
        for name, face, value in self._conditions("value"):
            place, rule = Place(*face.end), face_rule(self.case, face)
            yield (
                f"{name} through {face.name}",
                Measure(partial(self.flux, name, value), place, rule),
            )
        for face in {face.name: face for _, face, _ in self._conditions("value")}.values():
            yield f"area of {face.name}", Measure(lambda _: 1, Place(*face.end), "accurate")

    def columns(self, measured: Measured) -> dict[str, float]:
        return {
            f"{name}_flux_{face.name}": measured[f"{name} through {face.name}"]
            / measured[f"area of {face.name}"]
            for name, face, _ in self._conditions("value")
        }


def _given_flux(name: str, flux: Formula, p: Point) -> Expression:
    return p.value(flux) * p.tests[name]


def _crossing(name: str, brought: Callable[[Point], Expression], p: Point) -> Expression:
    theta = p.scalars[name]
    return (entering(p) * (brought(p) - theta) - dot(p.n, p.u) * theta / 2) * p.tests[name]


def _just_inside(name: str, axis: int, degree: int, p: Point) -> Expression:
    """θ at 1/(3k) of an element from the face.

    Its value on the face itself would let an entering front grow without bound. So would a much
    greater depth, at high degrees.
    """
    theta = p.scalars[name]
    depth: Expression = p.widths[axis] / (3 * degree)
    return theta - depth * dot(p.n, p.grad(theta))
