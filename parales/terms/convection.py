"""Convection of momentum, in rotational form: -(ω × u, v), where ω × u = (∇u - ∇uᵀ) u.

It does no work under any Gauss rule. The multiplier P then stands for p + |u|²/2.
"""

from collections.abc import Iterator

from parales.forms import Expression, Form, Measure, Point, dot, total
from parales.terms.term import Measured, Measurements, Rates, Term


def _convection(p: Point) -> Expression:
    gradient = p.grad(p.u)
    return -dot((gradient - gradient.T) @ p.relative, p.v)


def cfl_rate(p: Point) -> Expression:
    return total(p.crossings(p.relative))


class Convection(Term):
    budget = None

    def forms(self) -> Iterator[Form]:
        yield Form(_convection, group="convection", fused=True)

    def measures(self) -> Measurements:
        yield "CFL rate", Measure(cfl_rate, rule="centre", maximum=True, fused="CFL rate")

    def rates(self, measured: Measured) -> Rates:
        return Rates(convection=measured["CFL rate"])
