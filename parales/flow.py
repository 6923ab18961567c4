"""What a callback sees of a run in progress."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from parales.arrays import Array
from parales.case import Case
from parales.formula.callables import arguments_of
from parales.output.stopping import StopRequests
from parales.space import Quadrature
from parales.splines import points_per_element
from parales.stepping.solver import VELOCITY_NAMES, MarchingSolver, Solver, State
from parales.storage.state_file import visible_state

if TYPE_CHECKING:
    from parales.analysis.snapshot import Snapshot


class Flow:
    """The flow after a step, valid until the callback returns.

    Under MPI every rank must make the same calls of `at`, `mean` and `snapshot`.
    """

    def __init__(
        self,
        case: Case,
        solver: Solver,
        stops: StopRequests,
        row: Mapping[str, float],
        memory: dict[str, Any],
    ) -> None:
        self.case, self.time, self.step = case, solver.time, solver.step
        #: This step's entries in history.csv.
        self.row = dict(row)
        #: For the callback's own numbers, text, lists and dicts. Checkpoints keep it.
        self.memory = memory
        #: True on one rank, which is the one to print or to write files.
        self.is_root = solver.space.comm.is_root
        self._solver, self._stops = solver, stops

    def __repr__(self) -> str:
        return f"Flow(t = {self.time:g}, step {self.step})"

    def at(self, points: ArrayLike, quantities: Sequence[str] | None = None) -> dict[str, Array]:
        """Values at points, [point, axis], as `Snapshot.at` gives them."""
        return self._live.at(points, quantities)

    def mean(self, function: Callable[..., ArrayLike]) -> float:
        """The average over the fluid of a function of any of x, y, z, t, u, v, w, p and scalars."""
        from parales.space.geometry import Geometry

        solver, space = self._solver, self._solver.space
        axes, components = "xyz"[: space.dimension], VELOCITY_NAMES[: space.dimension]
        names = arguments_of(function, [*axes, "t", *components, "p", *solver.scalars])
        scalars = {**solver.scalars, **({"p": solver.pressure()} if "p" in names else {})}
        geometry, sums = Geometry(space.axes, self.case.mesh.map), np.zeros(2)
        fluid = cast(MarchingSolver, solver).equation.domain.fluid if self.case.bodies else None
        for slab in Quadrature(space, points_per_element(space.degree, "exact")):
            metric = geometry.at(np.ix_(*solver.velocity[0].in_laboratory(slab.lines)))
            values: dict[str, Any] = dict(zip(axes, metric.position, strict=True), t=self.time)
            values |= {name: slab.values(scalars[name]) for name in names if name in scalars}
            if set(names) & set(components):
                velocity = metric.velocity([slab.values(field) for field in solver.velocity])
                values |= zip(components, velocity, strict=True)
            result = np.asarray(function(**{name: values[name] for name in names}), dtype=float)
            weights = metric.volume if fluid is None else fluid(**metric.coordinates)
            sums += slab.integral(result * weights), slab.integral(weights)
        total, volume = space.comm.sum(sums)
        return float(total / volume)

    def snapshot(self) -> "Snapshot":
        """A copy to keep or to analyse, with the methods of a saved snapshot."""
        from parales.analysis.snapshot import Snapshot

        fields = {name: field.copy() for name, field in visible_state(self._solver).fields.items()}
        return Snapshot(State(self.time, self.step, fields), self.case)

    def stop(self) -> None:
        """Stop after this step, with a checkpoint. One rank's call is enough."""
        self._stops.request("callback")

    @cached_property
    def _live(self) -> "Snapshot":
        from parales.analysis.snapshot import Snapshot

        return Snapshot(visible_state(self._solver), self.case)
