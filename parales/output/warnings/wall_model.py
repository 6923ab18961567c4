"""A modelled wall whose sample does not lie in a logarithmic layer."""

from math import hypot, prod, sqrt

from parales.case.boundary import ends_of
from parales.output.warnings.monitor import LastingMonitor, Row, Warnings
from parales.terms.wall_model import modelled_walls, sample_height

_HIGHEST = 0.4  # of the depth, or of half the distance between two walls
_SUBLAYER = 11  # in wall units


class ModelledLayer(LastingMonitor):
    """`memory` also holds the largest friction velocity that each wall has had."""

    def troubles(self, row: Row) -> Warnings:
        case = self.case
        lengths = [high - low for low, high in case.box]
        normals = [axis for axis, _ in ends_of(case, "wall")]
        for wall in modelled_walls(case):
            axis, y = wall.end[0], sample_height(case, wall)
            forces = (row[f"force_{a}_{wall.name}"] for a in case.mesh.axes if a != wall.name[0])
            friction = sqrt(hypot(*forces) * lengths[axis] / prod(lengths))
            self.memory[wall.name] = friction = max(friction, self.memory.get(wall.name, 0.0))
            start = f"The wall model on {wall.name} samples the flow two elements away, at"
            if (share := y * normals.count(axis) / lengths[axis]) > _HIGHEST:
                yield (
                    "wall model",
                    f"{start} {share:.0%} of the deepest boundary layer that fits. Its law holds "
                    "up to about 20 %, so its friction is not reliable. Add mesh.elements.",
                )
            elif 0 < y * friction < _SUBLAYER * case.viscosity:
                yield (
                    "wall model",
                    f"{start} y⁺ = {y * friction / case.viscosity:.2g}, where the mean flow has no "
                    "logarithmic layer. Its friction is not reliable. Remove the model.",
                )
