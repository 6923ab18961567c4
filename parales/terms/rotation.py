"""Coriolis's force in a frame that rotates at a constant Ω: -(2Ω × u, v).

It does no work, and the centrifugal force is part of the pressure. Its rate, 2|Ω|, follows from
the form.
"""

from collections.abc import Iterator

import numpy as np

from parales import values
from parales.case_view import CaseView
from parales.forms import Expression, Form, Point, dot
from parales.terms.term import Key, Problems, Term


class Rotation(Term):
    keys = {"fluid.rotation": Key(lambda _: values.components(3))}
    budget = None

    @staticmethod
    def applies(case: CaseView) -> bool:
        return any(case.fluid.rotation or ())

    @staticmethod
    def problems(case: CaseView) -> Problems:
        if case.dimension == 2 and any(case.fluid.rotation[:2]):
            yield "fluid.rotation", "a plane flow can rotate only about z, as in [0, 0, 0.5]."

    def forms(self) -> Iterator[Form]:
        yield Form(self._coriolis, rule="linear")

    def ambient_forces(self) -> list[tuple[range, Form]]:
        return [(range(self.domain.dimension), form) for form in self.forms()]

    def _coriolis(self, p: Point) -> Expression:
        in_plane = slice(self.domain.dimension)
        cross_product = np.cross(np.eye(3), self.case.fluid.rotation)[in_plane, in_plane]
        return -2 * dot(cross_product @ p.u, p.v)
