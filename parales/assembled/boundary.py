"""The velocity coefficients that boundary conditions fix, and their values."""

from parales.arrays import Array
from parales.assembled.constraint import Constraint
from parales.assembled.layout import Layout
from parales.case import Case
from parales.case.boundary import CLOSED, PRESCRIBED, End, ends_of
from parales.space import Space
from parales.space.faces import WholeFace
from parales.space.geometry import Geometry
from parales.terms.inflow import Inflow


def strong_ends(case: Case) -> list[End]:
    return ends_of(case, *PRESCRIBED) if case.has_strong_walls else []


def layout_of(case: Case, space: Space) -> Layout:
    """The velocity, then the scalars. Only an outflow leaves its normal velocity free."""
    closed, strong = ends_of(case, *CLOSED), strong_ends(case)
    fixed = [{end for end in closed if end[0] == c} | set(strong) for c in range(case.dimension)]
    scalars = len(case.scalars)
    kinds = [*space.velocity_kinds, *[space.scalar_kinds] * scalars]
    return Layout(space, kinds, [*fixed, *[set[End]()] * scalars])


class BoundaryValues:
    """Blocks that hold the fixed coefficients, and zeros elsewhere."""

    def __init__(self, case: Case, geometry: Geometry, constraint: Constraint) -> None:
        self._case, self._constraint, self._inflow = case, constraint, Inflow(case, geometry)
        closed = ends_of(case, "slip", "wall")
        self.faces = {end: WholeFace(geometry, *end) for end in closed} | self._inflow.faces
        ends = {*strong_ends(case), *self._inflow.faces}
        formulas = [part for end in ends for part in case.face(*end).velocity]
        self.varies = any("t" in formula.variables for formula in formulas)
        #: Whether any fixed coefficient moves, so that its reaction does work.
        self.does_work = not all(formula.is_zero for formula in formulas)
        self._constant: Array | None = None

    def at(self, time: float) -> Array:
        """Not to be written to. Collective."""
        if self._constant is None or self.varies:
            self._constant = self._blocks(time, rate=False)
        return self._constant

    def rate(self, time: float) -> Array:
        return self._blocks(time, rate=True) if self.varies else self._constraint.layout.zeros()

    def _blocks(self, time: float, rate: bool) -> Array:
        case, layout = self._case, self._constraint.layout
        blocks = layout.zeros()
        fields = layout.fields(blocks)[: case.dimension]
        for end in strong_ends(case):
            face = self.faces[end]
            formulas = [f.derivative("t") if rate else f for f in case.face(*end).velocity]
            for field, trace in zip(fields, face.trace(face.evaluate(formulas, time)), strict=True):
                face.write(field, trace)
        normal = self._inflow.traces(time, rate)
        for end, face in self.faces.items():  # last: where faces meet, the normal value holds
            face.write(fields[face.axis], normal.get(end, 0.0))
        self._constraint.close_corners(blocks)
        return blocks
