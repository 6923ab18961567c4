"""The L² projection onto the constraint: for initial fields, rates of change and the pressure."""

from functools import cached_property, partial

import numpy as np

from parales.arrays import Array
from parales.assembled.conjugate_gradients import conjugate_gradients, dot
from parales.assembled.equations import AssembledEquations
from parales.assembled.library import multiply
from parales.assembled.separable import Separable
from parales.forms import Operator
from parales.space.geometry import Geometry
from parales.terms.equation import MASS

_ROUND_OFF = 1e-13


class ConstrainedProjection:
    """Solves M u + Cᵀ q = load with C u = 0, where M is the mass matrix on `geometry`."""

    def __init__(self, equations: AssembledEquations, geometry: Geometry) -> None:
        self._equations, self._curved = equations, geometry.curved
        self._layout, self._constraint = equations.layout, equations.constraint
        self._comm = equations.space.comm
        self.separable = Separable(equations.equation, geometry, equations.constraint)
        self._mass_operator = equations.mass
        if equations.geometry.curved and not geometry.curved:
            self._mass_operator = Operator(equations.domain.in_the_box(), [MASS])

    def in_the_box(self) -> "ConstrainedProjection":
        """The projection that is best for û on the box, whatever the map."""
        if not self._curved:
            return self
        return ConstrainedProjection(self._equations, Geometry(self._layout.space.axes))

    @cached_property
    def _border(self) -> tuple[Array, float]:
        """What eliminating the cells leaves of the flow rate's row."""
        constraint = self._constraint
        unit = constraint.join(np.zeros(constraint.shape), 1.0)
        pushed = self.separable.solve_mass(multiply(constraint.transposed, unit))
        coupling, corner = constraint.split(multiply(constraint.mat, pushed))
        solved = self.separable.solve_schur(coupling)
        return solved, corner - dot(self._comm, coupling, solved)

    def solve_schur(self, rows: Array, shift: float = 1.0, viscosity: float = 0.0) -> Array:
        cells, extra = self._constraint.split(rows)
        solved = self.separable.solve_schur(cells, shift, viscosity)
        if self._constraint.flow_rate is None:
            return solved.ravel()
        border, corner = self._border
        extra = shift * (extra - dot(self._comm, border, cells)) / corner
        return self._constraint.join(solved - extra * border, extra)

    def solve_separable(self, load: Array, violation: Array | float = 0.0) -> tuple[Array, Array]:
        """With the separable mass matrix; the constraint holds exactly all the same."""
        free = self.separable.solve_mass(load)
        multipliers = self.solve_schur(multiply(self._constraint.mat, free) + violation)
        forces = multiply(self._constraint.transposed, multipliers)
        return free - self.separable.solve_mass(forces), multipliers

    def clean(self, blocks: Array) -> None:
        """Remove what an iterative solve has left of the divergence. Collective."""
        multipliers = self.solve_schur(self._constraint.residual(blocks))
        change = self.separable.solve_mass(multiply(self._constraint.transposed, multipliers))
        self._layout.fill(blocks, self._layout.unknowns(blocks) - change)

    def solve(
        self,
        integrals: Array,
        fixed: Array,
        flow_rate: float | None = None,
        tolerance: float = 0.0,
    ) -> tuple[Array, Array]:
        """The blocks of u, and q, from each rank's integrals and the fixed values. Collective."""
        layout, equations = self._layout, self._equations
        if fixed.any():
            integrals = equations.integrate(self._mass_operator, fixed, -1.0, integrals.copy())
        load = layout.collect(integrals)
        unknowns, multipliers = self.solve_separable(
            load, self._constraint.residual(fixed, flow_rate)
        )
        if self._curved:
            unknowns, multipliers = self._iterate(load, unknowns, max(tolerance, _ROUND_OFF))
        return layout.fill(fixed.copy(), unknowns), multipliers

    def _iterate(self, load: Array, unknowns: Array, tolerance: float) -> tuple[Array, Array]:
        """Conjugate gradients within the constraint."""
        mass = partial(self._equations.mass_times, self._layout)
        product, multipliers = mass(unknowns), np.zeros(self._constraint.size)
        size = dot(self._comm, load, self.separable.solve_mass(load))
        goal = tolerance**2 * (size + dot(self._comm, unknowns, product))

        def precondition(residual: Array) -> Array:
            descent, more = self.solve_separable(residual)
            residual -= multiply(self._constraint.transposed, more)  # or round-off would grow
            multipliers[:] += more
            return descent

        found = conjugate_gradients(self._comm, mass, precondition, unknowns, load - product, goal)
        return found, multipliers
