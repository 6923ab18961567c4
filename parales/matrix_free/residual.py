"""The residual R = loads - diffusion + (u × ω, v) - J, in one pass over the planes."""

from collections.abc import Sequence

import numpy as np

from parales.arrays import Array, aligned_copy
from parales.case import Case
from parales.kronecker import PaddedLayout, Routine, Sweep
from parales.kronecker.product import AcrossPlanes
from parales.kronecker.programs import centred_band
from parales.matrix_free.tables import Tables
from parales.matrix_free.unknowns import Unknown, stiffness
from parales.splines import points_per_element


class Measures:
    """What a residual can find on its way, over this rank's elements."""

    def __init__(self, blocks: int) -> None:
        self.all = np.zeros(2 + 2 * blocks)
        #: J(u; u, u), and the most elements that the flow crosses in unit time.
        self.nonlinear = self.all[:2]
        #: For each block, u·Mu and u·Ku.
        self.quadratic = self.all[2:].reshape(blocks, 2)
        self.squares, self.gradients = self.quadratic.T


class _Diffusion:
    """-diffusivity (Kx My Mz + Mx Ky Mz + Mx My Kz) for one block."""

    def __init__(self, layout: PaddedLayout, unknown: Unknown) -> None:
        parts = list(enumerate(zip(layout.space.segments, unknown.kinds, strict=True)))
        masses = layout.three([segment.products(kind, kind) for _, (segment, kind) in parts])
        stiff = layout.three([stiffness(unknown, a, segment) for a, (segment, _) in parts], 0)
        x, y, z = zip(masses, stiff, strict=True)
        self._x, self._scale = AcrossPlanes(layout, *x), -unknown.diffusivity
        self._products = layout.scratch("a"), layout.scratch("b")
        y_bands, z_bands = (
            np.stack([centred_band(matrix, layout.space.degree + kind) for matrix in pair])
            for pair, kind in zip((y, z), unknown.kinds[-2:], strict=True)
        )
        self._bands = (
            aligned_copy(y_bands.T, layout.dtype),
            layout.zeros(*z_bands.shape[:2], layout.width),
        )
        self._bands[1][..., : layout.columns] = z_bands

    def record(
        self, routine: Routine, target: Array, block: Array, plane: int, sums: Array | None
    ) -> None:
        self._x.record(routine, "viscous", block, plane, *self._products)
        values = None if sums is None else block[plane]
        tape = routine.tape("viscous")
        tape.diffusion(target, *self._products, self._bands, self._scale, values, sums)


class Residual:
    """Fills `values` with integrals over this rank's elements, from `state`."""

    def __init__(
        self,
        case: Case,
        layout: PaddedLayout,
        unknowns: Sequence[Unknown],
        state: Array,
        paces: Sequence[Array],
    ) -> None:
        self._layout, self._state, self._paces = layout, state, paces
        self.values = layout.stack(len(unknowns))
        self.measures = Measures(len(unknowns))
        self._diffusion = [_Diffusion(layout, unknown) for unknown in unknowns]
        self._points = points_per_element(case.degree, case.method.quadrature)
        self._diffusivities = [unknown.diffusivity for unknown in unknowns[case.dimension - 1 :]]
        self._delta = case.method.delta

    def record(
        self, routine: Routine, loads: Sequence[Sequence[Array]], measure: bool, skeleton: float
    ) -> Sweep:
        """`loads` lists the blocks to add to each unknown's, and `skeleton` multiplies J.

        The sweep delivers whole planes.
        """
        tables = Tables(
            self._layout, self._points, skeleton * self._delta, self._diffusivities, self._paces
        )
        measures, order = self.measures, self._layout.order

        def linear(plane: int) -> None:
            for at, (diffusion, block) in enumerate(zip(self._diffusion, self._state, strict=True)):
                target = self.values[at, plane]
                sums = measures.quadratic[at] if measure else None
                diffusion.record(routine, target, block, plane, sums)
                if terms := [(1.0, load[plane]) for load in loads[at]]:
                    routine.sum("update", target, (1.0, target), *terms)

        def nonlinear(layer: int) -> None:
            started.reach(tables.planes_of(layer))
            found = measures.nonlinear if measure else None
            routine.tape("nonlinear").nonlinear(tables, layer, self._state, self.values, found)

        started = Sweep(order, linear)
        layers = Sweep(range(len(tables.x))[:: order.step], nonlinear)
        return Sweep(order, lambda plane: layers.reach(tables.layers_of(plane)))
