"""The force and torque that the fluid exerts on each wall, from the consistent flux."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parales.arrays import Array
from parales.assembled.balance import Balance
from parales.assembled.equations import AssembledEquations
from parales.case.boundary import End, ends_of
from parales.forms import Expression, Form, Operator, Place, Point, dot
from parales.terms.nitsche import face_rule, traction
from parales.terms.outflow import kinetic_head
from parales.terms.term import faces_of_kind


class WallForces:
    """Tests the discrete equations with each rigid motion of a wall.

    What a wall imposes weakly acts through Nitsche's flux, and what it imposes strongly through
    the residual at the coefficients that it fixes. So the forces balance the momentum exactly.
    """

    def __init__(self, equations: AssembledEquations) -> None:
        self._equations, case = equations, equations.case
        domain, held = equations.domain, faces_of_kind(case, "wall", "inflow")

        def on(face: Any, integrand: Callable[[Any, Point], Expression]) -> Operator:
            form = Form(partial(integrand, face), Place(*face.end), face_rule(case, face))
            return Operator(domain, [form])

        self._shear = {f.end: on(f, lambda f, p: -dot(traction(case, f, p), p.v)) for f in held}
        self._head = {f.end: on(f, lambda _, p: kinetic_head(p) * dot(p.n, p.v)) for f in held}
        self._motions = {end: self._motions_of(end) for end in ends_of(case, "wall")}

    def _motions_of(self, end: End) -> tuple[Array, Array, dict[str, Array]]:
        """The wall's places in the blocks, which of them it fixes, and each motion's values."""
        equations, case = self._equations, self._equations.case
        face, name = equations.boundary.faces[end], case.face(*end).name
        x, y, *_ = face.metric.position
        units = np.eye(case.dimension)
        motions = {
            f"force_{axis}_{name}": list(unit) for axis, unit in zip("xyz", units, strict=False)
        }
        motions[f"torque_{name}"] = [-y, x, 0][: case.dimension]

        def written(traces: Sequence[ArrayLike]) -> Array:
            blocks = equations.layout.zeros()
            for field, trace in zip(equations.layout.fields(blocks), traces, strict=False):
                face.write(field, trace)
            return blocks

        fixed = written([c == face.axis or case.has_strong_walls for c in range(case.dimension)])
        for other in equations.boundary.faces.values():
            if other.axis != face.axis:  # at a corner, the pressure on it is the other face's
                other.write(equations.layout.fields(fixed)[other.axis], 0.0)
        places = np.flatnonzero(written([1.0] * case.dimension))
        values = {key: written(face.trace(m)).ravel()[places] for key, m in motions.items()}
        return places, fixed.ravel()[places], values

    def columns(self, blocks: Array, balance: Balance, *, shear_only: bool) -> dict[str, float]:
        """`shear_only` is for a box: the forces along each wall. Collective."""
        if not self._motions:
            return {}
        equations, reactions = self._equations, balance.reactions
        if equations.case.has_strong_walls:  # or a corner would take its neighbour's shear too
            reactions = reactions + sum(
                equations.integrate(s, blocks) for s in self._shear.values()
            )
        forces: dict[str, float] = {}
        for end, (places, fixed, motions) in self._motions.items():
            flux = equations.integrate(self._shear[end], blocks)
            equations.integrate(self._head[end], blocks, -1.0, flux)  # P less p
            on_wall = flux.ravel()[places] - fixed * reactions.ravel()[places]
            across = (f"force_{'xyz'[end[0]]}_", "torque_") if shear_only else ()
            forces |= {
                column: on_wall @ motion
                for column, motion in motions.items()
                if not column.startswith(across)
            }
        totals = equations.space.comm.sum(np.array(list(forces.values())))
        return dict(zip(forces, totals.tolist(), strict=True))
