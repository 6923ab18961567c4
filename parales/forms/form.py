"""Forms and measures: integrands at a point, with the place and the rule to integrate them by."""

from collections.abc import Callable
from typing import Any, NamedTuple

from parales.forms.expression import ZERO, Expression, expression, substitute
from parales.forms.grid import ELEMENTS, Place
from parales.forms.point import Jet, Point, trial_function

Integrand = Callable[[Point], Any]


class Measure(NamedTuple):
    """The integral of an expression, or its largest value at the rule's points."""

    integrand: Integrand
    place: Place = ELEMENTS
    rule: str = "nonlinear"
    maximum: bool = False
    #: The name under which the fused kernels find it as they go, if they do.
    fused: str | None = None


class Form(NamedTuple):
    """An integral on the right of (u̇, v) - (P, ∇·v) = ..., linear in the test functions."""

    integrand: Integrand
    place: Place = ELEMENTS
    #: "nonlinear" is the case's own rule, and "linear" is exact for a product of two fields.
    #: "exact" is exact for three, and "accurate" is for data that do not change.
    rule: str = "nonlinear"
    #: "convection", "viscous", "model" or "sources". A viscous form must be linear in the fields,
    #: and proportional to the viscosity or to a diffusivity.
    group: str = "sources"
    #: Whether the fused kernels of the matrix-free route hold the part that depends on the fields.
    fused: bool = False

    def tested(self, with_: Callable[[Jet], Expression]) -> Measure:
        """The form's value for one test function, given by each of its values and derivatives."""
        return Measure(self._replacing("test", with_), self.place, self.rule)

    def at_rest(self) -> "Form":
        """The part that is left where all unknowns are zero."""

        def data(jet: Jet) -> Expression:
            return ZERO if isinstance(jet.field, int) else trial_function(jet)

        return self._replace(integrand=self._replacing("trial", data), fused=False)

    def scaled(self, factor: float) -> "Form":
        return self._replace(integrand=lambda p: factor * self.integrand(p))

    def _replacing(self, kind: str, with_: Callable[[Jet], Expression]) -> Integrand:
        def replace(node: Expression) -> Expression:
            return with_(node.value) if node.operation == kind else node

        return lambda p: substitute(expression(self.integrand(p)), replace)


def velocity_itself(dimension: int) -> Callable[[Jet], Expression]:
    """The test function that gives a form's work."""
    return lambda jet: trial_function(jet) if jet.field in range(dimension) else ZERO
