"""An immersed body whose boundary layer the mesh does not resolve."""

from functools import cached_property
from math import hypot, sqrt

from parales.arrays import Array
from parales.case.boundary import CLOSED, ends_of
from parales.forms import Domain
from parales.output.warnings.monitor import LastingMonitor, Row, Warnings
from parales.terms.bodies.immersion import survey_of

#: In wall units. It is twice a wall's limit, since a body's force holds its pressure drag too.
_THICKEST = 20


class BodyResolution(LastingMonitor):
    """Takes u_τ² as the force over the surface area, along the axes that fluid can pass."""

    def troubles(self, row: Row) -> Warnings:
        case, closed = self.case, {*ends_of(self.case, *CLOSED)} - {*ends_of(self.case, "inflow")}
        # Between two closed faces the force may be hydrostatic.
        axes = [name for a, name in enumerate(case.mesh.axes) if not {(a, 0), (a, 1)} <= closed]
        if not case.viscosity:
            return
        for name, area, depth in zip(case.bodies, *self._surfaces, strict=True):
            force = hypot(*(row[f"force_{axis}_{name}"] for axis in axes))
            if (size := depth * sqrt(force / area) / case.viscosity) > _THICKEST:
                yield (
                    f"body {name}",
                    f"The surface of the body {name} is not resolved: the elements across it "
                    f"measure about Δ⁺ = {size:.0f} in wall units, so the fluid slips along it. "
                    "Its friction and its separation are not reliable. Add mesh.elements, "
                    "or thin them towards it by mesh.grading.",
                )

    @cached_property
    def _surfaces(self) -> tuple[Array, Array]:
        """Each body's area, and the mean depth of the elements across its surface."""
        survey = survey_of(self.case, Domain(self.case, self.solver.space))[-1]
        return survey.areas, 2 * survey.volumes / (survey.thicknesses * survey.areas)
