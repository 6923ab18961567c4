"""The discrete equations of one case on one mesh: their residual and its exact Jacobian."""

from functools import cached_property
from itertools import product

import numpy as np

from parales._kernels.assembly import combine
from parales.arrays import Array
from parales.assembled.boundary import BoundaryValues, strong_ends
from parales.assembled.constraint import DivergenceConstraint
from parales.assembled.layout import Layout, block_shape
from parales.assembled.matrix import StencilMatrix
from parales.case import Case
from parales.forms import Jacobian, Measure, Measures, Operator
from parales.forms.loads import cell_volumes
from parales.space import Field, Space
from parales.terms.equation import MASS, Equation


class AssembledEquations:
    """M u̇ + F(u, t) + Cᵀ q = 0 and C u = 0, where u stands for the velocity and the scalars.

    F is minus the sum of the forms. Its viscous part is linear, so its Jacobian is kept.
    """

    def __init__(self, case: Case, space: Space) -> None:
        self.case, self.space = case, space
        self.equation = equation = Equation(case, space, float, block_shape(space))
        self.domain, self.geometry = equation.domain, equation.domain.geometry
        unknowns = range(len(equation.unknowns))
        fixed = [{end for unknown, end in equation.fixed if unknown == own} for own in unknowns]
        self.layout = Layout(space, self.domain.kinds, fixed)
        self._forms = equation.forms("viscous"), equation.forms("convection", "model", "sources")
        self.mass = Operator(self.domain, [MASS])
        self._viscous, self._others = (Operator(self.domain, forms) for forms in self._forms)
        self.constraint = DivergenceConstraint(self.layout, strong_ends(case), self.flow_rate(0.0))
        self.boundary = BoundaryValues(equation, self.constraint)
        self.time = 0.0

    @cached_property
    def _weights(self) -> Array:
        return cell_volumes(self.domain)

    @cached_property
    def volume(self) -> float:
        return self.space.comm.sum(float(self._weights.sum()))

    @cached_property
    def least_volume(self) -> float:
        """The least |det DF|, by which the divergence in the box is divided."""
        negated = Measure(lambda p: -p.volume, rule="linear", maximum=True)
        return -Measures(self.domain, [("", negated)])(())[""]

    def mean(self, scalar: Field) -> float:
        """Over the domain. Collective."""
        return self.dot(self._weights, scalar.coefficients) / self.volume

    def dot(self, integrals: Array, blocks: Array) -> float:
        """A form's value, from each rank's integrals and a test function. Collective."""
        return self.space.comm.sum(float(np.vdot(integrals, blocks)))

    def flow_rate(self, time: float, rate: bool = False) -> float | None:
        """The flux that the bulk velocity asks for, or its rate of change."""
        if self.equation.bulk is None:
            return None
        return float(self.equation.bulk.at(time, rate) * self.volume / self.geometry.shifts[0, 0])

    def update(self, blocks: Array) -> None:
        self.equation.update(self.layout.views(blocks), self.time)

    def integrate(
        self, operator: Operator, blocks: Array, scale: float = 1.0, into: Array | None = None
    ) -> Array:
        """An operator's forms against every basis function, over this rank's elements."""
        integrals = self.layout.zeros()
        operator.add_to(self.layout.views(integrals), self.layout.views(blocks))
        integrals *= scale
        return integrals if into is None else np.add(into, integrals, out=into)

    def mass_times(self, layout: Layout, vector: Array) -> Array:
        """M times a vector of the unknowns of `layout`. Collective."""
        return layout.collect(self.integrate(self.mass, layout.fill(layout.zeros(), vector)))

    def forces(self, blocks: Array) -> Array:
        """F, over this rank's elements. Collective."""
        self.update(blocks)
        integrals = self.integrate(self._viscous, blocks, -self.domain.continuation.value)
        for unknown, load in self.equation.loads():
            self.layout.views(integrals)[unknown] -= load
        return self.integrate(self._others, blocks, -1.0, integrals)

    @cached_property
    def _jacobians(self) -> list[Jacobian]:
        return [Jacobian(self.domain, forms) for forms in ([MASS], *self._forms)]

    @cached_property
    def matrix(self) -> StencilMatrix:
        axes = range(self.space.dimension)  # the augmentation couples all components
        couplings = {pair: set[int]() for pair in product(axes, axes)}
        for jacobian in self._jacobians:
            for pair, jumping in jacobian.couplings.items():
                couplings.setdefault(pair, set()).update(jumping)
        return StencilMatrix(self.layout, couplings)

    def release(self) -> None:
        """Free the matrices."""
        for name in ("matrix", "_mass", "_diffusion"):
            self.__dict__.pop(name, None)

    def _constant_block(self, jacobian: Jacobian, scale: float) -> tuple[Array, Array]:
        self.matrix.values.fill(0)
        self.matrix.add(jacobian, self.layout.zeros(), scale)
        return self.matrix.values.copy(), self.matrix.diagonal()

    @cached_property
    def _mass(self) -> tuple[Array, Array]:
        return self._constant_block(self._jacobians[0], 1.0)

    @cached_property
    def _diffusion(self) -> tuple[Array, Array]:
        return self._constant_block(self._jacobians[1], -1.0)

    def assemble(self, blocks: Array, shift: float) -> Array:
        """Make `matrix` shift M + ∂F/∂u. Returns the size of each row's diagonal. Collective."""
        factor, diffusion = self.domain.continuation.value, self._diffusion
        mass = self._mass if shift else diffusion
        combine(shift, mass[0], factor, diffusion[0], self.matrix.values)
        self.update(blocks)
        self.matrix.add(self._jacobians[2], blocks, -1.0)
        # Convection can cancel the rest of a diagonal entry by chance.
        return np.maximum(shift * mass[1] + factor * diffusion[1], np.abs(self.matrix.diagonal()))
