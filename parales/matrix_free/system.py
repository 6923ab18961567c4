"""The semi-discrete equations: the state, its tendency, and updates that keep the constraints."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from parales.arrays import Array
from parales.case import Case
from parales.forms import Blocks, End
from parales.inlets import signals_of
from parales.kronecker import Factor, LerayProjection, PaddedLayout, Routine
from parales.matrix_free.bulk import UniformAlongX
from parales.matrix_free.inflow import Lift
from parales.matrix_free.residual import Residual
from parales.matrix_free.stability import StabilityEstimate
from parales.matrix_free.stage import Registers, Stage, Sums
from parales.space import Field, Space
from parales.terms.equation import Equation
from parales.timers import Timers


class Prescribed(NamedTuple):
    """What an update sets beside the divergence: normal velocities on faces, and the mean of u."""

    traces: Mapping[tuple[int, End], Array]
    bulk: float | None

    def towards(self, other: "Prescribed", share: float) -> "Prescribed":
        def between(a: Any, b: Any) -> Any:
            return None if a is None else a + share * (b - a)

        traces = {key: between(trace, other.traces[key]) for key, trace in self.traces.items()}
        return Prescribed(traces, between(self.bulk, other.bulk))


class SemiDiscreteSystem:
    """A time scheme calls `evaluate` and `update` in turn. The state is the register "state"."""

    def __init__(self, case: Case, space: Space, timers: Timers) -> None:
        self.case, self.space, self._timers = case, space, timers
        self.layout = layout = PaddedLayout(
            space, "f4" if case.solver.precision == "single" else "f8"
        )
        self.registers = Registers(layout, case.dimension + len(case.scalars))
        self.state = self.registers["state"]
        self.blocks = layout.blocks(self.state)
        signals = signals_of(case, space.axes)
        self.equation = Equation(case, space, layout.dtype, self.blocks.shape[1:], signals)
        self.unknowns = unknowns = self.equation.unknowns
        self.fields = self.fields_of("state")
        self.stability = StabilityEstimate(case)
        cfl_weights = [self.stability.cfl_weights(axis) for axis in space.axes]
        self.residual = Residual(self.equation, layout, self.state, cfl_weights)
        self.projection = LerayProjection(
            layout, [unknowns[a].fixed[a] for a in range(case.dimension)]
        )
        factors = [
            [
                Factor(axis.bases[kind].sparse_mass, kind, fixed)
                for axis, kind, fixed in zip(space.axes, unknown.kinds, unknown.fixed, strict=True)
            ]
            for unknown in unknowns
        ]
        self.explicit = Stage(layout, self.registers, self.residual, factors)
        #: The stage that steps are taken with.
        self.stage = self.explicit
        #: The time scale of its implicit diffusion, which is zero if it has none.
        self.tau = 0.0
        #: What the last update added to the mean of u, to hold the bulk velocity.
        self.bulk_shift = 0.0
        self._evaluated: tuple[Stage, float, float] | None = None
        self._corrections: dict[str, Routine] = {}

    def fields_of(self, register: str) -> list[Field]:
        return self.equation.domain.fields(self.layout.blocks(self.registers[register]))

    def prescribed(self, time: float, rate: bool = False, *, bulk: bool = True) -> Prescribed:
        """The values at a time, or their rates. Traces that never change are left out."""
        equation = self.equation
        traces = equation.traces(time, rate) if equation.traces_vary else {}
        return Prescribed(traces, equation.bulk.at(time, rate) if bulk and equation.bulk else None)

    def invalidate(self) -> None:
        """To be called after a change to the state, or to a load, from outside."""
        self._evaluated = None

    def evaluate(
        self, time: float, weight: float = 1.0, measure: bool = False, stage: Stage | None = None
    ) -> None:
        """Find the tendency M⁻¹ R, unless it is known. `weight` multiplies the model's terms."""
        stage = stage or self.stage
        if self._evaluated == (stage, time, weight) and not measure:
            return
        with self._timers("residual"):
            routine = stage.evaluation(measure, weight)
            self.equation.update(self.blocks, time, with_model=bool(weight))
            self.residual.refresh(weight)
            if measure:
                self.residual.sums.all[:] = 0
            routine()
        self._evaluated = stage, time, weight

    def update(self, mix: Sums, prescribed: Prescribed) -> None:
        """Set the state, and other registers, and restore the constraints on the state."""
        self._constrained(self.stage, mix, prescribed)
        self._evaluated = None

    def update_unprojected(self, mix: Sums) -> None:
        """As `update`, but the state is left with whatever divergence the sums give it."""
        with self._timers("projection"):
            self.stage.update(mix)()
        self._evaluated = None

    def diffused_state(self) -> Blocks:
        """u + τ (u̇ - u̇_last), on which implicit diffusion really acts. After `evaluate`."""
        terms = {"state": 1.0, "tendency": self.tau, "last rate": -self.tau}
        self.stage.update({"sum": terms})()
        return self.layout.blocks(self.registers["sum"])

    def rate(self, time: float) -> None:
        """Put the state's exact rate of change in the register "rate", and -P in the potential."""
        self.evaluate(time, stage=self.explicit)
        self._constrained(
            self.explicit, {"rate": {"tendency": 1}}, self.prescribed(time, rate=True)
        )

    def project(self, loads: Sequence[Field], time: float | None = None) -> tuple[Field, ...]:
        """Make the state the L² projection of `loads`, and return a copy of its velocity.

        It takes the inflow and the bulk velocity only if a time is given.
        """
        self.residual.values[...] = 0
        targets = self.equation.domain.fields(self.layout.blocks(self.residual.values))
        for target, load in zip(targets, loads, strict=False):
            target.coefficients[...] = load.coefficients
        self._solution()
        prescribed = Prescribed({}, None)
        if time is not None:
            prescribed = self.prescribed(time)._replace(traces=self.equation.traces(time))
        self._constrained(self.explicit, {"state": {"tendency": 1}}, prescribed)
        self._evaluated = None
        return tuple(field.copy() for field in self.fields[: self.space.dimension])

    def respond(self, loads: Blocks) -> Blocks:
        """Make the state P M⁻¹ `loads`, with P the projection, and return its blocks."""
        self.layout.blocks(self.residual.values)[...] = loads
        self._solution()
        self._constrained(self.explicit, {"state": {"tendency": 1}}, Prescribed({}, None))
        self.invalidate()
        return self.blocks

    def constrain(self, time: float) -> None:
        """Restore the constraints on a state that was changed from outside."""
        prescribed = self.prescribed(time)._replace(traces=self.equation.traces(time))
        self.residual.values[...] = 0  # every update reads the tendency, which may not be finite
        self._solution()
        self._constrained(self.explicit, {"state": {"state": 1}}, prescribed)
        self.invalidate()

    @cached_property
    def _solution(self) -> Routine:
        return self.explicit.solution()

    @cached_property
    def uniform(self) -> UniformAlongX:
        return UniformAlongX(self.layout, self.unknowns[0].kinds)

    @cached_property
    def _lift(self) -> Lift:
        return Lift(self.fields_of("lift"))

    def _constrained(self, stage: Stage, mix: Sums, prescribed: Prescribed) -> None:
        register, (traces, bulk) = next(iter(mix)), prescribed
        with self._timers("projection"):
            if traces:  # the tendency is zero on the faces
                terms = (term for term in mix[register].items() if term[0] != "tendency")
                self._lift.fill(traces, [(w, self.fields_of(name)) for name, w in terms], stage)
                mix = {**mix, register: {**mix[register], "lift": 1.0}}
            stage.update(mix)()
            self.correction(register)()
            self.bulk_shift = 0.0
            if bulk is not None:
                self.bulk_shift = self.uniform.hold(register, self.registers[register][0], bulk)

    def correction(self, register: str) -> Routine:
        """Projects a register."""
        if register not in self._corrections:
            routine = self._corrections[register] = Routine(self.layout)
            self.projection.record(routine, self.registers[register])
        return self._corrections[register]
