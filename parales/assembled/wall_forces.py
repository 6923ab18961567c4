"""The force and torque that the fluid exerts on each wall, from the consistent flux."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from parales.arrays import Array
from parales.assembled.balance import Balance
from parales.assembled.equations import Equations
from parales.case.boundary import End, ends_of


class WallForces:
    """Tests the discrete equations with each rigid motion of a wall.

    What a wall imposes weakly acts through Nitsche's flux, and what it imposes strongly through
    the residual at the coefficients that it fixes. So the forces balance the momentum exactly.
    """

    def __init__(self, equations: Equations) -> None:
        self._equations, case = equations, equations.case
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
        equations, terms = self._equations, self._equations.terms
        weak = shear_only and not equations.case.has_strong_walls
        reactions = equations.layout.zeros() if weak else balance.reactions
        if equations.case.has_strong_walls:  # or a corner would take its neighbour's shear too
            shears = [term for terms in terms.shear.values() for term in terms]
            reactions = equations.integrate(shears, blocks, into=reactions.copy())
        forces: dict[str, float] = {}
        for end, (places, fixed, motions) in self._motions.items():
            flux = equations.integrate(terms.shear[end], blocks)
            equations.integrate(terms.face_head[end], blocks, -1.0, flux)  # P less p
            on_wall = flux.ravel()[places] - fixed * reactions.ravel()[places]
            across = (f"force_{'xyz'[end[0]]}_", "torque_") if shear_only else ()
            forces |= {
                column: on_wall @ motion
                for column, motion in motions.items()
                if not column.startswith(across)
            }
        # By component and then by face, like the other route's columns.
        forces = dict(sorted(forces.items(), key=lambda entry: entry[0].rsplit("_", 2)[0]))
        totals = equations.space.comm.sum(np.array(list(forces.values())))
        return dict(zip(forces, totals.tolist(), strict=True))
