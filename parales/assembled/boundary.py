"""The velocity coefficients that boundary conditions fix, and their values."""

from parales.arrays import Array
from parales.assembled.constraint import DivergenceConstraint
from parales.case import Case
from parales.case.boundary import CLOSED, PRESCRIBED, End, ends_of
from parales.space.faces import WholeFace
from parales.terms.equation import Equation


def strong_ends(case: Case) -> list[End]:
    return ends_of(case, *PRESCRIBED) if case.has_strong_walls else []


class BoundaryValues:
    """Blocks that hold the fixed coefficients, and zeros elsewhere."""

    def __init__(self, equation: Equation, constraint: DivergenceConstraint) -> None:
        self._equation, self._constraint = equation, constraint
        closed = ends_of(equation.case, *CLOSED)
        self.faces = {end: WholeFace(equation.domain.geometry, *end) for end in closed}
        self._constant: Array | None = None

    def at(self, time: float) -> Array:
        """Not to be written to. Collective."""
        if self._constant is None or self._equation.traces_vary:
            self._constant = self._blocks(time, rate=False)
        return self._constant

    def rate(self, time: float) -> Array:
        varies = self._equation.traces_vary
        return self._blocks(time, rate=True) if varies else self._constraint.layout.zeros()

    def _blocks(self, time: float, rate: bool) -> Array:
        layout, traces = self._constraint.layout, self._equation.traces(time, rate)
        blocks = layout.zeros()
        # Where faces meet, the normal value holds, so those are written last.
        for unknown, end in sorted(self._equation.fixed, key=lambda e: (e[0] == e[1][0], e[1])):
            self.faces[end].write(layout.fields(blocks)[unknown], traces.get((unknown, end), 0.0))
        self._constraint.close_corners(blocks)
        return blocks
