"""Inflows: faces on which the whole velocity u_D is given.

The normal component is its L² projection onto the face, which keeps the flux. The tangential ones
are held as on a wall. Where fluid enters, the upwind term -(|u·n| (u - u_D), v) is added.

u_D is the face's formulas, plus any signal from `parales.inlets`.
"""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.case_view import CaseView
from parales.errors import InputError
from parales.forms import Blocks, Domain, End, Expression, Form, Place, Point, apply, dot
from parales.forms.form import velocity_itself
from parales.formula import Formula
from parales.space.faces import WholeFace
from parales.space.geometry import Geometry
from parales.terms.nitsche import HeldVelocity, face_rule
from parales.terms.term import Measurements, Problems, faces_of_kind

# Below this share of the fluxes, an imbalance is taken for quadrature error and removed.
_IMBALANCE = 1e-3


class NormalInflow:
    """The normal velocity of all inflows. Every rank works on whole faces, with one result."""

    def __init__(self, case: CaseView, geometry: Geometry) -> None:
        self._case = case
        ends = [face.end for face in faces_of_kind(case, "inflow")]
        self.faces = {end: WholeFace(geometry, *end) for end in ends}

    def traces(self, time: float, rate: bool = False) -> dict[End, Array]:
        """Each face's normal coefficients, or their rates, with one entry across the face.

        In a closed domain their fluxes sum to zero, or an InputError says by how much they fail to.
        """
        traces, round_off = {}, 0.0
        for end, face in self.faces.items():
            velocity = face.evaluate(self._case.face(*end).velocity, time, rate)
            traces[end] = face.trace(velocity)[face.axis]
            round_off += 1e-12 * np.sum(face.areas * (1 + np.abs(velocity)))
        if faces_of_kind(self._case, "outflow"):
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


def entering(p: Point) -> Expression:
    """|u·n| where fluid enters, and zero where it leaves."""
    return apply("max", -dot(p.n, p.u), 0)


def _upwind(face: Any, p: Point) -> Expression:
    return -entering(p) * dot(p.u - p.given(face), p.v)


class Inflow(HeldVelocity):
    @staticmethod
    def applies(case: CaseView) -> bool:
        return bool(faces_of_kind(case, "inflow"))

    @staticmethod
    def problems(case: CaseView) -> Problems:
        for face in faces_of_kind(case, "inflow"):
            key = f"boundary.{face.name}.{'turbulence' if face.turbulence else 'from_run'}"
            if (face.turbulence or face.from_run) and case.backend == "petsc":
                yield key, "needs the matrix-free backend: unsteady flow in a box, with weak walls."
            if face.from_run and not faces_of_kind(case, "outflow"):
                yield key, "brings a flux of its own, so one face must be an outflow."

    def __init__(self, case: CaseView, domain: Domain) -> None:
        super().__init__(case, domain, faces_of_kind(case, "inflow"))
        self._normal = NormalInflow(case, domain.geometry)
        self._is_steady = not any("t" in part.variables for part in super().formulas())
        self._normal_traces = lru_cache(4)(self._normal.traces)  # stages share their times
        self._signals = {end: lru_cache(2)(signal) for end, signal in domain.signals.items()}
        self._signal_time: float | None = None
        for end in self._signals:
            domain.signal_fields[end] = domain.fields([domain.zeros() for _ in case.mesh.axes])
        self._upwind = [
            Form(partial(_upwind, face), Place(*face.end), face_rule(case, face), "convection")
            for face in self.held
        ]

    def fixed(self) -> list[tuple[int, End]]:
        return [*super().fixed(), *((face.end[0], face.end) for face in self.held)]

    def traces(self, time: float, rate: bool = False) -> dict[tuple[int, End], Array]:
        normal = self._normal_traces(0.0 if self._is_steady else time, rate)
        traces = {(end[0], end): trace for end, trace in normal.items()}
        for end, signal in self._signals.items():
            traces[end[0], end] = normal[end] + signal(time, rate)[end[0]]
        return super().traces(time, rate) | traces

    def formulas(self) -> list[Formula]:
        """A signal varies in time, and along its face."""
        names = ("t", *self.case.mesh.axes) if self._signals else ()
        return [*super().formulas(), *map(Formula, names)]

    def update(self, blocks: Blocks) -> None:
        if (time := self.domain.time.value) != self._signal_time:
            self._signal_time = time
            for end, signal in self._signals.items():
                pairs = zip(self.domain.signal_fields[end], signal(time, False), strict=True)
                for field, trace in pairs:
                    self._normal.faces[end].write(field, trace)

    def forms(self) -> Iterator[Form]:
        yield from super().forms()
        yield from self._upwind

    def work(self) -> Measurements:
        """The work of the pressure is among the reactions at the fixed coefficients."""
        yield from super().work()
        for form in self._upwind:
            yield "power", form.tested(velocity_itself(self.domain.dimension))
