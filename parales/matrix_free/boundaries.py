"""The terms on the faces of the box that the 1-D matrices do not hold: data, and open faces."""

from collections.abc import Sequence

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.case.boundary import CLOSED, OPEN, End, ends_of
from parales.matrix_free.face import Face
from parales.matrix_free.unknowns import Unknown, face_penalty
from parales.space import Field, Space
from parales.splines import points_per_element


class Boundaries:
    """`faces` has those that this rank touches."""

    def __init__(self, case: Case, space: Space, unknowns: Sequence[Unknown]) -> None:
        self._case, self._space, self._unknowns = case, space, unknowns
        self.open = ends_of(case, *OPEN)
        data = [(at, end, f) for at, u in enumerate(unknowns) for end, f in u.values.items()]
        data += [(at, end, f) for at, u in enumerate(unknowns) for end, f in u.fluxes.items()]
        self.depend_on_time = any("t" in formula.variables for *_, formula in data)
        #: The unknowns that get a load.
        self.loaded = {at for at, _, formula in data if not formula.is_zero}
        self.loaded |= set(range(len(unknowns)) if self.open else ())

        self.faces: dict[End, Face] = {}
        for axis, side in ends_of(case, *CLOSED, "outflow"):
            if space.segments[axis].at_face[side]:
                varied = any(f.variables - {"t"} for _, end, f in data if end == (axis, side))
                count = points_per_element(case.degree, "accurate" if varied else "exact")
                self.faces[axis, side] = Face(space, axis, side, count)

    def penalty(self, face: Face) -> float:
        return face_penalty(self._space.axes[face.axis], face.side, self._space.dimension)

    def add_data(self, loads: Sequence[Field], time: float) -> None:
        """The values in Nitsche's terms, and the scalars' fluxes."""
        for unknown, load in zip(self._unknowns, loads, strict=True):
            for end, face in self.faces.items():
                if end in unknown.values and not unknown.values[end].is_zero:
                    given = unknown.diffusivity * face.evaluate(unknown.values[end], time)
                    face.add_load(self.penalty(face) * given, load)
                    face.add_load(-given, load, outward_slope=True)
                if end in unknown.fluxes and not unknown.fluxes[end].is_zero:
                    face.add_load(face.evaluate(unknown.fluxes[end], time), load)

    def add_open(self, loads: Sequence[Field], state: Sequence[Field], time: float) -> None:
        """What the flow carries through inflows and outflows."""
        dimension = self._space.dimension
        for end in self.open:
            if not (face := self.faces.get(end)):
                continue
            values = [face.values(field) for field in state]
            leaving = face.sign * values[face.axis]
            entering = np.maximum(-leaving, 0)
            outflow = self._case.face(*end).kind == "outflow"
            for at, (unknown, value) in enumerate(zip(self._unknowns, values, strict=True)):
                given: Array | float = 0.0
                if end in unknown.values:
                    given = face.evaluate(unknown.values[end], time)
                if at >= dimension:  # the skew-symmetric form leaves half of the flux behind
                    term = entering * (given - value) - leaving * value / 2
                elif not outflow:
                    term = entering * (given - value)
                else:  # backflow is damped by just the energy that it would bring in
                    term = -entering * value / 2
                    if at == face.axis:  # P is the total pressure
                        term -= face.sign * sum(part**2 for part in values[:dimension]) / 2
                face.add_load(term, loads[at])
