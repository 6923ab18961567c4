"""Viscous stress: -(2ν ∇ˢu, ∇ˢv).

Its rate is the largest eigenvalue of the 1-D matrices, which `matrix_free.stability` finds.
"""

from collections.abc import Iterator

import numpy as np

from parales.forms import Expression, Form, Point, dot
from parales.terms.term import Term


def strain_product(p: Point) -> Expression:
    """2 ∇ˢu : ∇ˢv"""
    gradient = p.grad(p.u)
    upper = np.triu(gradient + gradient.T, 1)  # so that equal entries are computed once
    return dot(upper + upper.T + 2 * np.diag(np.diag(gradient)), p.grad(p.v))


class Viscosity(Term):
    budget = "dissipation_resolved"

    def forms(self) -> Iterator[Form]:
        viscosity = self.case.viscosity
        yield Form(
            lambda p: -viscosity * strain_product(p), rule="linear", group="viscous", fused=True
        )
