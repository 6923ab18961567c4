"""What crosses the faces on which Nitsche's terms hold a value."""

from typing import NamedTuple

import numpy as np

from parales.arrays import Array
from parales.case.boundary import End
from parales.matrix_free.flow import Flow


class WallIntegrals(NamedTuple):
    #: The consistent flux into the fluid: of momentum, or of a scalar.
    flux: float
    dissipation: float
    work: float
    #: Nitsche's share of u·Ku.
    in_stiffness: float


class Walls:
    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        #: Each unknown that is held, by its number, with the face that holds it.
        self.held = [
            (at, end) for at, unknown in enumerate(flow.unknowns) for end in unknown.values
        ]

    def integrals(self, time: float) -> Array:
        """This rank's part of the `WallIntegrals` for each of `held`."""
        found = np.zeros((len(self.held), len(WallIntegrals._fields)))
        for row, (at, end) in zip(found, self.held, strict=True):
            if end in self._flow.boundaries.faces:
                row[:] = self._integrate(at, end, time)
        return found

    def _integrate(self, at: int, end: End, time: float) -> WallIntegrals:
        flow = self._flow
        face, unknown, field = flow.boundaries.faces[end], flow.unknowns[at], flow.fields[at]
        sigma, given = flow.boundaries.penalty(face), face.evaluate(unknown.values[end], time)
        value, slope = face.values(field), face.outward_slope(field)
        slip = value - given
        flux = unknown.diffusivity * (slope - sigma * slip)
        if at >= flow.space.dimension:
            return WallIntegrals(face.integral(flux), 0.0, 0.0, 0.0)
        nitsche = face.integral((sigma * value - 2 * slope) * value)
        if unknown.values[end].is_zero:
            return WallIntegrals(face.integral(flux), unknown.diffusivity * nitsche, 0.0, nitsche)
        dissipation = unknown.diffusivity * face.integral((sigma * slip - 2 * slope) * slip)
        return WallIntegrals(face.integral(flux), dissipation, face.integral(flux * given), nitsche)
