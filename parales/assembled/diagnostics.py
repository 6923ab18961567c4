"""The history's columns."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from parales.arrays import Array
from parales.assembled.balance import Balance
from parales.assembled.equations import Equations
from parales.assembled.terms import Term
from parales.assembled.wall_forces import WallForces
from parales.case.boundary import CLOSED, End, ends_of
from parales.space.faces import WholeFace


class Diagnostics:
    def __init__(self, equations: Equations) -> None:
        self._equations, self.wall_forces = equations, WallForces(equations)

    def columns(self, blocks: Array, time: float, balance: Balance) -> dict[str, float]:
        """Collective."""
        equations = self._equations
        equations.set_time(time)
        columns = self._budget(blocks, time, balance)
        columns["divergence"] = self._divergence(blocks)
        # A box has the columns of the other route, so that a run can move between the two.
        shear_only = not equations.geometry.curved
        columns |= self.wall_forces.columns(blocks, balance, shear_only=shear_only)
        columns |= self._scalars(blocks)
        if equations.constraint.flow_rate is not None:
            columns["pressure_gradient"] = balance.driving
        return columns

    def _budget(self, blocks: Array, time: float, balance: Balance) -> dict[str, float]:
        """The equations, tested with the velocity itself."""
        equations, terms = self._equations, self._equations.terms
        velocity = blocks.copy()
        velocity[equations.space.dimension :] = 0

        def work(form: Iterable[Term], test: Array = velocity) -> float:
            return equations.dot(equations.integrate(form, blocks), test) / equations.volume

        losses = {
            "dissipation_resolved": work(terms.diffusion["viscous"]),
            "dissipation_model": work(terms.transport["skeleton"]),
            "dissipation_wall": work(terms.wall_loss, np.ones(blocks.shape)),
        }
        pushes = equations.loads.at(time, blocks)
        if equations.boundary.does_work:
            pushes = pushes + balance.reactions
        power = equations.dot(pushes, velocity) / equations.volume
        power += balance.driving * (equations.case.fluid.bulk_velocity or 0.0)
        others = [*terms.diffusion["wall"], *terms.transport["open"], *terms.transport["buoyancy"]]
        return {
            "energy": work(terms.mass) / 2,
            **losses,
            "dissipation": sum(losses.values()),
            "power": power + losses["dissipation_wall"] - work(others),
            "enstrophy": work(terms.curl) / 2,
        }

    def _divergence(self, blocks: Array) -> float:
        constraint = self._equations.constraint
        divergence = np.abs(constraint.influx(blocks) / constraint.volumes).max()
        return self._equations.space.comm.max(float(divergence)) / self._equations.least_volume

    def _scalars(self, blocks: Array) -> dict[str, float]:
        equations, case, columns = self._equations, self._equations.case, {}
        for index, (name, scalar) in enumerate(case.scalars.items(), start=case.dimension):
            unit, deviation = np.zeros(blocks.shape), np.zeros(blocks.shape)
            unit[index] = 1
            columns[f"{name}_mean"] = mean = equations.mean(equations.layout.fields(blocks)[index])
            deviation[index] = blocks[index] - mean
            squares = equations.dot(equations.integrate(equations.terms.mass, deviation), deviation)
            columns[f"{name}_variance"] = squares / equations.volume
            for end, area in self._areas.items():
                if scalar.face(*end).kind == "value":
                    outward = equations.integrate(equations.terms.conduction[index, end], blocks)
                    flux = -equations.dot(outward, unit) / area
                    columns[f"{name}_flux_{case.face(*end).name}"] = flux
        return columns

    @cached_property
    def _areas(self) -> dict[End, float]:
        ends = ends_of(self._equations.case, *CLOSED, "outflow")
        return {end: float(WholeFace(self._equations.geometry, *end).areas.sum()) for end in ends}
