"""A body force (f, v), which may depend on position, time, the velocity and the scalars."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from parales import values
from parales.case_view import CaseView
from parales.errors import InputError
from parales.forms import Expression, Form, Measure, Point, dot
from parales.formula import Formula
from parales.formula.callables import is_mark
from parales.terms.term import (
    Key,
    Measured,
    Measurements,
    Problems,
    Rates,
    Scope,
    Term,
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

    def _components(self) -> list[tuple[int, Formula]]:
        return [(axis, part) for axis, part in enumerate(self.case.force) if not part.is_zero]

    def forms(self) -> Iterator[Form]:
        for axis, part in self._components():
            yield Form(
                partial(_component, axis, part, self.case.periodic[axis]), rule=source_rule(part)
            )

    def ambient_forces(self) -> Iterator[tuple[list[int], Form]]:
        """Those that are the same everywhere, as gravity is. Any other ends with the domain."""
        for (axis, part), form in zip(self._components(), self.forms(), strict=True):
            if not part.variables & set("xyz") and self.case.fluid.force != "manufactured":
                yield [axis], form

    def measures(self) -> Measurements:
        for axis, part in self._components():
            size = partial(_size, part)
            yield f"largest force {axis}", Measure(size, rule="reduced", maximum=True)

    def rates(self, measured: Measured) -> Rates:
        axes = self.domain.space.axes
        parts = (
            measured[f"largest force {a}"] / axes[a].widths.min() for a, _ in self._components()
        )
        return Rates(acceleration=float(sum(parts)))


def _component(axis: int, part: Formula, drives: bool, p: Point) -> Expression:
    """Along a closed axis it acts inside bodies too, so that gravity stays a gradient."""
    return dot(p.value(part) * (p.fluid if drives else 1), p.v[axis])


def _size(part: Formula, p: Point) -> Expression:
    return abs(p.value(part))
