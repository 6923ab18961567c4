"""The L² projection onto the divergence-free velocities: u ← u - G φ, with D G φ = D u.

D is the divergence of the coefficients. Along each axis, G = M1⁻¹ Dᵀ M0 is minus the weak
gradient, where M0 and M1 are the 1-D mass matrices of S0 and S1.
"""

from collections.abc import Sequence

import numpy as np

from parales._kernels.vector import Program
from parales.arrays import Array
from parales.kronecker.layout import IndexMap, PaddedLayout
from parales.kronecker.poisson import Poisson
from parales.kronecker.programs import diagonals, product
from parales.kronecker.routine import READY, Routine, Sweep
from parales.kronecker.solves import InPlaceSolve, PlaneSolve, RowSolve
from parales.kronecker.substitution import Substitution
from parales.sparse import Sparse


class Projection:
    """Record `begin`, then `finish`. The given normal coefficients stay as they are."""

    def __init__(self, layout: PaddedLayout, fixed: Sequence[Sequence[int]]) -> None:
        """`fixed` lists, for each axis of the space, the sides with a given normal velocity."""
        self._layout, self._poisson = layout, Poisson(layout, fixed)
        #: φ, as a stack of one block.
        self.potential = layout.stack(1)
        segments = layout.space.segments
        *dx, dy, dz = derivatives = [segment.sparse_derivative for segment in segments]
        self._dx = diagonals(dx[0], layout.planes, float)[0][1].tolist() if dx else None
        self._dy = Program(product(*[Sparse.identity(layout.rows)] * len(dx), dy), layout.dtype)
        self._dz = diagonals(dz, layout.width, layout.dtype)

        # Across planes, the product with Dᵀ M0 is part of the solve.
        loads = [d.T @ s.sparse_products(0, 0) for d, s in zip(derivatives, segments, strict=True)]
        self._y_load, self._z_load = (Program(product(load), layout.dtype) for load in loads[-2:])
        *x, y, z = (
            Substitution(
                segment.axis.bases[1].sparse_mass,
                IndexMap.of(segment, 1, sides),
                layout.dtype,
                load=load,
                descending=segment.at_face == (False, True),
            )
            for segment, sides, load in zip(segments, fixed, [*loads[:-2], None, None], strict=True)
        )
        self._x = PlaneSolve(layout, segments[0].line, x, "gradient") if x else None
        self._y = RowSolve(layout, segments[-2].line, [y], "gradient")
        self._z = InPlaceSolve(layout, z, "gradient")
        self._x_work = layout.stack(len(x))
        self._y_work = layout.stack(1) if self._y.split else layout.scratch("b")[None, None]

    def _divergence(self, routine: Routine, kernel: str, velocity: Array, plane: int) -> Array:
        *x, y, z = velocity[: self._layout.space.dimension]
        total = self._layout.scratch("b")
        if self._dx is None:
            routine.tape(kernel).combine(self._dy, total, y[plane])
        else:
            slope, part = self._dx[plane], self._layout.scratch("a")
            routine.sum(kernel, part, (slope, x[0][plane + 1]), (-slope, x[0][plane]))
            routine.tape(kernel).combine(self._dy, total, part, y[plane])
        routine.tape(kernel).band(total, z[plane], *self._dz, True)
        return total

    def largest_divergence(self, routine: Routine, velocity: Array, result: Array) -> None:
        """Raise `result[0]` to the largest of this rank's coefficients of the divergence."""
        for plane in range(self._poisson.owned_planes):
            divergence = self._divergence(routine, "measure", velocity, plane)
            for _, transposed in self._poisson.owned_strips(routine, divergence):
                routine.tape("measure").largest(transposed, result)

    def begin(self, routine: Routine, velocity: Array, ready: Sweep = READY) -> None:
        """Take the divergence as `ready` delivers the planes, in reverse `layout.order`."""
        for plane in reversed(self._layout.order):
            if plane < self._poisson.owned_planes:
                ready.reach([plane, plane + 1])
                divergence = self._divergence(routine, "gradient", velocity, plane)
                self._poisson.put(routine, plane, divergence)
        ready.finish()

    def finish(self, routine: Routine, velocity: Array) -> None:
        """Solve for φ, and subtract G φ from the stack `velocity`."""
        layout = self._layout
        *x, y, z = velocity[: layout.space.dimension]

        def subtract(target: Array, gradient: Array) -> None:
            routine.sum("gradient", target, (1.0, target), (-1.0, gradient))

        def y_work(plane: int) -> Array:
            return np.asarray(self._y_work[0, plane % self._y_work.shape[1]])

        def correct_z(plane: int) -> None:
            potential = self.potential[0, plane]
            for strip, transposed in self._poisson.take(routine, plane, potential):
                work, gradient = (
                    layout.transposed("b", strip),
                    layout.scratch("a")[: len(z[plane, strip])],
                )
                routine.tape("gradient").combine(self._z_load, work, transposed)
                self._z.record(routine, work)
                routine.tape("gradient").transpose(gradient, work)
                subtract(z[plane, strip], gradient)
            routine.tape("gradient").combine(self._y_load, y_work(plane), potential)

        def correct_y(plane: int) -> None:
            along_y.reach([plane])
            subtract(y[plane], y_work(plane))

        self._poisson.solve(routine)
        along_y = self._y.record(routine, self._y_work, Sweep(layout.order, correct_z))
        corrected = Sweep(layout.order, correct_y)
        if self._x is None:
            corrected.finish()
            return
        self._x.eliminate(routine, self.potential, self._x_work, corrected)
        for plane in reversed(layout.order):
            subtract(x[0][plane], self._x.substitute(routine, self._x_work, plane, 0))
