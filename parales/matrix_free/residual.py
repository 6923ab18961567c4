"""The residual R = Σ forms, in one pass over the planes.

Diffusion, convection, J and the jump viscosity have fused kernels. Every other form comes from an
`Operator`.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from parales._kernels.vector import Program
from parales.arrays import Array
from parales.forms import Operator
from parales.forms.expression import ONE, Expression, number
from parales.kronecker import PaddedLayout, Product, Routine, Sweep
from parales.matrix_free.diffusion import laplacian
from parales.matrix_free.pointwise import PointwiseIntegrals
from parales.matrix_free.subgrid import FusedJumpViscosity
from parales.matrix_free.tables import ElementTables
from parales.splines import points_per_element
from parales.terms.equation import Equation

_LOADS_AT_ONCE = 12  # the kernel takes only so many operands


class FusedSums:
    """What the fused kernels find in passing, over this rank's elements."""

    def __init__(self, blocks: int) -> None:
        self.all = np.zeros(2 + 2 * blocks)
        #: The work of J and of the jump viscosity, and the CFL rate.
        self.nonlinear = self.all[:2]
        #: For each block, u·Mu and u·Ku.
        self.quadratic = self.all[2:].reshape(blocks, 2)
        self.squares, self.gradients = self.quadratic.T


class Residual:
    """Fills `values` with integrals over this rank's elements, from `state`.

    The terms of the turbulence model are multiplied by a weight, since a time scheme may evaluate
    them in one stage only. Call `refresh` with that weight before each recorded pass.
    """

    def __init__(
        self, equation: Equation, layout: PaddedLayout, state: Array, cfl_weights: Sequence[Array]
    ) -> None:
        self._equation, self._layout, self._state = equation, layout, state
        self._cfl_weights = cfl_weights
        self.values = layout.stack(len(state))
        self.sums = FusedSums(len(state))
        self.pointwise = PointwiseIntegrals(layout, state)
        self._diffusion = [laplacian(layout, unknown) for unknown in equation.unknowns]
        self._subgrid = FusedJumpViscosity.of(equation, layout, state)
        forms = [form for form in equation.forms() if not form.fused or form.place.side is not None]
        forms = [form.at_rest() if form.fused else form for form in forms]
        self._model_forms = [form for form in forms if form.group == "model"]
        self._others = Operator(equation.domain, [f for f in forms if f.group != "model"])
        self._models: dict[float, Operator] = {}
        self._tables = cache(self._element_tables)
        self._varying: dict[tuple[Expression, ...], Program] = {}

    def _operators(self, weight: float) -> list[Operator]:
        if weight not in self._models:
            forms = [form.scaled(weight) for form in self._model_forms if weight]
            self._models[weight] = Operator(self._equation.domain, forms)
        return [self._others, self._models[weight]]

    def _element_tables(self, weight: float) -> ElementTables:
        equation, case = self._equation, self._equation.case
        return ElementTables(
            self._layout,
            points_per_element(case.degree, case.method.quadrature),
            equation.domain.frame,
            weight * case.method.delta,
            [unknown.diffusivity for unknown in equation.unknowns[case.dimension - 1 :]],
            self._cfl_weights,
        )

    def refresh(self, weight: float) -> None:
        """Bring the data that depend on time up to date."""
        for factors, program in self._varying.items():
            program.weights[1:] = [number(factor) for factor in factors]
        for operator in self._operators(weight):
            for integral in operator.integrals:
                integral.refresh()

    def record(
        self, routine: Routine, carried: Array | None, measure: bool, weight: float
    ) -> Sweep:
        """`carried` is a stack of further loads. The sweep delivers whole planes."""
        layout, equation, operators = self._layout, self._equation, self._operators(weight)
        tables = self._tables(weight)
        loads = [(*key, load) for operator in operators for key, load in operator.loads.items()]
        loads += [(unknown, ONE, load) for unknown, load in equation.loads()]
        products = [
            (test, trial, Product(layout, matrices, "update"))
            for operator in operators
            for test, trial, matrices in operator.products
        ]
        integrals = [
            self.pointwise.recorder(integral, self.values)
            for operator in operators
            for integral in operator.integrals
        ]

        def linear(plane: int) -> None:
            for unknown, diffusion in enumerate(self._diffusion):
                target, load = self.values[unknown], None if carried is None else carried[unknown]
                sums = self.sums.quadratic[unknown] if measure else None
                diffusion.record(routine, target, self._state[unknown], plane, load, sums)
                own = [entry[1:] for entry in loads if entry[0] == unknown]
                self._add_loads(routine, target[plane], plane, own)
            for test, trial, product in products:
                product.record(routine, self.values[test], self._state[trial], plane, add=True)

        def nonlinear(layer: int) -> None:
            started.reach(tables.planes_of(layer)[-1])
            found = self.sums.nonlinear if measure else None
            if self._subgrid and weight:
                self._subgrid.record_with_stress(routine, tables, layer, self.values, weight, found)
            else:
                routine.tape("nonlinear").nonlinear(tables, layer, self._state, self.values, found)
            for record_integral in integrals:
                record_integral(routine, layer)

        started = Sweep(layout.planes, linear)
        layers = Sweep(len(tables.x), nonlinear)
        return Sweep(layout.planes, lambda plane: layers.reach(plane // tables.multiplicity))

    def _add_loads(
        self, routine: Routine, target: Array, plane: int, loads: Sequence[tuple[Expression, Array]]
    ) -> None:
        for first in range(0, len(loads), _LOADS_AT_ONCE):
            factors, blocks = zip(*loads[first : first + _LOADS_AT_ONCE], strict=True)
            planes = [block.reshape(self.values.shape[1:])[plane] for block in blocks]
            if all(factor is ONE for factor in factors):
                routine.sum("update", target, *((1.0, part) for part in (target, *planes)))
                continue
            if factors not in self._varying:
                sources = [(operand, 0) for operand in range(len(planes) + 1)]
                step = [(0, 0)], sources, [1.0] * len(sources)
                self._varying[factors] = Program([step], self._layout.dtype)
            operands = (part.reshape(1, -1) for part in (target, *planes))
            routine.tape("update").combine(self._varying[factors], *operands)
