"""The normal velocity that inflow faces prescribe."""

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.case.boundary import End, ends_of
from parales.errors import InputError
from parales.space.faces import WholeFace
from parales.space.geometry import Geometry

# Below this share of the fluxes, an imbalance is taken for quadrature error and removed.
_IMBALANCE = 1e-3


class Inflow:
    """Every rank works on whole faces, and gets the same result. Nothing here is collective."""

    def __init__(self, case: Case, geometry: Geometry) -> None:
        self._case = case
        self.faces = {end: WholeFace(geometry, *end) for end in ends_of(case, "inflow")}
        formulas = [part for end in self.faces for part in case.face(*end).velocity]
        self.varies = any("t" in formula.variables for formula in formulas)

    def traces(self, time: float, rate: bool = False) -> dict[End, Array]:
        """Each face's normal coefficients, or their rates, with one entry across the face.

        In a closed domain their fluxes sum to zero, or an InputError says by how much they fail to.
        """
        traces, round_off = {}, 0.0
        for end, face in self.faces.items():
            formulas = [f.derivative("t") if rate else f for f in self._case.face(*end).velocity]
            velocity = face.evaluate(formulas, time)
            traces[end] = face.trace(velocity)[face.axis]
            round_off += 1e-12 * np.sum(face.areas * (1 + np.abs(velocity)))
        if ends_of(self._case, "outflow"):
            return traces
        fluxes = {end: self.faces[end].flux_weights * trace for end, trace in traces.items()}
        net = sum(flux.sum() for flux in fluxes.values())
        gross = sum(np.abs(flux).sum() for flux in fluxes.values())
        if not rate and abs(net) > _IMBALANCE * gross + round_off:
            raise InputError(self._imbalance(fluxes, net, time))
        excess = net / gross if gross else 0.0
        return {end: t - self.faces[end].sign * np.abs(t) * excess for end, t in traces.items()}

    def _imbalance(self, fluxes: dict[End, Array], net: float, time: float) -> str:
        parts = (f"{-f.sum():.6g} through {self._case.face(*e).name}" for e, f in fluxes.items())
        return (
            f"The inflows do not balance at t = {time:g}: a net flux of {-net:.6g} enters a closed "
            f"domain ({', '.join(parts)}). Make them sum to zero, or make one face an outflow."
        )
