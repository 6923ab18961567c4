"""Boussinesq buoyancy: (b θ, v), for each scalar θ with a buoyancy vector b."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from parales import values
from parales.case_view import CaseView
from parales.forms import Expression, Form, Measure, Place, Point, dot
from parales.formula import Formula
from parales.terms.nitsche import face_rule
from parales.terms.term import Key, Measured, Measurements, Rates, Term, zeros


def buoyant_scalars(case: CaseView) -> dict[str, tuple[float, ...]]:
    """The buoyancy of each scalar that has any."""
    return {name: s.buoyancy for name, s in case.scalars.items() if any(s.buoyancy)}


class Buoyancy(Term):
    keys = {"scalars.NAME.buoyancy": Key(lambda scope: values.components(scope.dimension), zeros)}

    @staticmethod
    def applies(case: CaseView) -> bool:
        return bool(buoyant_scalars(case))

    def forms(self) -> Iterator[Form]:
        def lift(p: Point) -> Expression:
            return dot(
                sum(
                    p.scalars[name] * np.array(b) for name, b in buoyant_scalars(self.case).items()
                ),
                p.v,
            )

        yield Form(lift, rule="linear")

    def ambient_forces(self) -> list[tuple[list[int], Form]]:
        axes = np.flatnonzero(np.any(list(buoyant_scalars(self.case).values()), axis=0)).tolist()
        return [(axes, form) for form in self.forms()]

    def measures(self) -> Measurements:
        """A wall's value widens the range of its scalar before the fluid has felt it."""
        for name in buoyant_scalars(self.case):
            for face in self.case.boundary.values():
                kind, value = self.case.scalars[name].face(*face.end)
                for extreme, sign in (("max", 1), ("min", -1)) if kind == "value" else ():
                    place, rule = Place(*face.end), face_rule(self.case, face)
                    given = Measure(partial(_signed, value, sign), place, rule, maximum=True)
                    yield f"{name} {extreme} on faces", given

    def rates(self, measured: Measured) -> Rates:
        """N² if a scalar's whole range lay across one mean element, and N if across the box."""
        lengths = np.array([axis.length for axis in self.domain.space.axes])
        widths, steepest, square = lengths / self.domain.space.elements, 0.0, 0.0
        for name, buoyancy in buoyant_scalars(self.case).items():
            extremes = (f"{name} max", f"{name} min")
            span = sum(max(measured[e], measured.get(f"{e} on faces", -np.inf)) for e in extremes)
            steepest += max(span, 0.0) * float(np.sum(np.abs(buoyancy) / widths))
            square += max(span, 0.0) * float(np.sum(np.abs(buoyancy) / lengths))
        return Rates(acceleration=steepest, pace=float(np.sqrt(square)))


def _signed(value: Formula, sign: int, p: Point) -> Expression:
    return sign * p.value(value)
