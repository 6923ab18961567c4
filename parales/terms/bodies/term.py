"""The term that holds the fluid to the bodies' surfaces, and reports what it exerts on them."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from parales.arrays import Array
from parales.case_view import CaseView
from parales.forms import Blocks, Domain, Expression, Form, Known, Parameter, Point, dot
from parales.forms.form import velocity_itself
from parales.formula import Formula
from parales.stepping.solver import State
from parales.terms.term import Measured, Measurements, Problems, Rates, Term

if TYPE_CHECKING:
    from parales.terms.bodies.constraint import Constraint

_FILLINGS = 8  # each leaves at most about half of the flow through a body


class Bodies(Term):
    @staticmethod
    def applies(case: CaseView) -> bool:
        return bool(case.bodies)

    @staticmethod
    def problems(case: CaseView) -> Problems:
        if case.backend == "petsc":
            yield (
                "bodies",
                "need the matrix-free backend, so they cannot go with a steady solve, mesh.map, "
                'strong walls or solver.backend = "petsc". Run a steady flow until it settles.',
            )
        if case.fluid.forcing is not None:
            yield "fluid.forcing", "acts on the whole box, so it cannot go with bodies."
        for name, body in case.bodies.items():
            for scalar in body.scalars:
                if not case.scalars[scalar].diffusivity:
                    yield f"bodies.{name}.scalars.{scalar}", "needs a diffusivity above 0."

    def __init__(self, case: CaseView, domain: Domain) -> None:
        from parales.terms.bodies.immersion import Immersion

        super().__init__(case, domain)
        self.immersion = immersion = Immersion(case, domain)
        self._constraints: Sequence[Constraint] = immersion.constraints
        self.loads = {unknown: domain.zeros() for unknown in immersion.given}
        domain.fluid = immersion.fluid_fraction
        domain.solid_share = float(immersion.survey.volumes.sum()) / domain.space.volume
        #: The force that held the bulk velocity in the last step. It is cancelled in the solid.
        self._gradient = Parameter()
        self._resumed = False
        #: The momentum and the scalars inside each body, and their rates of change.
        self._contents, self._storage = np.zeros((2, *immersion.shape))

    # The equations

    def formulas(self) -> list[Formula]:
        return [f for given in self.immersion.given.values() for f in given if f is not None]

    def forms(self) -> Iterator[Form]:
        def cancelled(p: Point) -> Expression:
            return dot(self._gradient.symbol * (p.fluid - 1), p.v[0])

        if self.case.fluid.bulk_velocity is not None:
            yield Form(cancelled, rule="linear")

    def prepare(self, respond: Callable[[Blocks], Blocks]) -> None:
        loads = [self.domain.zeros() for _ in self.domain.names]
        for constraint in self._constraints:
            constraint.calibrate(respond, loads)

    def adjust_start(self, blocks: Blocks, time: float, constrain: Callable[[float], None]) -> None:
        """Fill each body with its own velocity and scalars, and let the flow go round it."""
        if self._resumed:
            return
        fillings = self.immersion.interior.fillings(self.immersion.given, time)
        for _ in range(_FILLINGS):
            for unknown, (index, values) in fillings.items():
                blocks[unknown][index] = values
            self._take_stock(blocks, time)
            constrain(time)
        self._take_stock(blocks, time)

    def end_step(
        self, blocks: Blocks, time: float, step: float, full_step: float, columns: Measured
    ) -> None:
        for constraint, targets in zip(
            self._constraints, self.immersion.targets(time), strict=True
        ):
            constraint.correct(blocks, targets, full_step)
            constraint.write(self.loads, constraint.multipliers)
        self._gradient.value = columns.get("pressure_gradient", 0.0)
        before = self._contents
        self._take_stock(blocks, time)
        self._storage = (self._contents - before) / step

    def _take_stock(self, blocks: Blocks, time: float) -> None:
        self._contents = self.immersion.contents(blocks, time)
        self.domain.solid_flow = float(self._contents[:, 0].sum()) / self.domain.space.volume

    # The history and the step

    def work(self) -> Measurements:
        for form in self.forms():
            yield "power", form.tested(velocity_itself(self.domain.dimension))
        yield "power", Known(lambda _: self._power)
        yield "dissipation_wall", Known(lambda _: self._loss)

    def measures(self) -> Measurements:
        space = self.domain.space
        fluid = space.volume * (1 - self.domain.solid_share) * space.comm.is_root
        yield "volume", Known(lambda _: fluid)
        yield "CFL rate of bodies", Known(self._sliding_rate, maximum=True)

    def _sliding_rate(self, _: Blocks) -> float:
        return self.immersion.sliding_rate(self.domain.time.value)

    def before_measuring(self, blocks: Blocks) -> None:
        velocity, time = self._constraints[0], self.domain.time.value
        self._resultants: Array = self.immersion.resultants(blocks, time)
        self._power: float = velocity.work(self.immersion.targets(time)[0])
        self._loss: float = self._power - velocity.work(velocity.means(blocks))

    def columns(self, measured: Measured) -> dict[str, float]:
        """The multipliers also act on the fluid inside, whose gain is no part of the force."""
        columns = self.immersion.columns(self._resultants + self._storage)
        if (
            "pressure gradient" in measured
        ):  # found for the whole box, with its solid part cancelled
            share, whole = self.domain.solid_share, measured["pressure gradient"]
            columns["pressure_gradient"] = (whole - self._gradient.value) * share / (1 - share)
        return columns

    def rates(self, measured: Measured) -> Rates:
        return Rates(boundary=measured["CFL rate of bodies"])

    # Checkpoints

    def memory(self) -> State:
        parts = [part for c in self._constraints for part in (c.integral, c.multipliers)]
        fields = self.immersion.patches.to_fields("body multipliers", np.hstack(parts))
        stock = np.hstack([self._gradient.value, self._contents.ravel(), self._storage.ravel()])
        numbers = {f"bodies_{at}": float(value) for at, value in enumerate(stock) if value}
        return State(0.0, 0, fields, numbers | {"solid_share": self.domain.solid_share})

    def restore(self, state: State | None) -> None:
        share = state.numbers.get("solid_share", -1.0) if state else -1.0
        self._resumed = abs(share - self.domain.solid_share) < 1e-12  # with these very bodies
        fields, numbers = (state.fields, state.numbers) if state and self._resumed else ({}, {})
        widths = [c.integral.shape[1] for c in self._constraints for _ in range(2)]
        stored = self.immersion.patches.from_fields("body multipliers", fields, sum(widths))
        parts = iter(np.hsplit(stored, np.cumsum(widths)[:-1]))
        for constraint in self._constraints:
            constraint.integral, constraint.multipliers = next(parts).copy(), next(parts).copy()
            constraint.write(self.loads, constraint.multipliers)
        stock = [numbers.get(f"bodies_{at}", 0.0) for at in range(1 + 2 * self._contents.size)]
        self._gradient.value = stock[0]
        self._contents, self._storage = np.reshape(stock[1:], (2, *self._contents.shape))
        self.domain.solid_flow = float(self._contents[:, 0].sum()) / self.domain.space.volume
