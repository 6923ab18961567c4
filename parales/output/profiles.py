"""Instantaneous averages over some axes: means, their gradients, and covariances."""

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.case.recording import ProfileOutput
from parales.statistics.moments import Moments, averager_of
from parales.stepping.solver import Solver
from parales.storage.state_file import visible_state
from parales.storage.stream_file import StreamDescription


class ProfileSource:
    """Its records hold the datasets of statistics.h5 for one instant. Collective to make."""

    def __init__(self, case: Case, solver: Solver, profiles: ProfileOutput) -> None:
        self._solver = solver
        self._averager = averager = averager_of(case, solver.space, profiles.axes)
        grid, moments = averager.grid, Moments(averager, dict.fromkeys(case.scalars, 0.0))
        names = moments.derive(np.zeros((1, moments.width)))
        self.description = StreamDescription(
            {"kind": "profiles", **grid.axis_names},
            dict.fromkeys(names, grid.kept_shape),
            grid.coordinates() | grid.gather(averager.positions()),
        )

    def sample(self) -> dict[str, Array]:
        """A record, which only the root gets. Collective."""
        levels = {name: field.mean() for name, field in self._solver.scalars.items()}
        moments = Moments(self._averager, levels)
        arrays = moments.derive(moments.sample(visible_state(self._solver)))
        return self._averager.grid.gather(arrays)
