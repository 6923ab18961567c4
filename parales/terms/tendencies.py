"""The rate at which each group of terms changes the fields, for the turbulence budgets.

A group's tendency is the spline M⁻¹ r, where r is its load. Convection takes the gradient of the
kinetic head with it, so the group "pressure" is that of the static pressure.

M fixes no coefficient, or every tendency would vanish across a wall or an inflow, and ring next to
it. So the loads need the integrals over such a face that the solver has no use for. The five
tendencies then add up to the rate of change: exactly in a periodic box, and otherwise to within an
error of discretisation next to those faces.
"""

from collections.abc import Callable, Sequence

import numpy as np

from parales.arrays import Array
from parales.forms import Blocks, End, Expression, Form, Operator, Parameter, Place, Point, dot
from parales.space import Field
from parales.terms.equation import Equation
from parales.terms.outflow import kinetic_head

GROUPS = ("convection", "viscous", "pressure", "model", "sources")

#: Calls its argument to fill zeroed loads, and gives M⁻¹ times them as new fields. Collective.
MassInverse = Callable[[Callable[[Blocks], None]], Sequence[Field]]


def _divergence(p: Point) -> Expression:
    divergence: Expression = np.trace(p.grad(p.v))
    return divergence


class TermTendencies:
    """For the state in `blocks`, which must be a live view."""

    def __init__(self, equation: Equation, blocks: Blocks, mass_inverse: MassInverse) -> None:
        self._equation, self._blocks, self._mass_inverse = equation, blocks, mass_inverse
        domain = equation.domain
        block: Array = domain.zeros()
        self._pressure, self._driving = domain.space.scalar(block), Parameter()
        forms = {group: equation.forms(group) for group in GROUPS}
        # ∇·v lies in the pressure's space, so the head needs no projecting.
        forms["convection"].append(Form(lambda p: kinetic_head(p) * _divergence(p), rule="exact"))
        forms["pressure"].append(
            Form(lambda p: p.field(self._pressure) * _divergence(p), rule="linear")
        )
        for end in dict.fromkeys(end for _, end in equation.fixed):
            for group, form in self._face_forms(end).items():
                forms[group].append(form)
        if equation.bulk is not None:
            forms["sources"].append(Form(lambda p: self._driving.symbol * p.v[0], rule="accurate"))
        self._operators = {group: Operator(domain, forms[group]) for group in GROUPS}

    def _face_forms(self, end: End) -> dict[str, Form]:
        """The traction on a face, in the directions in which it fixes the velocity."""
        dimension, viscosity = self._equation.domain.dimension, self._equation.case.viscosity
        whole = all((component, end) in self._equation.fixed for component in range(dimension))

        def stress(p: Point) -> Expression:
            traction = viscosity * (p.grad(p.u) + p.grad(p.u).T) @ p.n
            return dot(traction, p.v) if whole else dot(traction, p.n) * dot(p.n, p.v)

        integrands = {
            "convection": lambda p: -kinetic_head(p) * dot(p.n, p.v),
            "pressure": lambda p: -p.field(self._pressure) * dot(p.n, p.v),
            "viscous": stress,
        }
        return {group: Form(each, Place(*end), "exact") for group, each in integrands.items()}

    def __call__(self, pressure: Field, driving: float) -> dict[str, dict[str, Field]]:
        """By group, and then by unknown. Collective.

        Finding `pressure` has brought the terms up to date. `driving` is the uniform force that
        holds a bulk velocity.
        """
        self._pressure.coefficients[...], self._driving.value = pressure.coefficients, driving
        return {group: self._of(group) for group in GROUPS}

    def _of(self, group: str) -> dict[str, Field]:
        def fill(loads: Blocks) -> None:
            self._operators[group].add_to(loads, self._blocks)
            for unknown, load in self._equation.loads() if group == "sources" else ():
                loads[unknown][...] += load

        return dict(zip(self._equation.domain.names, self._mass_inverse(fill), strict=True))
