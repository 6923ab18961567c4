"""The semi-discrete equations: the state, its slope, and updates that keep the constraints."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from parales.case import Case
from parales.case.boundary import ends_of
from parales.kronecker import Factor, PaddedLayout, Projection, Routine
from parales.matrix_free.boundaries import Boundaries
from parales.matrix_free.inflow import Traces, lift
from parales.matrix_free.limit import Model
from parales.matrix_free.loads import BodyLoads, FaceLoads, fields_of
from parales.matrix_free.residual import Residual
from parales.matrix_free.stage import Mix, Registers, Stage
from parales.matrix_free.unknowns import unknowns_of
from parales.space import Field, Space
from parales.timers import Timers


class Flow:
    """A time scheme calls `evaluate` and `update` in turn. The state is the register "state"."""

    def __init__(self, case: Case, space: Space, timers: Timers) -> None:
        self.case, self.space, self._timers = case, space, timers
        self.layout = layout = PaddedLayout(
            space, "f4" if case.solver.precision == "single" else "f8"
        )
        self.unknowns = unknowns = unknowns_of(case, space)
        self.registers = Registers(layout, len(unknowns))
        self.state = state = self.registers["state"]
        self.fields = self.fields_of("state")
        self.boundaries = Boundaries(case, space, unknowns)
        self.body = BodyLoads(case, layout, unknowns, state)
        self._faces = FaceLoads(self.boundaries, layout, unknowns, state)
        self.model = Model(case)
        paces = [self.model.paces(axis) for axis in space.axes]
        self.residual = Residual(case, layout, unknowns, state, paces)
        self.projection = Projection(layout, [unknowns[a].fixed[a] for a in range(case.dimension)])
        self._inflow = None
        if ends_of(case, "inflow"):
            from parales.space.geometry import Geometry
            from parales.terms.inflow import Inflow

            self._inflow = Inflow(case, Geometry(space.axes, None))

        factors = [
            [
                Factor(axis.bases[kind].mass, kind, fixed)
                for axis, kind, fixed in zip(space.axes, unknown.kinds, unknown.fixed, strict=True)
            ]
            for unknown in unknowns
        ]
        loads = [
            [part.stack[at] for part in (self.body, self._faces) if at in part.loaded]
            for at in range(len(unknowns))
        ]
        self.explicit = Stage(
            layout, self.registers, self.residual, self.projection, factors, loads
        )
        #: The stage that steps are taken with.
        self.stage = self.explicit
        #: What the last update added to the mean of u, to hold the bulk velocity.
        self.bulk_shift = 0.0
        self._evaluated: tuple[Stage, float] | None = None
        self._corrections: dict[str, Routine] = {}

    def fields_of(self, register: str) -> list[Field]:
        return fields_of(self.layout, self.unknowns, self.registers[register])

    @property
    def inflow_varies(self) -> bool:
        return self._inflow is not None and self._inflow.varies

    def inflow_at(self, time: float) -> Traces:
        """For `update`; empty if nothing changes."""
        return self._inflow.traces(time) if self._inflow and self._inflow.varies else {}

    def invalidate(self) -> None:
        """To be called after a change to the state, or to a load, from outside."""
        self._evaluated = None

    def evaluate(
        self, time: float, skeleton: float = 1.0, measure: bool = False, stage: Stage | None = None
    ) -> None:
        """Find the slope of the state, unless it is known. `skeleton` multiplies J."""
        stage = stage or self.stage
        if self._evaluated == (stage, skeleton) and not measure:
            return
        with self._timers("residual"):
            self.body.update(time)
            self._faces.update(time)
            if measure:
                self.residual.measures.all[:] = 0
            stage.evaluation(measure, skeleton)()
        self._evaluated = stage, skeleton

    def update(self, mix: Mix, inflow: Traces) -> None:
        """Set the state, and other registers, and restore the constraints on the state."""
        self._constrained(self.stage, mix, inflow, self.case.fluid.bulk_velocity)
        self._evaluated = None

    def rate(self, time: float) -> None:
        """Put the state's exact rate of change in the register "rate", and -P in the potential."""
        self.evaluate(time, stage=self.explicit)
        inflow = self._inflow.traces(time, rate=True) if self._inflow and self.inflow_varies else {}
        bulk = None if self.case.fluid.bulk_velocity is None else 0.0
        self._constrained(self.explicit, {"rate": {"slope": 1}}, inflow, bulk)

    def project(self, loads: Sequence[Field], time: float | None = None) -> tuple[Field, ...]:
        """Make the state the L² projection of `loads`, and return a copy of its velocity.

        It takes the inflow and the bulk velocity only if a time is given.
        """
        self.residual.values[...] = 0
        targets = fields_of(self.layout, self.unknowns, self.residual.values)
        for target, load in zip(targets, loads, strict=False):
            target.coefficients[...] = load.coefficients
        self._solution()
        inflow = self._inflow.traces(time) if self._inflow and time is not None else {}
        bulk = None if time is None else self.case.fluid.bulk_velocity
        self._constrained(self.explicit, {"state": {"slope": 1}}, inflow, bulk)
        self._evaluated = None
        return tuple(field.copy() for field in self.fields[: self.space.dimension])

    @cached_property
    def _solution(self) -> Routine:
        return self.explicit.solution()

    def _constrained(self, stage: Stage, mix: Mix, inflow: Traces, bulk: float | None) -> None:
        register = next(iter(mix))
        with self._timers("projection"):
            stage.update(mix)()
            self.correction(register)()
            if inflow:  # the projection is linear, so the change on the faces can follow alone
                potential = self.registers["potential"][:1]
                potential[...] = self.projection.potential
                lift(self.fields_of(register), inflow, stage.factors)
                stage.update({register: {register: 1}})()
                self.correction(register)()
                np.add(potential, self.projection.potential, out=self.projection.potential)
            if bulk is not None:
                along_x = self.fields_of(register)[0]
                self.bulk_shift = bulk - along_x.mean()
                along_x.add_constant(self.bulk_shift)

    def correction(self, register: str) -> Routine:
        """Finishes the projection that a stage's update began."""
        if register not in self._corrections:
            routine = self._corrections[register] = Routine(self.layout)
            self.projection.finish(routine, self.registers[register])
        return self._corrections[register]
