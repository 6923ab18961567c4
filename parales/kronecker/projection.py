"""The L² projection onto the divergence-free velocities: u ← u - G φ, with D G φ = D u.

D is the divergence of the coefficients. Along each axis, G = M1⁻¹ Dᵀ M0 is minus the weak
gradient, where M0 and M1 are the 1-D mass matrices of S0 and S1.
"""

from collections.abc import Sequence

from parales.arrays import Array, padded
from parales.kronecker.layout import IndexMap, PaddedLayout
from parales.kronecker.poisson import Poisson
from parales.kronecker.programs import diagonals
from parales.kronecker.routine import READY, Loop, Routine, Sweep
from parales.kronecker.solves import InPlaceSolve, PlaneSolve, RowSolve
from parales.kronecker.substitution import Substitution


class LerayProjection:
    """Record `begin`, then `finish`. The given normal coefficients stay as they are."""

    def __init__(self, layout: PaddedLayout, fixed: Sequence[Sequence[int]]) -> None:
        """`fixed` lists, for each axis of the space, the sides with a given normal velocity."""
        self._layout, self._poisson = layout, Poisson(layout, fixed)
        #: φ, as a stack of one block.
        self.potential = layout.stack(1)
        segments = layout.space.segments
        derivatives = [segment.sparse_derivative for segment in segments]
        # Along each axis, (D u)ᵢ = rateᵢ (uᵢ₊₁ - uᵢ).
        *self._x_rates, self._y_rates, self._z_rates = (
            diagonals(derivative, padded(len(derivative), layout.lanes), layout.dtype)[0][1]
            for derivative in derivatives
        )
        *x, y, z = (
            Substitution(
                segment.axis.bases[1].sparse_mass,
                IndexMap.of(segment, 1, sides),
                layout.dtype,
                load=derivative.T @ segment.sparse_products(0, 0),
                descending=segment.at_face == (False, True),
            )
            for segment, sides, derivative in zip(segments, fixed, derivatives, strict=True)
        )
        self._x = PlaneSolve(layout, segments[0].line, x, "gradient") if x else None
        self._y = RowSolve(layout, segments[-2].line, [y], "gradient")
        self._z = InPlaceSolve(layout, z, "gradient")
        self._x_work = layout.stack(len(x))
        self._y_work = layout.stack(1) if self._y.split else layout.scratch("b")[None, None]

    def _divergence(self, routine: Routine, kernel: str, velocity: Array, plane: int) -> Array:
        """One plane of D u, right in the owned rows and columns, and valid until the next."""
        *x, y, z = velocity[: self._layout.space.dimension]
        total = self._layout.scratch("b")[: self._poisson.owned_rows]
        across = (x[0][plane], x[0][plane + 1], self._x_rates[0][plane:]) if x else ()
        tape = routine.tape(kernel)
        tape.divergence(total, y[plane], self._y_rates, z[plane], self._z_rates, *across)
        return self._layout.scratch("b")

    def largest_divergence(self, routine: Routine, velocity: Array, result: Array) -> None:
        """Raise `result[0]` to the largest of this rank's coefficients of the divergence."""

        def measure(routine: Routine, plane: int) -> None:
            divergence = self._divergence(routine, "measure", velocity, plane)
            for _, transposed in self._poisson.owned_strips(routine, divergence):
                routine.tape("measure").largest(transposed, result)

        Loop(self._layout, self._poisson.owned_planes, measure).record_all(routine)

    def begin(self, routine: Routine, velocity: Array, ready: Sweep = READY) -> None:
        """Take the divergence as `ready` delivers the planes, in reverse `layout.order`."""

        def put(routine: Routine, plane: int) -> None:
            divergence = self._divergence(routine, "gradient", velocity, plane)
            self._poisson.put(routine, plane, divergence)

        loop = Loop(self._layout, self._poisson.owned_planes, put)
        for plane in reversed(self._layout.order):
            if plane < self._poisson.owned_planes:
                ready.reach([plane, plane + 1])
                loop.record(routine, plane)
        ready.finish()

    def finish(self, routine: Routine, velocity: Array) -> None:
        """Solve for φ, and subtract G φ from the stack `velocity`."""
        layout = self._layout
        *x, y, z = velocity[: layout.space.dimension]
        potential, y_work = self.potential[0], self._y_work
        # While ranks exchange their sums along x, they subtract the gradient along y.
        y_waits = self._y.split or bool(x and layout.space.segments[0].line.size > 1)

        def correct_y(routine: Routine, plane: int) -> None:
            works = y_work[:, plane % y_work.shape[1]]
            self._y.backward(routine, works, plane, potential[plane], y[plane])

        def take(routine: Routine, plane: int) -> None:
            for strip, transposed in self._poisson.take(routine, plane, potential[plane]):
                work = layout.transposed("b", strip)
                self._z.record(routine, work, transposed)
                routine.tape("gradient").transpose(z[plane, strip], work, subtract=True)
            self._y.forward(routine, y_work[:, plane % y_work.shape[1]], plane, potential[plane])
            if not y_waits:
                correct_y(routine, plane)

        self._poisson.solve(routine)
        taken = Loop(layout, layout.planes, take).sweep(routine, READY)
        if self._x:
            self._x.eliminate(routine, self.potential, self._x_work, taken)
        taken.finish()
        if y_waits:
            self._y.start(routine)
            self._y.join(routine)
            Loop(layout, layout.planes, correct_y).record_all(routine)
        if self._x:
            self._x.join(routine)
            self._x.subtract(routine, self._x_work, x[0])
