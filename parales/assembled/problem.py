"""One case on one mesh, with the solvers for its equations."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from parales.arrays import Array
from parales.assembled import library
from parales.assembled.equations import Equations
from parales.assembled.loads import volume_loads
from parales.assembled.newton import Newton
from parales.assembled.projection import Projection
from parales.case import Case, Formula
from parales.space import Field, Space
from parales.space.geometry import Geometry
from parales.space.transfer import loads_from
from parales.splines import points_per_element
from parales.stepping.solver import VELOCITY_NAMES
from parales.timers import Timers


class Problem:
    """Its states are blocks: the velocity components, then the scalars. Methods are collective."""

    def __init__(self, case: Case, space: Space, timers: Timers, counts: Counter[str]) -> None:
        self.case, self.space = case, space
        self._timers, self._counts = timers, counts
        self.geometry = Geometry(space.axes, case.mesh.map)
        self.equations = Equations(case, space, self.geometry)
        self.layout = self.equations.layout
        self.projection = Projection(self.equations, self.geometry)
        self.names = (*VELOCITY_NAMES[: space.dimension], *case.scalars)

    @cached_property
    def newton(self) -> Newton:
        library.hold(self.space.comm, self.release)
        return Newton(self.equations, self.projection, self._timers, self._counts)

    def release(self) -> None:
        """Free the matrices and their factors. The next solve builds them again."""
        if newton := self.__dict__.pop("newton", None):
            newton.close()
        self.equations.release()

    def named(self, blocks: Array, suffix: str = "") -> dict[str, Field]:
        fields = zip(self.names, self.layout.fields(blocks), strict=True)
        return {name + suffix: field for name, field in fields}

    def initial(self) -> Array:
        """The case's initial condition, projected."""
        case, fixed = self.case, self.equations.boundary.at(0.0)
        scalars = [scalar.initial for scalar in case.scalars.values()]
        loads = self._tested([*case.initial.velocity, *scalars], "exact")
        if case.initial.random is not None or case.initial.array is not None:
            self._add_sampled_velocity(loads)
        return self.projection.solve(loads, fixed)[0]

    def _add_sampled_velocity(self, loads: Array) -> None:
        from parales.initial.sampled import add_loads

        layout, dimension = self.layout, self.space.dimension

        def project(parts: tuple[Field, ...]) -> list[Field]:
            integrals = layout.zeros()
            for field, part in zip(layout.fields(integrals), parts, strict=False):
                field.coefficients[...] = part.coefficients
            return layout.fields(self.projection.solve(integrals, layout.zeros(), 0.0)[0])[
                :dimension
            ]

        add_loads(self.case, self.space, layout.fields(loads), project)

    def _tested(self, formulas: list[Formula], rule: str, time: float = 0.0) -> Array:
        count = points_per_element(self.space.degree, rule)
        return volume_loads(self.layout, self.geometry, count, formulas, time)

    def copied(self, fields: Mapping[str, Field], suffix: str = "") -> Array | None:
        """The blocks of these fields, if all are there and on this mesh."""
        blocks = self.layout.zeros()
        for name, own in self.named(blocks, suffix).items():
            if name not in fields or fields[name].space is not self.space:
                return None
            own.coefficients[...] = fields[name].coefficients
        return blocks

    def transferred(self, fields: Mapping[str, Field], time: float) -> Array:
        """Fields of any mesh, projected. A scalar that they lack gets its initial value."""
        in_the_box = self.projection.in_the_box()
        loads = self.layout.zeros()
        for name, load in self.named(loads).items():
            if name in fields:
                loads_from(fields[name], load)
        blocks = in_the_box.solve(loads, self.equations.boundary.at(time))[0]
        if missing := [index for index, name in enumerate(self.names) if name not in fields]:
            formulas = [Formula(0)] * self.space.dimension
            formulas += [scalar.initial for scalar in self.case.scalars.values()]
            initial = self.projection.solve(self._tested(formulas, "exact", time), 0 * blocks)[0]
            blocks[missing] = initial[missing]
        return blocks

    @cached_property
    def unit_force(self) -> tuple[Array, Array]:
        """The load of a unit force along x, and the multipliers that balance it."""
        load = self._tested([Formula(c == 0) for c in range(self.space.dimension)], "accurate")
        return load, self.projection.solve(load, self.layout.zeros(), flow_rate=0.0)[1]

    @cached_property
    def inverse_masses(self) -> list[Array]:
        """Of the pressure space along each axis of the box."""
        return [np.linalg.inv(axis.bases[0].mass) for axis in self.space.axes]
