"""The L² projection onto the divergence-free velocities: u ← u - G φ, with D G φ = D u.

D is the divergence of the coefficients. Along each axis, G = M1⁻¹ Dᵀ M0 is minus the weak
gradient, where M0 and M1 are the 1-D mass matrices of S0 and S1.
"""

from collections.abc import Sequence

from parales.arrays import Array, padded
from parales.kronecker.layout import IndexMap, PaddedLayout, across
from parales.kronecker.poisson import Poisson
from parales.kronecker.programs import diagonals
from parales.kronecker.routine import Loop, Routine
from parales.kronecker.solves import LineSolve, subtracting
from parales.kronecker.substitution import Substitution


class LerayProjection:
    """The given normal coefficients stay as they are."""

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
            )
            for segment, sides, derivative in zip(segments, fixed, derivatives, strict=True)
        )
        planes, rows, width = self.potential.shape[1:]
        self._x = LineSolve(layout, x, "gradient", segments[0].line, rows * width) if x else None
        self._y = LineSolve(layout, [y], "gradient", segments[-2].line, planes * width)
        self._z = LineSolve(layout, [z], "gradient")
        self._subtract = subtracting(layout, max(planes, rows))

    def _divergence(self, routine: Routine, kernel: str, velocity: Array, plane: int) -> Array:
        """One plane of D u, right in the owned rows and columns, and valid until the next."""
        *x, y, z = velocity[: self._layout.space.dimension]
        total = self._layout.scratch("b")[: self._poisson.owned_rows]
        along_x = (x[0][plane], x[0][plane + 1], self._x_rates[0][plane:]) if x else ()
        tape = routine.tape(kernel)
        tape.divergence(total, y[plane], self._y_rates, z[plane], self._z_rates, *along_x)
        return self._layout.scratch("b")

    def largest_divergence(self, routine: Routine, velocity: Array, result: Array) -> None:
        """Raise `result[0]` to the largest of this rank's coefficients of the divergence."""

        def measure(routine: Routine, plane: int) -> None:
            divergence = self._divergence(routine, "measure", velocity, plane)
            for _, transposed in self._poisson.owned_strips(routine, divergence):
                routine.tape("measure").largest(transposed, result)

        Loop(self._layout, self._poisson.owned_planes, measure).record_all(routine)

    def record(self, routine: Routine, velocity: Array) -> None:
        """Project the stack `velocity` in place."""

        def put(routine: Routine, plane: int) -> None:
            divergence = self._divergence(routine, "gradient", velocity, plane)
            self._poisson.put(routine, plane, divergence)

        self._poisson.begin(routine)
        Loop(self._layout, self._poisson.owned_planes, put).record_all(routine)
        self._poisson.solve(routine)
        self._subtract_gradient(routine, velocity)

    def _subtract_gradient(self, routine: Routine, velocity: Array) -> None:
        layout, potential = self._layout, self.potential[0]
        *x, y, z = velocity[: layout.space.dimension]
        # While ranks exchange their sums along x, they subtract the gradient along y.
        y_waits = self._y.split or bool(self._x and self._x.split)

        def along_y(routine: Routine, plane: int) -> None:
            lines = layout.lines_of(plane)
            self._y.solve(routine, 0, y[plane], potential[plane], self._subtract, lines)

        def take(routine: Routine, plane: int) -> None:
            for strip, transposed in self._poisson.take(routine, plane, potential[plane]):
                work = layout.transposed("b", strip)
                self._z.solve(routine, 0, work, transposed)
                routine.tape("gradient").transpose(z[plane, strip], work, subtract=True)
            self._y.add_sums(routine, 0, potential[plane], layout.lines_of(plane))
            if not y_waits:
                along_y(routine, plane)

        Loop(layout, layout.planes, take).record_all(routine)
        if self._x:
            self._x.add_sums(routine, 0, across(potential))
            self._x.start(routine)
        if y_waits:
            self._y.start(routine)
            self._y.join(routine)
            Loop(layout, layout.planes, along_y).record_all(routine)
        if self._x:
            self._x.join(routine)
            self._x.solve(routine, 0, across(x[0]), across(potential), self._subtract)
