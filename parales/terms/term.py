"""What a term is. Every method has a default, so a term writes only those that concern it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from math import inf, sqrt
from typing import Any, ClassVar, NamedTuple

import numpy as np

from parales.arrays import Array
from parales.case_view import CaseView
from parales.forms import Blocks, Domain, End, Form, Known, Measure
from parales.forms.form import velocity_itself
from parales.formula import Formula
from parales.stepping.solver import State
from parales.values import Reader

Measured = Mapping[str, float]
Measurements = Iterable[tuple[str, Measure | Known]]
Problems = Iterator[tuple[str, str]]  # a key, and what is wrong with it


class Scope(NamedTuple):
    """What the value of a key may refer to."""

    dimension: int
    #: x, y, z and t; and the velocity components and scalars.
    variables: tuple[str, ...]
    fields: tuple[str, ...]


class Key(NamedTuple):
    """A key of the case file. If it has neither a default nor an example, it may be absent."""

    reader: Callable[[Scope], Reader[Any]]
    #: A value, or a function of the scope.
    default: Any = None
    #: For the message that asks for a key which must be given.
    example: str = ""


class Rates(NamedTuple):
    """How fast terms change the flow. The first two combine by maximum, and the rest by sum."""

    #: The CFL rate, max Σ|u_a|/Δ_a, of the fluid and of the faces' own velocities.
    convection: float = 0.0
    boundary: float = 0.0
    #: The CFL rate gained in unit time. It bounds the step of a fluid at rest.
    acceleration: float = 0.0
    #: The fastest oscillation or growth, which a step must resolve, and the fastest decay.
    frequency: float = 0.0
    damping: float = 0.0
    #: A rate that a step must resolve, but that the others already count for stability.
    pace: float = 0.0
    #: The part of `damping` that turbulence models give. It jitters, but marks no transient.
    model_damping: float = 0.0
    #: How fast the forces that the pressure may bear change in time, over the r.m.s. speed.
    jerk: float = 0.0

    @classmethod
    def total(cls, parts: Iterable["Rates"]) -> "Rates":
        columns = list(zip(cls(), *parts, strict=True))
        return cls(*map(max, columns[:2]), *map(sum, columns[2:]))

    @property
    def cfl(self) -> float:
        return max(self.convection, self.boundary, sqrt(self.acceleration))


class Term:
    """One physical effect, or one kind of boundary, on one mesh."""

    #: By dotted name. Capitals stand for any face, or for a name of the user's.
    keys: ClassVar[Mapping[str, Key]] = {}
    #: The column of the energy budget that the term's work goes into; None if it does none.
    budget: ClassVar[str | None] = "power"

    @staticmethod
    def applies(case: CaseView) -> bool:
        return True

    @staticmethod
    def problems(case: CaseView) -> Problems:
        """Refusals that need more than one key to see. Asked only if the term applies."""
        yield from ()

    def __init__(self, case: CaseView, domain: Domain) -> None:
        self.case, self.domain = case, domain
        #: For a term that is not local: blocks that `update` keeps filled, by unknown.
        self.loads: dict[int, Array] = {}

    def connect(self, terms: Sequence["Term"]) -> None:
        """Look at the case's other terms, once all are made and before any form is used."""

    # The equations

    def forms(self) -> Iterable[Form]:
        return ()

    def ambient_forces(self) -> Iterable[tuple[Iterable[int], Form]]:
        """Body forces that go on beyond an outflow, each after the axes along which it acts."""
        return ()

    def formulas(self) -> Iterable[Formula]:
        """The user's data in this term. They tell when, and how fast, it changes by itself."""
        return ()

    def update(self, blocks: Blocks) -> None:
        """Find what the forms or `loads` need of the whole flow. Collective."""

    def limit(self, blocks: Blocks) -> None:
        """Change the scalars in place at the end of a step, halos included. Collective."""

    def fixed(self) -> Iterable[tuple[int, End]]:
        """The unknowns whose coefficients on a face are given: by `traces`, or else as zero."""
        return ()

    def traces(self, time: float, rate: bool = False) -> dict[tuple[int, End], Array]:
        """The given coefficients of whole faces, or their rates of change."""
        return {}

    def weak(self) -> Iterable[tuple[int, End]]:
        """The unknowns that Nitsche's terms hold on a face. Their 1-D matrices include those."""
        return ()

    # Around the steps, on the matrix-free route. All are collective.

    def prepare(self, respond: Callable[[Blocks], Blocks]) -> None:
        """Before there is a state. `respond` gives the constrained tendency that loads cause."""

    def adjust_start(self, blocks: Blocks, time: float, constrain: Callable[[float], None]) -> None:
        """After `restore`, change the state. `constrain` restores its divergence and its faces."""

    def end_step(
        self, blocks: Blocks, time: float, step: float, full_step: float, columns: Measured
    ) -> None:
        """Change what is constant over a step, after one that has been accepted.

        `full_step` is its length had no output cut it short. `columns` are those of its start.
        """

    # The history and the step

    def work(self) -> Measurements:
        """Integrals for the columns of the energy budget: by default, the forms tested with u."""
        if self.budget is None:
            return
        sign, dimension = 1 if self.budget == "power" else -1, self.domain.dimension
        for form in self.forms():
            fused = self.budget if form.fused and form.place.side is None else None
            yield (
                self.budget,
                form.scaled(sign).tested(velocity_itself(dimension))._replace(fused=fused),
            )
        for unknown, load in self.loads.items():
            if unknown < dimension:
                yield self.budget, Known(partial(_work_of, sign, load, unknown))

    def measures(self) -> Measurements:
        """What `columns` and `rates` need. All terms share one table of names."""
        return ()

    def before_measuring(self, blocks: Blocks) -> None:
        """Set any parameters of `measures`. Collective."""

    def columns(self, measured: Measured) -> dict[str, float]:
        """The term's own columns of the history. One that exists already is added to."""
        return {}

    def rates(self, measured: Measured) -> Rates:
        """Leave out a source's dependence on the fields at the same point: its form shows that."""
        return Rates()

    # Checkpoints

    def memory(self) -> State | None:
        """Fields and numbers that a resumed run needs."""
        return None

    def restore(self, state: State | None) -> None:
        """Take back `memory` from a checkpoint of this mesh; or start afresh."""

    def faces(self, *kinds: str) -> list[Any]:
        return faces_of_kind(self.case, *kinds)


def faces_of_kind(case: CaseView, *kinds: str) -> list[Any]:
    return [face for face in case.boundary.values() if face.kind in kinds]


def data_rule(formulas: Sequence[Formula]) -> str:
    """The rule for a face: more points where its data vary along it."""
    return "accurate" if any(formula.variables - {"t"} for formula in formulas) else "exact"


def source_rule(formula: Formula) -> str:
    """A steady force is integrated once, and well: a gradient cancels only as well as that."""
    return "accurate" if formula.variables <= set("xyz") else "nonlinear"


def over_the_speed(value: float, measured: Measured) -> float:
    """`value` over the r.m.s. speed; zero if that is not a finite, positive number."""
    ratio = value / sqrt(max(2 * measured["energy"] / measured["volume"], 1e-200))
    return ratio if 0 < ratio < inf else 0.0


def zeros(scope: Scope) -> list[int]:
    """The default of a vector."""
    return [0] * scope.dimension


def _work_of(sign: int, load: Array, unknown: int, blocks: Blocks) -> float:
    return sign * float(np.vdot(load, blocks[unknown]))
