"""What the subgrid models share: the stress -(2ν_t ∇ˢu, ∇ˢv), and -(ν_t/Pr_t ∇θ, ∇w) for scalars.

They add no boundary term, and their work counts as `dissipation_model`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache

import numpy as np

from parales import values
from parales.banded import largest_eigenvalue
from parales.forms import Expression, Form, Measure, Point, total
from parales.splines import Axis
from parales.terms.scalar_transport import conduction
from parales.terms.term import Key, Measured, Measurements, Rates, Term
from parales.terms.viscosity import strain_product

MODELS = ("none", "jump", "smagorinsky", "vreman", "wale")


class SubgridModel(Term, ABC):
    keys = {
        "method.subgrid": Key(lambda _: values.choice(*MODELS), "none"),
        "method.subgrid_constant": Key(lambda _: values.auto_or(values.not_negative), "auto"),
        "method.subgrid_prandtl": Key(lambda _: values.positive, 0.7),
    }
    budget = "dissipation_model"

    @abstractmethod
    def eddy_viscosity(self, p: Point) -> Expression:
        """ν_t"""

    def constant(self, default: float) -> float:
        given = self.case.method.subgrid_constant
        return default if given == "auto" else float(given)

    def forms(self) -> Iterator[Form]:
        yield Form(self._momentum, group="model")
        if self.case.scalars:
            yield Form(self._scalars, group="model")

    def _momentum(self, p: Point) -> Expression:
        return -self.eddy_viscosity(p) * strain_product(p)

    def _scalars(self, p: Point) -> Expression:
        diffusivity = self.eddy_viscosity(p) / float(self.case.method.subgrid_prandtl)
        return -diffusivity * total([conduction(name, p) for name in self.case.scalars])

    def measures(self) -> Measurements:
        def diffusive_rate(p: Point) -> Expression:
            return self.eddy_viscosity(p) * total(p.widths**-2.0)

        yield "subgrid rate", Measure(diffusive_rate, maximum=True)

    def rates(self, measured: Measured) -> Rates:
        case = self.case
        fastest = max(1.0, 1 / case.method.subgrid_prandtl if case.scalars else 0.0)
        radius = _spectral_radius(case.degree, case.continuity)
        rate = fastest * radius * self.diffusive_rate(measured)
        return Rates(damping=rate, model_damping=rate)

    def diffusive_rate(self, measured: Measured) -> float:
        """The ν_t Σ 1/Δ_a² that limits the step."""
        return measured["subgrid rate"]


@cache
def _spectral_radius(degree: int, continuity: int) -> float:
    """Of diffusion along a closed axis of unit elements: 12 at degree 1."""
    basis = Axis(np.arange(7), degree, continuity, periodic=False).bases[0]
    return largest_eigenvalue(basis.sparse_products(basis, (1, 1)), basis.sparse_mass)
