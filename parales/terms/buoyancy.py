"""Boussinesq buoyancy: (b θ, v), for each scalar θ with a buoyancy vector b."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from parales import values
from parales.case_view import CaseView
from parales.forms import Expression, Form, Measure, Place, Point, dot
from parales.formula import Formula
from parales.space import Space
from parales.stepping.solver import VELOCITY_NAMES
from parales.terms.nitsche import face_rule
from parales.terms.term import Key, Measured, Measurements, Rates, Term, over_the_speed, zeros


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
        yield from extremes_on_faces(self.case, buoyant_scalars(self.case))
        for name, buoyancy in buoyant_scalars(self.case).items():
            source, faces = self.case.scalars[name].source, self.case.scalars[name].boundary
            settles = "t" not in source.variables and any(f.kind == "value" for f in faces.values())
            if not (source.is_zero or settles) and source.variables.isdisjoint(VELOCITY_NAMES):
                size = partial(_size, source, float(np.linalg.norm(buoyancy)))
                yield "buoyant jerk", Measure(size, rule="centre", maximum=True)

    def rates(self, measured: Measured) -> Rates:
        rates = buoyant_rates(self.domain.space, measured, buoyant_scalars(self.case))
        return rates._replace(jerk=over_the_speed(measured.get("buoyant jerk", 0.0), measured))


def extremes_on_faces(case: CaseView, names: Iterable[str]) -> Measurements:
    """A wall's value widens the range of its scalar before the fluid has felt it."""
    for name in names:
        for face in case.boundary.values():
            kind, value = case.scalars[name].face(*face.end)
            for extreme, sign in (("max", 1), ("min", -1)) if kind == "value" else ():
                place, rule = Place(*face.end), face_rule(case, face)
                given = Measure(partial(_signed, value, sign), place, rule, maximum=True)
                yield f"{name} {extreme} on faces", given


def buoyant_rates(
    space: Space, measured: Measured, buoyancies: Mapping[str, Sequence[float]]
) -> Rates:
    """N² if a scalar's whole range lay across one mean element, and N if across the box."""
    lengths = np.array([axis.length for axis in space.axes])
    widths, steepest, square = lengths / space.elements, 0.0, 0.0
    for name, buoyancy in buoyancies.items():
        extremes = (f"{name} max", f"{name} min")
        span = sum(max(measured[e], measured.get(f"{e} on faces", -np.inf)) for e in extremes)
        steepest += max(span, 0.0) * float(np.sum(np.abs(buoyancy) / widths))
        square += max(span, 0.0) * float(np.sum(np.abs(buoyancy) / lengths))
    return Rates(acceleration=steepest, pace=float(np.sqrt(square)))


def _size(source: Formula, factor: float, p: Point) -> Expression:
    return factor * abs(p.value(source))


def _signed(value: Formula, sign: int, p: Point) -> Expression:
    return sign * p.value(value)
