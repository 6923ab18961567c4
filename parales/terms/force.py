"""A body force (f, v), which may depend on position, time, the velocity and the scalars."""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import product
from math import inf
from typing import Any

from parales import values
from parales.case_view import CaseView
from parales.errors import InputError
from parales.forms import Expression, Form, Measure, Point, dot
from parales.formula import Formula
from parales.formula.callables import is_mark
from parales.terms.buoyancy import buoyant_rates, extremes_on_faces
from parales.terms.term import (
    Key,
    Measured,
    Measurements,
    Problems,
    Rates,
    Scope,
    Term,
    over_the_speed,
    source_rule,
    zeros,
)


def _reader(scope: Scope) -> values.Reader[Any]:
    def read(value: Any, parameters: values.Parameters) -> Any:
        if not isinstance(value, str) or is_mark(value):
            velocity, scalars = scope.fields[: scope.dimension], scope.fields[scope.dimension :]
            components = values.vector((*scope.variables, *velocity), scope.dimension, scalars)
            return components(value, parameters)
        if not values.is_word(value, "manufactured"):
            raise InputError(f'needs a list of {scope.dimension} components, or "manufactured".')
        return "manufactured"

    return read


class BodyForce(Term):
    keys = {"fluid.force": Key(_reader, zeros)}

    @staticmethod
    def problems(case: CaseView) -> Problems:
        if case.fluid.force == "manufactured" and case.exact is None:
            advice = "Add an [exact] section."
            yield "fluid.force", f'"manufactured" is derived from exact.velocity. {advice}'

    def formulas(self) -> tuple[Formula, ...]:
        return self.case.force

    @cached_property
    def _components(self) -> list[tuple[int, Formula]]:
        return [(axis, part) for axis, part in enumerate(self.case.force) if not part.is_zero]

    def forms(self) -> Iterator[Form]:
        for axis, part in self._components:
            yield Form(
                partial(_component, axis, part, self.case.periodic[axis]), rule=source_rule(part)
            )

    def ambient_forces(self) -> Iterator[tuple[list[int], Form]]:
        """Those that vary at most along their own axis, like gravity. Others end with the box."""
        for (axis, part), form in zip(self._components, self.forms(), strict=True):
            across = part.variables & {*"xyz"} - {"xyz"[axis]}
            if not across and self.case.fluid.force != "manufactured":
                yield [axis], form

    @cached_property
    def _buoyant(self) -> list[str]:
        """The scalars that the force depends on. Its slopes are their buoyancy."""
        return [n for n in self.case.scalars if any(n in f.variables for f in self.case.force)]

    def measures(self) -> Measurements:
        def largest(formula: Formula) -> Measure:
            return Measure(partial(_size, formula), rule="reduced", maximum=True)

        for axis, part in self._components:
            yield f"largest force {axis}", largest(part)
        may_lag = self.case.backend != "petsc" and not all(self.case.periodic)
        for axis, part in self._components if may_lag else ():
            drives = self.case.periodic[axis] and part.variables <= {"t"}
            if "t" in part.variables and not drives:
                yield "largest jerk", largest(part.derivative("t"))
        for name, (axis, part) in product(self._buoyant, enumerate(self.case.force)):
            yield f"buoyancy {axis} of {name}", largest(part.derivative(name))
        yield from extremes_on_faces(self.case, self._buoyant)

    def rates(self, measured: Measured) -> Rates:
        if not self._components:
            return Rates()
        axes = self.domain.space.axes
        parts = (measured[f"largest force {a}"] / axes[a].widths.min() for a, _ in self._components)
        jerk = over_the_speed(measured.get("largest jerk", 0.0), measured)
        own = Rates(acceleration=float(sum(parts)), jerk=jerk)
        if not self._buoyant:
            return own
        slopes = {
            name: [_finite(measured[f"buoyancy {a} of {name}"]) for a in range(len(axes))]
            for name in self._buoyant
        }
        return Rates.total([own, buoyant_rates(self.domain.space, measured, slopes)])


def _finite(slope: float) -> float:
    return slope if 0 < slope < inf else 0.0


def _component(axis: int, part: Formula, drives: bool, p: Point) -> Expression:
    """Along a closed axis it acts inside bodies too, so that gravity stays a gradient."""
    return dot(p.value(part) * (p.fluid if drives else 1), p.v[axis])


def _size(part: Formula, p: Point) -> Expression:
    return abs(p.value(part))
