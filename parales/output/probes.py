"""The velocity and pressure at fixed points."""

from collections.abc import Sequence

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.errors import InputError
from parales.space import Field, Space
from parales.space.geometry import Geometry
from parales.stepping.solver import VELOCITY_NAMES


class Probes:
    """Finds each point's coefficients and weights once, unless the mesh moves."""

    def __init__(self, case: Case, space: Space) -> None:
        dimension = space.dimension
        self.columns = ("time", "probe", *"xyz"[:dimension], *VELOCITY_NAMES[:dimension], "p")
        self._space = space
        self._points = np.array(case.output.probes, dtype=float).reshape(-1, dimension)
        geometry = Geometry(space.axes, case.mesh.map)
        in_the_box = geometry.locate(self._points)
        for number in np.flatnonzero(np.isnan(in_the_box[:, 0])):
            raise InputError(
                f"output.probes: probe {number}, at {self._points[number].tolist()}, lies outside "
                "the domain. Probes are in physical coordinates."
            )
        self._metric = geometry.at(list(in_the_box.T))
        self._in_the_box = in_the_box
        self._locate(in_the_box)

    def _locate(self, on_mesh: Array) -> None:
        space = self._space
        self._mine = space.holds(on_mesh)
        self._stencils = [
            space.stencil(kinds, on_mesh[self._mine])
            for kinds in (*space.velocity_kinds, space.scalar_kinds)
        ]

    def rows(
        self, time: float, velocity: Sequence[Field], pressure: Field
    ) -> list[dict[str, float]]:
        """A row for each probe. Collective."""
        if velocity[0].shift.any():
            self._locate(np.column_stack(velocity[0].on_mesh(self._in_the_box.T)))
        values = np.zeros((len(self._points), len(self._stencils)))
        for column, field in enumerate((*velocity, pressure)):
            index, weights = self._stencils[column]
            values[self._mine, column] = (field.coefficients[index] * weights).sum(axis=1)
        self._space.comm.reduce_in_place(values)
        values[:, :-1] = self._metric.velocity(values[:, :-1].T).T
        return [
            dict(zip(self.columns, (time, number, *entries), strict=True))
            for number, entries in enumerate(np.hstack([self._points, values]).tolist())
        ]
