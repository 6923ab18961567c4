"""A uniform force G along x, of whatever size holds the mean of u at a given value U(t).

G is the multiplier of a constraint, so each route finds it: the matrix-free one by shifting u
after each stage, and the assembled one by a row for the flow rate.
"""

from typing import Any

from parales import values
from parales.case_view import CaseView
from parales.forms import Domain
from parales.formula import Formula
from parales.terms.term import Key, Measured, Problems, Term


def _number_or_formula(value: Any, parameters: values.Parameters) -> float | Formula:
    formula = values.formula(["t"])(value, parameters)
    return formula if formula.variables or callable(value) else float(formula())


class BulkVelocity(Term):
    keys = {"fluid.bulk_velocity": Key(lambda _: _number_or_formula)}

    @staticmethod
    def applies(case: CaseView) -> bool:
        return case.fluid.bulk_velocity is not None

    @staticmethod
    def problems(case: CaseView) -> Problems:
        if not case.periodic[0]:
            advice = 'it needs boundary.x = "periodic".'
            yield "fluid.bulk_velocity", f"drives a flow along x, so {advice}"

    def __init__(self, case: CaseView, domain: Domain) -> None:
        super().__init__(case, domain)
        self._formula = Formula(case.fluid.bulk_velocity)

    def formulas(self) -> list[Formula]:
        return [self._formula]

    def at(self, time: float, rate: bool = False) -> float:
        """The mean of u over the box, or its rate of change. U itself counts only the fluid."""
        given = self.case.fluid.bulk_velocity
        if isinstance(given, float):  # every stage asks
            given = 0.0 if rate else given
        else:
            given = float((self._formula.derivative("t") if rate else self._formula)(t=time))
        return given * (1 - self.domain.solid_share) + (0.0 if rate else self.domain.solid_flow)

    def columns(self, measured: Measured) -> dict[str, float]:
        gradient = measured["pressure gradient"]
        mean = self.at(self.domain.time.value) / (1 - self.domain.solid_share)
        return {"power": gradient * mean, "pressure_gradient": gradient}
