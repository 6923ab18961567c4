"""One case on one mesh, with the solvers for its equations."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

from parales.arrays import Array
from parales.assembled import library
from parales.assembled.equations import AssembledEquations
from parales.assembled.newton import Newton
from parales.assembled.projection import ConstrainedProjection
from parales.banded import BandedCholesky
from parales.case import Case
from parales.forms import Form, Operator
from parales.initial import NewSolver
from parales.initial.loads import formula_loads, starting_loads
from parales.space import Field, Space
from parales.stepping.solver import State
from parales.terms.outflow import kinetic_head
from parales.timers import Timers


class Problem:
    """Its states are blocks: the velocity components, then the scalars. Methods are collective."""

    def __init__(self, case: Case, space: Space, timers: Timers, counts: Counter[str]) -> None:
        self.case, self.space = case, space
        self._timers, self._counts = timers, counts
        self.equations = AssembledEquations(case, space)
        self.layout, self.geometry = self.equations.layout, self.equations.geometry
        self.projection = ConstrainedProjection(self.equations, self.geometry)
        self.names = self.equations.domain.names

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
        fields = zip(
            self.names, self.equations.domain.fields(self.layout.views(blocks)), strict=True
        )
        return {name + suffix: field for name, field in fields}

    def initial(self, new_solver: NewSolver | None = None) -> Array:
        """The case's initial condition, projected."""
        equations, layout = self.equations, self.layout

        def project(parts: Sequence[Field]) -> list[Field]:
            blocks = self.projection.solve(self._blocks(parts), layout.zeros(), 0.0)[0]
            return layout.fields(blocks)[: self.space.dimension]

        loads = self._blocks(starting_loads(self.case, equations.domain, project, None, new_solver))
        return self.projection.solve(loads, equations.boundary.at(0.0), equations.flow_rate(0.0))[0]

    def _blocks(self, fields: Sequence[Field]) -> Array:
        blocks = self.layout.zeros()
        for own, field in zip(self.layout.fields(blocks), fields, strict=False):
            own.coefficients[...] = field.coefficients
        return blocks

    def copied(self, fields: Mapping[str, Field], suffix: str = "") -> Array | None:
        """The blocks of these fields, if all are there and on this mesh."""
        blocks = self.layout.zeros()
        for name, own in self.named(blocks, suffix).items():
            if name not in fields or not fields[name].shares_mesh_with(own):
                return None
            own.coefficients[...] = fields[name].coefficients
        return blocks

    def transferred(self, fields: Mapping[str, Field], time: float) -> Array:
        """Fields of any mesh, projected. A scalar that they lack gets its initial value."""
        equations, domain = self.equations, self.equations.domain
        loads = starting_loads(self.case, domain, list, State(time, 0, fields))
        fixed, flow_rate = equations.boundary.at(time), equations.flow_rate(time)
        blocks = self.projection.in_the_box().solve(self._blocks(loads), fixed, flow_rate)[0]
        if missing := [index for index, name in enumerate(self.names) if name not in fields]:
            loads = formula_loads(self.case, domain, time, omit=fields)
            blocks[missing] = self.projection.solve(self._blocks(loads), 0 * blocks)[0][missing]
        return blocks

    @cached_property
    def unit_force(self) -> tuple[Array, Array]:
        """The load of a unit force along x, and the multipliers that balance it."""
        force = Operator(self.equations.domain, [Form(lambda p: p.v[0], rule="accurate")])
        load = self.equations.integrate(force, self.layout.zeros())
        return load, self.projection.solve(load, self.layout.zeros(), flow_rate=0.0)[1]

    @cached_property
    def _head(self) -> tuple[Field, Operator]:
        load = self.space.scalar()
        form = Form(lambda p: kinetic_head(p) * p.load(load) / p.volume, rule="exact")
        return load, Operator(self.equations.domain, [form])

    def kinetic_head(self, blocks: Array) -> Array:
        """(|u|²/2, q) over this rank's part of the box, in which the pressure is projected."""
        load, operator = self._head
        load.coefficients[...] = 0
        self.equations.integrate(operator, blocks)
        return load.coefficients

    @cached_property
    def inverse_masses(self) -> list[BandedCholesky]:
        """Of the pressure space along each axis of the box."""
        return [BandedCholesky(axis.bases[0].sparse_mass) for axis in self.space.axes]
