"""The history's columns."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from parales.arrays import Array
from parales.kronecker import Product, Routine
from parales.matrix_free.flow import Flow
from parales.matrix_free.walls import WallIntegrals, Walls


class _Integrals(NamedTuple):
    #: u·Ku, which is (∇u, ∇u) and Nitsche's terms.
    stiffness: float
    #: (∇uᵀ, ∇u), which only open faces add to.
    stretching: float
    skeleton: float
    #: (f, u), and the integral of the force along x.
    work: float
    thrust: float


class Diagnostics:
    """Measuring also finds the slope, so the next step's first stage comes free."""

    def __init__(self, flow: Flow, skeleton: float) -> None:
        """`skeleton` is the weight that the first stage gives to J."""
        self._flow, self._skeleton, self._walls = flow, skeleton, Walls(flow)
        self._divergence = np.zeros(1)
        self._find_divergence = Routine(flow.layout)
        flow.projection.largest_divergence(self._find_divergence, flow.state, self._divergence)

    def __call__(self, time: float) -> dict[str, float]:
        """Collective."""
        flow, comm = self._flow, self._flow.space.comm
        flow.evaluate(time, self._skeleton, measure=True)
        self._divergence[0] = 0
        self._find_divergence()

        parts = (
            np.array(self._integrals()),
            flow.residual.measures.squares,
            self._walls.integrals(time),
        )
        sums = comm.sum(np.concatenate(parts, axis=None))
        inside, squares, on_walls = np.split(sums, np.cumsum([len(part) for part in parts[:2]]))
        integrals = _Integrals(*inside.tolist())
        walls = [WallIntegrals(*row) for row in on_walls.reshape(parts[2].shape).tolist()]

        columns = self._budget(integrals, squares, walls)
        columns["divergence"] = comm.max(float(self._divergence[0]))
        columns |= self._fluxes_and_scalars(squares, walls)
        return columns | self._driving(time, integrals, walls, columns)

    def _integrals(self) -> _Integrals:
        """Over this rank's elements."""
        flow, dimension = self._flow, self._flow.space.dimension
        measures, forces = flow.residual.measures, flow.body.stack
        forced = [at for at in flow.body.loaded if at < dimension]
        held_to_bulk = flow.case.fluid.bulk_velocity is not None
        return _Integrals(
            stiffness=measures.gradients[:dimension].sum(),
            stretching=self._stretching(),
            skeleton=measures.nonlinear[0] / self._skeleton,
            work=sum(float(np.vdot(forces[at], flow.state[at])) for at in forced),
            thrust=forces[0].sum(dtype=float) if held_to_bulk and 0 in forced else 0.0,
        )

    def _stretching(self) -> float:
        boundaries, total = self._flow.boundaries, 0.0
        velocity = self._flow.fields[: self._flow.space.dimension]
        for face in (boundaries.faces[end] for end in boundaries.open if end in boundaries.faces):
            normal = velocity[face.axis]
            terms = (face.values(part) * face.values(normal, a) for a, part in enumerate(velocity))
            total += face.sign * face.integral(sum(terms))
        return total

    def _budget(
        self, inside: _Integrals, squares: Array, walls: list[WallIntegrals]
    ) -> dict[str, float]:
        space = self._flow.space
        gradients = inside.stiffness - sum(wall.in_stiffness for wall in walls)
        losses = {
            "dissipation_resolved": self._flow.case.viscosity * (gradients + inside.stretching),
            "dissipation_model": inside.skeleton,
            "dissipation_wall": sum(wall.dissipation for wall in walls),
        }
        totals = {
            "energy": float(squares[: space.dimension].sum()) / 2,
            **losses,
            "dissipation": sum(losses.values()),
            "power": inside.work + sum(wall.work for wall in walls),
            "enstrophy": (gradients - inside.stretching) / 2,
        }
        return {name: total / space.volume for name, total in totals.items()}

    def _fluxes_and_scalars(self, squares: Array, walls: list[WallIntegrals]) -> dict[str, float]:
        flow, space, columns = self._flow, self._flow.space, {}
        fluxes = {held: wall.flux for held, wall in zip(self._walls.held, walls, strict=True)}
        for at, unknown in enumerate(flow.unknowns):
            name, is_scalar = unknown.name, at >= space.dimension
            if is_scalar:
                columns[f"{name}_mean"] = mean = flow.fields[at].mean()
                columns[f"{name}_variance"] = float(squares[at]) / space.volume - mean * mean
            for end in unknown.values:
                face, area = flow.case.face(*end), space.volume / space.axes[end[0]].length
                if is_scalar:
                    columns[f"{name}_flux_{face.name}"] = fluxes[at, end] / area
                elif face.kind == "wall":
                    columns[f"force_{'xyz'[at]}_{face.name}"] = -fluxes[at, end]
        return columns

    def _driving(
        self, time: float, inside: _Integrals, walls: list[WallIntegrals], columns: dict[str, float]
    ) -> dict[str, float]:
        """The gradient that holds the bulk velocity, and the power with what the pressure adds."""
        flow, volume, bulk = (
            self._flow,
            self._flow.space.volume,
            self._flow.case.fluid.bulk_velocity,
        )
        if flow.boundaries.open:  # what enters there is whatever closes the budget
            power = {"power": self._energy_rate(time) / volume + columns["dissipation"]}
            return power if bulk is None else power | {"pressure_gradient": flow.bulk_shift}
        if bulk is None:
            return {}
        drag = -sum(
            wall.flux for (at, _), wall in zip(self._walls.held, walls, strict=True) if at == 0
        )
        gradient = (drag - inside.thrust) / volume
        return {"power": columns["power"] + gradient * bulk, "pressure_gradient": gradient}

    def _energy_rate(self, time: float) -> float:
        self._flow.rate(time)
        routine, result = self._rate_times_state
        result[0] = 0
        routine()
        return self._flow.space.comm.sum(float(result[0]))

    @cached_property
    def _rate_times_state(self) -> tuple[Routine, Array]:
        flow, layout = self._flow, self._flow.layout
        routine, result, tested = Routine(layout), np.zeros(1), layout.stack(1)[0]
        for at, kinds in enumerate(flow.space.velocity_kinds):
            parts = zip(flow.space.segments, kinds, strict=True)
            mass = Product(layout, [part.products(kind, kind) for part, kind in parts], "measure")
            for plane in range(layout.planes):
                mass.record(routine, tested, flow.registers["rate"][at], plane, add=False)
                routine.tape("measure").dot(tested[plane], flow.state[at, plane], result)
        return routine, result
