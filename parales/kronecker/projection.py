"""The L² projection onto the divergence-free velocities: u ← u - G φ, with D G φ = D u."""

from collections.abc import Sequence

import numpy as np

from parales._kernels.vector import Program
from parales.arrays import Array
from parales.kronecker.frame import Frame, Spread
from parales.kronecker.poisson import Poisson
from parales.kronecker.programs import diagonals, product
from parales.kronecker.routine import READY, Routine, Sweep
from parales.kronecker.solves import ColumnSolve, PlaneSolve, RowSolve
from parales.kronecker.substitution import Substitution


class Projection:
    """Record `begin`, then `finish`. The given normal coefficients stay as they are."""

    def __init__(self, frame: Frame, fixed: Sequence[Sequence[int]]) -> None:
        """`fixed` lists, for each axis of the space, the sides with a given normal velocity."""
        self._frame, self._poisson = frame, Poisson(frame, fixed)
        #: φ, as a stack of one block.
        self.potential = frame.stack(1)
        segments = frame.space.segments
        self._x_slopes = None if frame.shift else np.diagonal(segments[0].derivative, 1).tolist()
        self._y_slopes = Program(product(np.eye(frame.rows), segments[-2].derivative), frame.dtype)
        self._y_slopes_alone = Program(product(segments[-2].derivative), frame.dtype)
        self._z_slopes = diagonals(segments[-1].derivative, frame.width, frame.dtype)

        # G = M1⁻¹ Dᵀ M0. Across planes, the product is part of the solve.
        loads = [segment.derivative.T @ segment.products(0, 0) for segment in segments]
        self._y_load, self._z_load = (Program(product(load), frame.dtype) for load in loads[-2:])
        *x, y, z = (
            Substitution(
                segment.axis.bases[1].mass,
                Spread.of(segment, 1, sides),
                frame.dtype,
                load=load,
                descending=segment.at_face == (False, True),
            )
            for segment, sides, load in zip(segments, fixed, [*loads[:-2], None, None], strict=True)
        )
        self._x = PlaneSolve(frame, segments[0].line, x, "gradient") if x else None
        self._y = RowSolve(frame, segments[-2].line, [y], "gradient")
        self._z = ColumnSolve(frame, z, "gradient")
        self._x_work = frame.stack(len(x))
        self._y_work = frame.stack(1) if self._y.split else frame.scratch("b")[None, None]

    def _divergence(self, routine: Routine, kernel: str, velocity: Array, plane: int) -> Array:
        *x, y, z = velocity[: self._frame.space.dimension]
        total = self._frame.scratch("b")
        if self._x_slopes is None:
            routine.tape(kernel).combine(self._y_slopes_alone, total, y[plane])
        else:
            slope, part = self._x_slopes[plane], self._frame.scratch("a")
            routine.sum(kernel, part, (slope, x[0][plane + 1]), (-slope, x[0][plane]))
            routine.tape(kernel).combine(self._y_slopes, total, part, y[plane])
        routine.tape(kernel).band(total, z[plane], *self._z_slopes, True)
        return total

    def largest_divergence(self, routine: Routine, velocity: Array, result: Array) -> None:
        """Raise `result[0]` to the largest of this rank's coefficients of the divergence."""
        for plane in range(self._poisson.owned_planes):
            divergence = self._divergence(routine, "measure", velocity, plane)
            for _, turned in self._poisson.owned_strips(routine, divergence):
                routine.tape("measure").largest(turned, result)

    def begin(self, routine: Routine, velocity: Array, ready: Sweep = READY) -> None:
        """Take the divergence, as `ready` delivers the planes against the frame's order."""
        for plane in reversed(self._frame.order):
            if plane < self._poisson.owned_planes:
                ready.reach([plane, plane + 1])
                divergence = self._divergence(routine, "gradient", velocity, plane)
                self._poisson.put(routine, plane, divergence)
        ready.finish()

    def finish(self, routine: Routine, velocity: Array) -> None:
        frame = self._frame
        *x, y, z = velocity[: frame.space.dimension]

        def subtract(target: Array, gradient: Array) -> None:
            routine.sum("gradient", target, (1.0, target), (-1.0, gradient))

        def y_work(plane: int) -> Array:
            return np.asarray(self._y_work[0, plane % self._y_work.shape[1]])

        def correct_z(plane: int) -> None:
            potential = self.potential[0, plane]
            for strip, turned in self._poisson.take(routine, plane, potential):
                work, gradient = (
                    frame.turned("b", strip),
                    frame.scratch("a")[: len(z[plane, strip])],
                )
                routine.tape("gradient").combine(self._z_load, work, turned)
                self._z.record_turned(routine, work)
                routine.tape("gradient").transpose(gradient, work)
                subtract(z[plane, strip], gradient)
            routine.tape("gradient").combine(self._y_load, y_work(plane), potential)

        def correct_y(plane: int) -> None:
            along_y.reach([plane])
            subtract(y[plane], y_work(plane))

        self._poisson.solve(routine)
        along_y = self._y.record(routine, self._y_work, Sweep(frame.order, correct_z))
        corrected = Sweep(frame.order, correct_y)
        if self._x is None:
            corrected.finish()
            return
        self._x.eliminate(routine, self.potential, self._x_work, corrected)
        for plane in reversed(frame.order):
            subtract(x[0][plane], self._x.substitute(routine, self._x_work, plane, 0))
