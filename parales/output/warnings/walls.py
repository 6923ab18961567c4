"""A wall whose boundary layer the mesh does not resolve.

Nitsche's method lets the fluid slip by as much as the mesh misses of the boundary layer, so slip
shows an unresolved wall in any flow. Turbulence also needs elements that are small in wall units.
"""

from functools import cached_property
from math import sqrt

import numpy as np

from parales.arrays import Array
from parales.case.boundary import End, ends_of
from parales.output.warnings.monitor import LastingMonitor, Row, Warnings
from parales.output.warnings.wall_sample import WallSample, WallState

#: Of the flow's largest speed, and of a scalar's range.
_MOST_SLIP, _MOST_MISMATCH = 0.05, 0.01
#: For turbulence, in wall units: along the flow, away from the wall, and spanwise.
_LARGEST_ELEMENT = (120, 10, 50)


class WallResolution(LastingMonitor):
    """`memory` also holds the largest speed so far."""

    def troubles(self, row: Row) -> Warnings:
        yield from self._of_velocity(row)
        yield from self._of_scalars()

    @cached_property
    def _samples(self) -> dict[End, WallSample]:
        case, geometry = self.case, self.geometry()
        return {
            end: WallSample(case, self.solver.space, geometry, end)
            for end in ends_of(case, "wall", "slip")
            if case.face(*end).model != "log-law"
        }

    def _of_velocity(self, row: Row) -> Warnings:
        case, velocity = self.case, self.solver.velocity
        walls = [end for end in self._samples if case.face(*end).kind == "wall"]
        if not (case.viscosity and walls):
            return
        states = {end: self._samples[end].state(velocity, self.solver.time) for end in walls}
        speeds = [sqrt(2 * row["energy"]), *(state.speed for state in states.values())]
        if not case.mesh.map:
            speeds += [abs(extreme) for field in velocity for extreme in self.extremes(field)]
        self.memory["speed"] = speed = max(*speeds, self.memory.get("speed", 0.0))
        causes = {end: self._cause(end, state, speed) for end, state in states.items()}
        failing = [end for end, cause in causes.items() if cause is not None]
        if failing and not self.is_at_rest(row):
            # Rounded, so that round-off does not choose between two walls that are alike.
            worst = max(failing, key=lambda end: round(states[end].slip / speed, 4))
            others = [case.face(*end).name for end in failing if end != worst]
            yield "wall", self._describe(worst, others, states[worst], speed, causes[worst] or "")

    def _cause(self, end: End, state: WallState, speed: float) -> str | None:
        """None for a resolved wall. Otherwise a sentence, which is empty if slip tells it all."""
        if state.slip > _MOST_SLIP * speed:
            return ""
        if self.case.has_strong_walls:
            height = self._in_wall_units(state)[end[0]]
            rise = height * state.friction_velocity  # across one element, at the wall's gradient
            if height > _LARGEST_ELEMENT[1] and rise > self.case.degree * speed / 1.5:
                return "The whole boundary layer lies within one element. "
        if self._is_coarse(end, state) and self._is_turbulent(state):
            stream, normal, span = _LARGEST_ELEMENT
            return (
                f"Turbulence needs at most {stream} wall units along the flow, {span} across it "
                f"and {normal} away from the wall. "
            )
        return None

    def _in_wall_units(self, state: WallState) -> Array:
        return state.widths * state.friction_velocity / self.case.viscosity

    def _is_coarse(self, end: End, state: WallState) -> bool:
        if self.case.dimension == 2 or self.case.time.scheme == "steady":
            return False
        span, stream = (axis for axis in np.argsort(state.stresses) if axis != end[0])
        sizes = self._in_wall_units(state) / (self.case.degree - self.case.continuity)
        return bool((sizes[[stream, end[0], span]] > _LARGEST_ELEMENT).any())

    def _is_turbulent(self, state: WallState) -> bool:
        """Whether every component of the velocity varies along every axis, on the scale of u_τ."""
        if self.case.mesh.map:  # the coefficients are then no velocities
            row = self.solver.diagnostics()
            return row["dissipation_model"] > 0.05 * row["dissipation"]
        steps = [
            np.abs(np.diff(field.coefficients[:-1, :-1, :-1], axis=axis)).max(initial=0)
            for field in self.solver.velocity
            for axis in range(3)
        ]
        return bool(self.comm.max(np.array(steps, float)).min() > 0.3 * state.friction_velocity)

    def _describe(
        self, end: End, others: list[str], state: WallState, speed: float, cause: str
    ) -> str:
        case = self.case
        name, sizes = case.face(*end).name, self._in_wall_units(state)
        units = ", ".join(
            f"Δ{a}⁺ = {_rounded(s)}" for a, s in zip(case.mesh.axes, sizes, strict=True)
        )
        text = f"The wall {name} is not resolved"
        text += f", nor {'is' if len(others) == 1 else 'are'} {', '.join(others)}" if others else ""
        text += (
            f": its elements measure {units} in wall units, and the fluid slips along it at "
            f"{state.slip:.3g}, which is {state.slip / speed:.1%} of the largest speed. "
        )
        text += f"{cause}Its friction is not reliable. Add mesh.elements, or thin them by "
        text += f"mesh.grading.{name[0]}"
        if case.mesh.map or case.time.scheme == "steady":
            return f"{text}."
        return (
            f"{text}; or, for a turbulent boundary layer, use the wall model: "
            f'boundary.{name} = {{ kind = "wall", model = "log-law" }}.'
        )

    def _of_scalars(self) -> Warnings:
        for name, scalar in self.case.scalars.items():
            held = [end for end in self._samples if scalar.face(*end).kind == "value"]
            if not (held and scalar.diffusivity):
                continue
            field, time = self.solver.scalars[name], self.solver.time
            mismatch, end = max(
                (self._samples[end].mismatch(field, scalar.face(*end).formula, time), end)
                for end in held
            )
            low, high = self.extremes(field)
            if mismatch > _MOST_MISMATCH * (high - low) + self.round_off * max(-low, high):
                face = self.case.face(*end).name
                yield (
                    f"wall of {name}",
                    f"The boundary layer of {name} on {face} is not resolved: {name} misses its "
                    f"value there by {mismatch:.3g}, while it spans {low:.4g} to {high:.4g}. Its "
                    f"flux is not reliable. Add mesh.elements, or thin them by "
                    f"mesh.grading.{face[0]}.",
                )


def _rounded(size: float) -> str:
    return f"{size:.0f}" if size >= 100 else f"{size:.3g}"
