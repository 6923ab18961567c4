"""The history's columns on this route: what the fused kernels find, and the constraints' forces."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from parales.forms import Blocks, End, Expression, Known, Measure, Measures, Place, Point, dot
from parales.forms.expression import ONE, ZERO
from parales.forms.point import Jet, trial_function
from parales.kronecker import Routine
from parales.matrix_free.system import SemiDiscreteSystem
from parales.terms.diagnostics import Diagnosis, Diagnostics
from parales.terms.nitsche import face_rule, penalty
from parales.terms.term import Measurements, faces_of_kind


class FusedDiagnostics:
    """Measuring also finds the tendency, so the next step's first stage comes free."""

    def __init__(self, system: SemiDiscreteSystem, weight: float) -> None:
        """`weight` is that of the model's terms in the first stage."""
        self._system, self._weight, equation = system, weight, system.equation
        #: Whether wall forces and fluxes include the implicit part of diffusion.
        self.balances_walls = True
        self._open = faces_of_kind(system.case, "inflow", "outflow")
        sums, dimension = system.residual.sums, system.space.dimension
        fused: dict[str, list[Measure | Known]] = {
            "energy": [Known(lambda _: sum(sums.squares[:dimension].tolist()) / 2)],
            "dissipation_resolved": list(self._squared_gradient(system.case.viscosity, 1)),
            "enstrophy": list(self._squared_gradient(0.5, -1)),
            "dissipation_model": [Known(lambda _: sums.nonlinear[0] / weight)],
            "CFL rate": [Known(lambda _: sums.nonlinear[1], maximum=True)],
        }
        self._divergence, self._find_divergence = np.zeros(1), Routine(system.layout)
        system.projection.largest_divergence(self._find_divergence, system.state, self._divergence)
        extra = [("divergence", Known(self._largest_divergence, maximum=True)), *self._thrust()]
        evaluator = system.residual.pointwise.measuring
        self._diagnostics = Diagnostics(equation, fused, extra, evaluator)
        self._reactions = _InflowReactions(system) if equation.traces_move else None

    def __call__(self, time: float) -> Diagnosis:
        """Collective."""
        system, bulk = self._system, self._system.equation.bulk
        system.evaluate(time, self._weight, measure=True)
        measured = self._diagnostics.measure(system.blocks)
        if system.tau and self.balances_walls:
            self._add_implicit_part(measured)
        if self._reactions or (bulk and self._open):
            system.rate(time)
        if self._reactions:
            measured["reaction work"] = self._reactions.work()
        if bulk and self._open:
            measured["pressure gradient"] = system.bulk_shift
        elif bulk:
            thrust = measured.get("thrust", 0.0) / system.space.volume
            measured["pressure gradient"] = bulk.at(time, rate=True) - thrust
        return self._diagnostics.diagnose(measured)

    @cached_property
    def _on_weak_faces(self) -> Measures:
        """The integrals over faces of the terms that Nitsche's method holds, and the thrust's."""
        equation = self._system.equation
        held = (term for term in equation.terms if term.weak())
        entries = [*(e for term in held for e in (*term.work(), *term.measures())), *self._thrust()]
        on_faces = (
            (name, measure)
            for name, measure in entries
            if isinstance(measure, Measure) and measure.place.side is not None
            if not measure.maximum
        )
        return Measures(equation.domain, on_faces)

    def _add_implicit_part(self, measured: dict[str, float]) -> None:
        """Make wall forces and fluxes those that the step's own balance holds.

        The state misses a wall's value by a little, which the penalty would magnify.
        """
        plain = self._on_weak_faces(self._system.blocks)
        for name, value in self._on_weak_faces(self._system.diffused_state()).items():
            measured[name] += value - plain[name]

    def _largest_divergence(self, _: Blocks) -> float:
        self._divergence[0] = 0
        self._find_divergence()
        return float(self._divergence[0])

    def _squared_gradient(self, factor: float, sign: int) -> Iterator[Measure | Known]:
        """factor (∇u + sign ∇uᵀ, ∇u), from u·Ku, which holds (∇u, ∇u) and Nitsche's terms.

        For a divergence-free velocity, (∇uᵀ, ∇u) is an integral over the open faces.
        """
        case, sums = self._system.case, self._system.residual.sums

        def nitsche(p: Point) -> Expression:
            along, outward = p.tangential(p.u), p.grad(p.u) @ p.n
            return -factor * dot(penalty(case.degree, p.h) * along - 2 * outward, along)

        def transposed(p: Point) -> Expression:
            return sign * factor * dot(p.n @ p.grad(p.u), p.u)

        yield Known(lambda _: factor * sum(sums.gradients[: case.dimension].tolist()))
        for integrand, faces in (
            (nitsche, faces_of_kind(case, "wall", "inflow")),
            (transposed, self._open),
        ):
            for face in faces:
                held = any(
                    (a, face.end) in self._system.equation.weak for a in range(case.dimension)
                )
                if held or integrand is transposed:
                    yield Measure(integrand, Place(*face.end), face_rule(case, face))

    def _thrust(self) -> Measurements:
        """The forms tested with a unit velocity along x. The fused interior ones give none."""
        equation = self._system.equation
        if equation.bulk is None or self._open:
            return
        for form in equation.forms():
            if not form.fused or form.place.side is not None:
                yield "thrust", form.tested(lambda jet: ONE if jet == Jet(0) else ZERO)
        for unknown, load in equation.loads():
            if unknown == 0:
                yield "thrust", Known(partial(lambda load, _: load.sum(dtype=float), load))


class _InflowReactions:
    """The work of the forces that hold the inflows' normal velocity: mostly the pressure's.

    It is the residual of the equations, tested with the fixed part g of the velocity:
    (u̇, g) - (P, ∇·g) - Σ forms(g). Only the layer of elements along each inflow counts.
    """

    def __init__(self, system: SemiDiscreteSystem) -> None:
        self._system, domain = system, system.equation.domain
        ends = [face.end for face in faces_of_kind(system.case, "inflow")]
        self._parts = {end: domain.zeros() for end in ends}
        self._measures = Measures(domain, (("work", m) for end in ends for m in self._tested(end)))

    def _tested(self, end: End) -> Iterator[Measure | Known]:
        system, axis, part = self._system, end[0], self._parts[end]
        fixed, rate = system.equation.domain.field(axis, part), system.fields_of("rate")[axis]
        potential = system.space.scalar(system.layout.blocks(system.projection.potential)[0])

        def inertia_and_pressure(p: Point) -> Expression:
            g = p.field(fixed)
            return dot([p.field(rate), p.field(potential)], [g, p.grad(g)[axis]])

        def as_test(jet: Jet) -> Expression:
            return -trial_function(jet._replace(field=fixed)) if jet.field == axis else ZERO

        yield Measure(inertia_and_pressure, Place(beside=end), "linear")
        for form in system.equation.forms():
            yield form.tested(as_test)._replace(place=form.place._replace(beside=end))
        for unknown, load in system.equation.loads():
            if unknown == axis:
                yield Known(partial(lambda load, _: -float(np.vdot(load, part)), load))

    def work(self) -> float:
        """After `SemiDiscreteSystem.rate`. Collective."""
        system = self._system
        for (axis, side), part in self._parts.items():
            segment = system.space.segments[axis]
            if segment.at_face[side]:
                on_face = (*[slice(None)] * axis, side * (segment.extent - 1))
                part[on_face] = system.blocks[axis][on_face]
        return self._measures(system.blocks)["work"]
