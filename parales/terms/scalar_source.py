"""A scalar's source (s, w). It may use the velocity and any scalar: mean gradients, reactions."""

from collections.abc import Iterator
from functools import partial

from parales import values
from parales.forms import Expression, Form, Point
from parales.formula import Formula
from parales.terms.term import Key, Term, source_rule


class ScalarSource(Term):
    keys = {"scalars.NAME.source": Key(lambda s: values.formula(s.variables, s.fields), 0)}
    budget = None

    def formulas(self) -> list[Formula]:
        return [scalar.source for scalar in self.case.scalars.values()]

    def forms(self) -> Iterator[Form]:
        for name, scalar in self.case.scalars.items():
            if not scalar.source.is_zero:
                yield Form(partial(_source, name, scalar.source), rule=source_rule(scalar.source))


def _source(name: str, source: Formula, p: Point) -> Expression:
    return p.fluid * p.value(source) * p.tests[name]
