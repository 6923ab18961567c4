"""Slip walls and no-slip walls.

Both fix the normal velocity at zero. A no-slip wall also holds the tangential velocity: by the
terms in `nitsche`, or by fixing its coefficients if `method.walls` is "strong". A wall with a
model leaves that to `wall_model`.
"""

from functools import partial
from typing import Any

from parales import values
from parales.case_view import CaseView
from parales.forms import Domain, End, Expression, Point
from parales.forms.expression import expression
from parales.terms.nitsche import HeldVelocity
from parales.terms.term import Key, Measured, Measurements, faces_of_kind


class Walls(HeldVelocity):
    keys = {"method.walls": Key(lambda _: values.choice("nitsche", "strong"), "nitsche")}

    def __init__(self, case: CaseView, domain: Domain) -> None:
        super().__init__(
            case, domain, [w for w in faces_of_kind(case, "wall") if w.model != "log-law"]
        )
        # On a curved or a strong wall the pressure or the reactions count too: see `wall_forces`.
        flat = [] if domain.geometry.curved else self.weak()
        self._forces = {f"force_{'xyz'[a]}_{case.face(*end).name}": (a, end) for a, end in flat}

    def fixed(self) -> list[tuple[int, End]]:
        return [*super().fixed(), *((face.end[0], face.end) for face in self.faces("slip", "wall"))]

    def measures(self) -> Measurements:
        def force(axis: int, face: Any, p: Point) -> Expression:
            return -expression(self.traction(face, p)[axis])

        yield from super().measures()
        for column, (axis, end) in self._forces.items():
            yield column, self.on(self.case.face(*end), partial(force, axis))

    def columns(self, measured: Measured) -> dict[str, float]:
        return {column: measured[column] for column in self._forces}
