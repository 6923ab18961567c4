"""A mesh or a scalar that single precision cannot serve."""

import numpy as np

from parales.case import Case
from parales.output.warnings.monitor import Monitor, Row, Warnings

# The pressure equation's condition number is about the square of the box's length over the
# thinnest element's width. At this ratio it is the inverse of single precision's round-off.
_MOST_RATIO = 3000
_LEAST_SPAN = 1e-4  # of a scalar's magnitude: about a thousand units in the last place
_LEAST_BUOYANT_SPAN = 0.01
_CURE = 'solver.precision = "double"'


def mesh_warnings(case: Case) -> list[str]:
    if case.solver.precision != "single":
        return []
    length = max(high - low for low, high in case.box)
    width = min(np.diff(case.breakpoints(axis)).min() for axis in range(case.dimension))
    if length <= _MOST_RATIO * width:
        return []
    return [
        f"Single precision cannot serve this mesh: the box is {length / width:.0f} times as long "
        f"as its thinnest element is wide, and beyond {_MOST_RATIO} round-off spoils the pressure "
        f"and the divergence. Set {_CURE}."
    ]


class ScalarPrecision(Monitor):
    """A small variation about a large mean is lost in the rounding of each step."""

    def inspect(self, row: Row, progress: float) -> Warnings:
        if progress < 1 / 2:  # a scalar that starts uniform has had no time to vary
            return
        for name, scalar in self.case.scalars.items():
            data = [scalar.initial, *(face.formula for face in scalar.boundary.values())]
            constants = {float(formula()) for formula in data if not formula.variables}
            fluxes = [face.formula for face in scalar.boundary.values() if face.kind == "flux"]
            uniform = not any(formula.variables for formula in data) and len(constants - {0}) < 2
            if uniform and all(formula.is_zero for formula in (scalar.source, *fluxes)):
                continue
            low, high = self.extremes(self.solver.scalars[name])
            self.memory[name] = span = max(self.memory.get(name, 0.0), high - low)
            if span < _LEAST_SPAN * max(-low, high):
                yield (
                    f"precision of {name}",
                    f"Single precision cannot serve {name}: it varies by only {span:.3g} about "
                    f"{(low + high) / 2:.6g}, which leaves fewer than three digits. Subtract that "
                    f"level from its data, or set {_CURE}.",
                )
            elif any(scalar.buoyancy) and span < _LEAST_BUOYANT_SPAN * max(-low, high):
                yield (
                    f"precision of {name}",
                    f"Single precision cannot serve the buoyancy of {name}: it varies by only "
                    f"{span:.3g} about {(low + high) / 2:.6g}, and the round-off in that level's "
                    f"weight stirs the fluid. Subtract the level from its data, or set {_CURE}.",
                )
