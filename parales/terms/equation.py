"""A case's terms on one mesh, as both routes use them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from numpy.typing import DTypeLike

from parales.arrays import Array
from parales.case_view import CaseView
from parales.forms import Blocks, Domain, End, Expression, Form, Point, dot
from parales.forms.domain import InflowSignal
from parales.formula import Formula
from parales.space import Field, Space
from parales.stepping.solver import State
from parales.terms import TERMS
from parales.terms.bulk_velocity import BulkVelocity
from parales.terms.term import Term

Sides = tuple[tuple[int, ...], ...]  # for each axis


class Unknown(NamedTuple):
    """A velocity component or a scalar."""

    name: str
    kinds: tuple[int, ...]
    diffusivity: float
    #: The faces on which its coefficients are given, and those on which Nitsche's terms hold it.
    fixed: Sides
    weak: Sides


def _mass(p: Point) -> Expression:
    return dot([*p.u, *p.scalars.values()], [*p.v, *p.tests.values()])


#: (u, v) + (θ, w)
MASS = Form(_mass, rule="linear")


class Equation:
    """`dtype` and `shape` are those of the route's blocks."""

    def __init__(
        self,
        case: CaseView,
        space: Space,
        dtype: DTypeLike = float,
        shape: Sequence[int] | None = None,
        signals: Mapping[End, InflowSignal] | None = None,
    ) -> None:
        self.case, self.domain = case, Domain(case, space, dtype, shape)
        self.domain.signals = signals or {}
        self.terms = [kind(case, self.domain) for kind in TERMS if kind.applies(case)]
        for term in self.terms:
            term.connect(self.terms)
        self.bulk = next((term for term in self.terms if isinstance(term, BulkVelocity)), None)
        self.fixed = [entry for term in self.terms for entry in term.fixed()]
        self.weak = [entry for term in self.terms for entry in term.weak()]
        diffusivities = [case.viscosity] * space.dimension
        diffusivities += [scalar.diffusivity for scalar in case.scalars.values()]
        self.unknowns = [
            Unknown(*own, self._sides(self.fixed, index), self._sides(self.weak, index))
            for index, own in enumerate(
                zip(self.domain.names, self.domain.kinds, diffusivities, strict=True)
            )
        ]
        #: Whether any fixed coefficient is not zero, and whether any changes in time.
        moving = [term for term in self.terms if any(t.any() for t in term.traces(0.0).values())]
        self.traces_vary = any(term.traces(0.0) and _varies(term) for term in self.terms)
        self.traces_move = bool(moving) or self.traces_vary
        self.depends_on_time = any(map(_varies, self.terms))

    def _sides(self, entries: Iterable[tuple[int, End]], unknown: int) -> Sides:
        axes = range(self.domain.dimension)
        return tuple(tuple(s for s in (0, 1) if (unknown, (a, s)) in entries) for a in axes)

    def forms(self, *groups: str) -> list[Form]:
        """Those of some groups, or all."""
        forms = (form for term in self.terms for form in term.forms())
        return [form for form in forms if not groups or form.group in groups]

    def formulas(self) -> list[Formula]:
        """All the user's data."""
        return [formula for term in self.terms for formula in term.formulas()]

    def loads(self) -> list[tuple[int, Array]]:
        """The blocks of the terms that are not local, each with its unknown."""
        return [entry for term in self.terms for entry in term.loads.items()]

    def update(self, blocks: Blocks, time: float, with_model: bool = True) -> None:
        """To be called before the forms are evaluated on a state. Collective."""
        self.domain.time.value = time
        for term in self.terms:
            if with_model or term.budget != "dissipation_model":
                term.update(blocks)

    def limit(self, blocks: Blocks) -> None:
        """To be called on the state at the end of each step. Collective."""
        for term in self.terms:
            term.limit(blocks)

    def traces(self, time: float, rate: bool = False) -> dict[tuple[int, End], Array]:
        """The fixed coefficients that are not zero, or their rates of change."""
        return {key: t for term in self.terms for key, t in term.traces(time, rate).items()}

    def memory(self) -> tuple[dict[str, Field], dict[str, float]]:
        states = [state for term in self.terms if (state := term.memory())]
        fields = {name: field for state in states for name, field in state.fields.items()}
        return fields, {name: value for state in states for name, value in state.numbers.items()}

    def restore(self, state: State | None) -> None:
        for term in self.terms:
            term.restore(state)


def _varies(term: Term) -> bool:
    return any("t" in formula.variables for formula in term.formulas())
