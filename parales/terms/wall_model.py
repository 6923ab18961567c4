"""A wall whose boundary layer is modelled, not resolved: `model = "log-law"`.

In the place of Nitsche's terms, the stress u_τ² acts against the tangential velocity s relative to
the wall, sampled at the distance y of two elements. A scalar with a value θ_w gets the flux q:

    |s|/u_τ = u⁺ - ψ_m(ζ)/κ,    (θ_w - θ) u_τ/q = θ⁺ - ψ_h(ζ)/κ,    ζ = -κ y B/u_τ³

On a smooth wall, u⁺ is Reichardt's profile and θ⁺ is Kader's. On a rough one both are ln(y/z₀)/κ.
B is the flux of buoyancy away from the wall, and ψ counts from the roughness length to y.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from math import log
from typing import Any, NamedTuple

import numpy as np

from parales import values
from parales.arrays import Array
from parales.case_view import CaseView
from parales.errors import InputError
from parales.forms import Domain, Expression, Form, Measure, Place, Point, apply, dot, norm, total
from parales.forms.expression import expression
from parales.formula import Formula
from parales.terms import wall_laws as laws
from parales.terms.nitsche import slip
from parales.terms.term import Key, Measured, Measurements, Problems, Rates, Term, faces_of_kind
from parales.terms.wall_laws import KARMAN

_SLOWEST = 1e-10  # keeps the powers of a speed within range


def modelled_walls(case: CaseView) -> list[Any]:
    return [face for face in faces_of_kind(case, "wall") if face.model == "log-law"]


def sample_height(case: CaseView, wall: Any) -> float:
    """y, the distance at which the flow is sampled."""
    axis, side = wall.end
    points = case.breakpoints(axis)
    return float(points[-1] - points[-3] if side else points[2] - points[0])


class _WallFluxes(NamedTuple):
    #: Into the fluid: of momentum, and of each scalar that has a value on the wall.
    traction: Array
    scalars: dict[str, Expression]
    #: u_τ²/|s|
    drag: Expression


class WallModel(Term):
    keys = {
        "boundary.FACE.model": Key(lambda _: values.choice("none", "log-law")),
        "boundary.FACE.roughness": Key(lambda _: values.positive),
    }

    @staticmethod
    def applies(case: CaseView) -> bool:
        return any(face.model == "log-law" or face.roughness for face in case.boundary.values())

    @staticmethod
    def problems(case: CaseView) -> Problems:
        for face in case.boundary.values():
            key, axis = f"boundary.{face.name}", face.end[0]
            if face.model != "log-law":
                if face.roughness:
                    yield f"{key}.roughness", 'only a wall model uses it. Add model = "log-law".'
            elif face.kind != "wall":
                yield f"{key}.model", f"a {face.kind} face takes none; a wall does."
            elif case.mesh.map or case.has_strong_walls or case.time.scheme == "steady":
                yield f"{key}.model", "is for unsteady flow in a box, without strong walls."
            elif case.elements[axis] < 2:
                yield f"{key}.model", "samples the flow two elements away. Add mesh.elements."
            elif not (face.roughness or case.viscosity):
                yield f"{key}.model", "a smooth wall needs a viscosity. Or give it a roughness."
            elif 2 * (face.roughness or 0) > (y := sample_height(case, face)):
                advice = "Use thicker elements at the wall."
                limit = f"must be under half of the height {y:g} of two elements."
                yield (
                    f"{key}.roughness",
                    f"{limit} {advice}",
                )
            elif not face.roughness:
                for name, scalar in case.scalars.items():
                    if scalar.face(*face.end).kind == "value" and not scalar.diffusivity:
                        yield (
                            f"scalars.{name}.diffusivity",
                            f"must be above 0 for the smooth wall {face.name}.",
                        )

    def __init__(self, case: CaseView, domain: Domain) -> None:
        super().__init__(case, domain)
        self._walls, self._known = modelled_walls(case), dict[str, _WallFluxes]()
        for axis, side in (wall.end for wall in self._walls):
            if len(domain.space.segments[axis].blocks[-side]) < 2:
                raise InputError(
                    f"The wall model needs two elements across {'xyz'[axis]} on the ranks at the "
                    "wall. Use fewer ranks, or more mesh.elements."
                )

    def formulas(self) -> list[Formula]:
        held = [s.face(*w.end).formula for s in self.case.scalars.values() for w in self._walls]
        return [*held, *(formula for wall in self._walls for formula in wall.velocity)]

    def forms(self) -> Iterator[Form]:
        def tested(wall: Any, p: Point) -> Expression:
            traction, scalars, _ = self.fluxes(wall, p)
            return dot(traction, p.v) + total([q * p.tests[name] for name, q in scalars.items()])

        for wall in self._walls:
            yield Form(partial(tested, wall), Place(*wall.end), group="model")

    def fluxes(self, wall: Any, p: Point) -> _WallFluxes:
        if wall.name not in self._known:
            self._known[wall.name] = self._solve(wall, p)
        return self._known[wall.name]

    def _solve(self, wall: Any, p: Point) -> _WallFluxes:
        case, y, relative = self.case, sample_height(self.case, wall), p.sample(slip(p, wall))
        speed = apply("max", norm(relative), _SLOWEST)
        conditions = {name: scalar.face(*wall.end) for name, scalar in case.scalars.items()}
        given = {name: p.value(condition.formula) for name, condition in conditions.items()}
        held = [name for name, condition in conditions.items() if condition.kind == "value"]
        drops = {name: given[name] - p.sample(p.scalars[name]) for name in held}

        # κ u⁺ and κ θ⁺ in a neutral layer
        if wall.roughness:
            momentum = expression(log(y / wall.roughness))
            scalars = dict.fromkeys(held, momentum)
        else:
            speed = apply("max", speed, laws.LEAST_REYNOLDS * case.viscosity / y)
            y_plus, u_plus = laws.smooth_wall_units(speed * y / case.viscosity)
            prandtl = {name: case.viscosity / case.scalars[name].diffusivity for name in held}
            momentum = KARMAN * u_plus
            scalars = {name: KARMAN * laws.kader(y_plus, prandtl[name]) for name in held}

        def similarity(zeta: Expression) -> tuple[Expression, dict[str, Expression]]:
            """u_τ, and every scalar's flux."""
            friction = KARMAN * speed / _corrected(momentum, laws.psi_momentum, zeta)
            resistances = {name: _corrected(scalars[name], laws.psi_scalar, zeta) for name in held}
            return friction, given | {
                n: KARMAN * friction * drops[n] / resistances[n] for n in held
            }

        def stability(zeta: Expression) -> Expression:
            """The ζ that the fluxes imply."""
            friction, fluxes = similarity(zeta)
            lift = total([-dot(s.buoyancy, p.n) * fluxes[name] for name, s in case.scalars.items()])
            return -KARMAN * y * lift / friction**3

        friction, fluxes = similarity(laws.solve_stability(stability))
        drag = friction**2 / speed
        return _WallFluxes(-relative * drag, {name: fluxes[name] for name in held}, drag)

    def _on(
        self, wall: Any, integrand: Callable[[_WallFluxes, Point], Any], maximum: bool = False
    ) -> Measure:
        return Measure(
            lambda p: integrand(self.fluxes(wall, p), p), Place(*wall.end), maximum=maximum
        )

    def work(self) -> Measurements:
        def loss(wall: Any, fluxes: _WallFluxes, p: Point) -> Expression:
            return -dot(fluxes.traction, slip(p, wall))

        def power(wall: Any, fluxes: _WallFluxes, p: Point) -> Expression:
            return dot(fluxes.traction, p.vector(wall.velocity))

        for wall in self._walls:
            yield "dissipation_wall", self._on(wall, partial(loss, wall))
            yield "power", self._on(wall, partial(power, wall))

    def _columns(self) -> Iterator[tuple[str, Measure]]:
        def force(axis: int, fluxes: _WallFluxes, _: Point) -> Any:
            return -fluxes.traction[axis]

        def mean_flux(name: str, area: float, fluxes: _WallFluxes, _: Point) -> Any:
            return fluxes.scalars[name] / area

        space = self.domain.space
        for wall in self._walls:
            for axis in np.delete(np.arange(space.dimension), wall.end[0]):
                yield f"force_{'xyz'[axis]}_{wall.name}", self._on(wall, partial(force, axis))
            area = space.volume / space.axes[wall.end[0]].length
            for name, scalar in self.case.scalars.items():
                if scalar.face(*wall.end).kind == "value":
                    yield f"{name}_flux_{wall.name}", self._on(wall, partial(mean_flux, name, area))

    def measures(self) -> Measurements:
        def decay(height: float, fluxes: _WallFluxes, _: Point) -> Expression:
            """The stress is about quadratic in s, and acts on the layer below the sample."""
            return 2 * (self.case.degree + 1) * fluxes.drag / height

        yield from self._columns()
        for wall in self._walls:
            yield (
                "wall model rate",
                self._on(wall, partial(decay, sample_height(self.case, wall)), True),
            )

    def columns(self, measured: Measured) -> dict[str, float]:
        return {column: measured[column] for column in self._names}

    @cached_property
    def _names(self) -> list[str]:
        return [column for column, _ in self._columns()]

    def rates(self, measured: Measured) -> Rates:
        rate = measured["wall model rate"]
        return Rates(damping=rate, model_damping=rate)


def _corrected(
    neutral: Expression, psi: Callable[[Expression], Expression], zeta: Expression
) -> Expression:
    """∫ φ(ζ) dy/y from the roughness length y exp(-neutral), which a smooth wall has too, to y."""
    return neutral - psi(zeta) + psi(zeta * apply("exp", -neutral))
