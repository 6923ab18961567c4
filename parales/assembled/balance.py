"""What the equations imply at one instant: the rate of change, the pressure and the reactions."""

from functools import cached_property
from itertools import combinations

import numpy as np

from parales.arrays import Array
from parales.assembled.boundary import strong_ends
from parales.assembled.problem import Problem
from parales.assembled.tensor import apply_kronecker
from parales.case.boundary import ends_of
from parales.space import Field
from parales.sparse import Sparse
from parales.splines import Basis

_LOOSEST = 1e-7  # the tolerance of the projection, which iterates on a curved domain


class Balance:
    """Each quantity is found when first asked for, collectively. The state must not change."""

    def __init__(self, problem: Problem, blocks: Array, time: float) -> None:
        self._problem, self._equations = problem, problem.equations
        self._blocks, self._time = blocks, time

    @cached_property
    def _solved(self) -> tuple[Array, Array, Array]:
        equations = self._equations
        equations.time = self._time
        forces = equations.forces(self._blocks)
        fixed = equations.boundary.rate(self._time)
        flow_rate = equations.flow_rate(self._time, rate=True)
        tolerance = min(equations.case.solver.tolerance / 10, _LOOSEST)
        return forces, *self._problem.projection.solve(-forces, fixed, flow_rate, tolerance)

    @property
    def rate(self) -> Array:
        return self._solved[1]

    @property
    def multipliers(self) -> Array:
        return self._solved[2]

    @cached_property
    def driving(self) -> float:
        """The uniform force along x that holds the bulk velocity."""
        split = self._equations.constraint.split
        if self._equations.constraint.flow_rate is None:
            return 0.0
        return -split(self.multipliers)[1] / split(self._problem.unit_force[1])[1]

    @cached_property
    def _averages(self) -> Array:
        """The total head P, averaged against each of the pressure's basis functions."""
        equations, multipliers = self._equations, self.multipliers
        if self.driving:  # the flow rate's multiplier pushes at one cross-section alone
            multipliers = multipliers + self.driving * self._problem.unit_force[1]
        cells, ends = equations.constraint.cells, strong_ends(equations.case)
        averages = equations.constraint.split(multipliers)[0]
        defects = {
            axis: _end_defects(along.bases[0], [side for a, side in ends if a == axis])
            for axis, along in enumerate(equations.space.axes)
            if any(a == axis for a, _ in ends)
        }
        # No equation sets a cell between two strong walls: extrapolate into it from both.
        for pair in combinations(defects, 2):
            matrices = [defects[a] if a in pair else None for a in range(averages.ndim)]
            averages = averages - apply_kronecker(matrices, averages, cells, 0)
        return averages

    @cached_property
    def _static(self) -> tuple[Field, float]:
        """The static pressure, and the level that was taken out of it."""
        problem, equations = self._problem, self._equations
        constraint, space = equations.constraint, equations.space
        pressure = space.scalar()
        pressure.coefficients[...] = -problem.kinetic_head(self._blocks)
        pressure.sum_halo()
        moments = constraint.volumes * self._averages + pressure.owned
        pressure.owned[...] = apply_kronecker(problem.inverse_masses, moments, constraint.cells, 0)
        pressure.update_halo()
        level = 0.0 if ends_of(equations.case, "outflow") else equations.mean(pressure)
        pressure.owned[...] -= level
        pressure.update_halo()
        return pressure, level

    @property
    def pressure(self) -> Field:
        return self._static[0]

    @cached_property
    def reactions(self) -> Array:
        """The residual over this rank's elements. Summed, it is zero but at fixed coefficients."""
        equations, constraint = self._equations, self._equations.constraint
        reactions = equations.integrate(equations.mass, self.rate, 1, self._solved[0].copy())
        constraint.add_forces(constraint.join(self._averages - self._static[1], 0.0), reactions)
        if self.driving:
            reactions -= self.driving * self._problem.unit_force[0]
        return reactions


def _end_defects(basis: Basis, sides: list[int]) -> Sparse:
    """The matrix that gives each end's average, less what its neighbours extrapolate to."""
    defects, inner = Sparse.diagonal(np.zeros(basis.size)), basis.size - len(sides)
    count = min(basis.degree + 1, inner)
    for side in sides:
        indices = np.arange(count + 1) if side == 0 else basis.size - 1 - np.arange(count + 1)
        # The average of a polynomial against a B-spline is a divided difference of its primitive.
        knots = basis.knots[indices[:, None] + np.arange(basis.degree + 2)]
        knots = (knots - knots.mean()) / np.ptp(knots)
        moments = np.zeros((count, count + 1))
        moments[0] = 1
        for knot in knots.T:  # complete symmetric polynomials of the knots, which are in proportion
            for power in range(1, count):
                moments[power] += knot * moments[power - 1]
        weights = [1, *-np.linalg.solve(moments[:, 1:], moments[:, 0])]
        defects += Sparse(defects.shape, indices[0], indices, weights)
    return defects
