"""What all monitors share."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from parales.case import Case
from parales.space import Field
from parales.stepping.solver import Solver

if TYPE_CHECKING:
    from parales.space.geometry import Geometry

Row = Mapping[str, float]
#: Pairs of a topic and a text. A run warns once on each topic; the text gives cause and cure.
Warnings = Iterator[tuple[str, str]]

# An impulsive start is unresolved on any mesh, so such trouble must last this share of the run, or
# this many steps, or until the end.
_LASTING_SHARE, _LASTING_STEPS = 0.25, 2000


class Monitor:
    """Watches a run for one kind of trouble, and changes nothing in it.

    Every method is collective. `memory` is kept in checkpoints, so it holds only what JSON can.
    """

    def __init__(self, case: Case, solver: Solver, memory: dict[str, Any]) -> None:
        self.case, self.solver, self.memory = case, solver, memory
        self.comm = solver.space.comm
        #: The relative error that a field may gather from round-off and solvers' tolerances.
        self.round_off = 1e-5 if case.solver.precision == "single" else 1e-7

    def at_start(self) -> Warnings:
        """Once, on the initial state. A resumed run does not call it."""
        yield from ()

    def each_step(self, row: Row) -> Warnings:
        """After each step, and on the initial state. It must cost next to nothing."""
        yield from ()

    def inspect(self, row: Row, progress: float) -> Warnings:
        """A few dozen times in a run. `progress` is the share of it that is done: 1 at the end."""
        yield from ()

    def geometry(self) -> "Geometry":
        from parales.space.geometry import Geometry

        return Geometry(self.solver.space.axes, self.case.mesh.map)

    def extremes(self, field: Field) -> tuple[float, float]:
        """The smallest and largest coefficient, which bound the field."""
        return self.over_ranks(field.owned.min(initial=np.inf), field.owned.max(initial=-np.inf))

    def over_ranks(self, low: float, high: float) -> tuple[float, float]:
        """The range that covers those of all ranks."""
        negated, highest = self.comm.max(np.array([-low, high], dtype=float)).tolist()
        return -negated, highest

    def is_at_rest(self, row: Row) -> bool:
        """Whether the velocity is only round-off, as where the pressure balances a force."""
        low, high = self.extremes(self.solver.pressure())
        scale = np.sqrt(high - low) + self.case.viscosity / np.ptp(self.case.box, axis=1).max()
        return bool(np.sqrt(2 * row["energy"]) <= 10 * self.round_off * scale)


class LastingMonitor(Monitor):
    """Warns only of troubles that last. `memory` holds when each of the present ones began."""

    def troubles(self, row: Row) -> Warnings:
        """Those of the present state."""
        yield from ()

    def inspect(self, row: Row, progress: float) -> Warnings:
        troubles, earlier = dict(self.troubles(row)), self.memory.get("since", {})
        self.memory["since"] = {key: earlier.get(key, (progress, row["step"])) for key in troubles}
        for topic, (share, step) in self.memory["since"].items():
            lasts = progress - share >= _LASTING_SHARE or row["step"] - step >= _LASTING_STEPS
            if lasts or progress == 1:
                yield topic, troubles[topic]
