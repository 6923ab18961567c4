"""An immersed body whose shape or whose boundary layer the mesh does not resolve."""

from functools import cached_property
from typing import TYPE_CHECKING

from parales.output.warnings.monitor import LastingMonitor, Row, Warnings
from parales.terms.bodies import Bodies

if TYPE_CHECKING:
    from parales.terms.bodies.immersion import Immersion

#: In wall units. The periodic hill is right at 7.5 and 9 % off at 9; the pipe is 17 % off at 10.
_THICKEST = 8.5


class BodyResolution(LastingMonitor):
    def at_start(self) -> Warnings:
        for text in self._immersion.survey.warnings():
            yield text, text

    def troubles(self, row: Row) -> Warnings:
        if not self.case.viscosity:
            return
        for name, size in zip(self.case.bodies, self._immersion.wall_units(), strict=True):
            if size > _THICKEST:
                yield (
                    f"body {name}",
                    f"The surface of the body {name} is not resolved: the elements across it "
                    f"measure about Δ⁺ = {size:.0f} in wall units, so the fluid slips along it. "
                    "Its friction and its separation are not reliable. Add mesh.elements, "
                    "or thin them towards it by mesh.grading.",
                )

    @cached_property
    def _immersion(self) -> "Immersion":
        terms = self.solver.equation.terms
        return next(term.immersion for term in terms if isinstance(term, Bodies))
