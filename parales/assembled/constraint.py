"""Incompressibility, and the flow rate if the case fixes one.

The divergence of a spline is a difference of its coefficients, so the rows here are like those of
a finite-volume method: the flux into the *cell* of one pressure coefficient. With V the integrals
of the pressure's basis functions and M their mass matrix, the multipliers are q = V⁻¹ M P. That
is the Galerkin system exactly, with 2d entries in a row rather than a hundred.
"""

from functools import cached_property
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.assembled.layout import Layout
from parales.assembled.library import petsc, petsc_comm
from parales.case.boundary import End
from parales.space.faces import outer


class DivergenceConstraint:
    """C u = 0. A vector of its rows has this rank's cells, then on the root the flow rate's row."""

    def __init__(self, layout: Layout, strong: list[End], flow_rate: float | None) -> None:
        self.layout, self.flow_rate = layout, flow_rate
        self.space = space = layout.space
        self.cells = Layout(space, [space.scalar_kinds], [()])
        self.shape = self.cells.shapes[0]
        self._has_extra_row = flow_rate is not None and space.comm.is_root
        self.size = self.cells.size + self._has_extra_row
        indices = [np.asarray(segment.owned(0)) for segment in space.segments]
        widths = [
            axis.bases[0].integrals[own] for axis, own in zip(space.axes, indices, strict=True)
        ]
        self.volumes = outer(widths)
        self._areas = [self.volumes / along for along in np.ix_(*widths)]
        #: For each strong wall, which cells lie along it.
        self._beside = {
            (axis, side): np.ix_(*indices)[axis] == side * (space.axes[axis].bases[0].size - 1)
            for axis, side in strong
        }
        self._walls = sum(self._beside.values(), np.zeros(self.shape, int))
        self._inlet = self._areas[0][0] * (space.segments[0].place == 0)
        #: In each of this rank's rows.
        self.largest_entries = self.join(np.max(self._areas, axis=0), 0.0)

    def _sides(self, component: int, block: Array) -> tuple[Array, Array]:
        """Views of the coefficients below and above each cell."""
        below = [slice(count) for count in self.shape]
        above = [*below[:component], slice(1, self.shape[component] + 1), *below[component + 1 :]]
        return block[tuple(below)], block[tuple(above)]

    def _velocity_sides(self, blocks: Array) -> list[tuple[Array, Array]]:
        velocity = self.layout.fields(blocks)[: self.space.dimension]
        return [self._sides(c, field.coefficients) for c, field in enumerate(velocity)]

    def influx(self, blocks: Array) -> Array:
        sides = zip(self._areas, self._velocity_sides(blocks), strict=True)
        return np.asarray(sum(area * (below - above) for area, (below, above) in sides))

    def flux(self, blocks: Array) -> float:
        """Through the first layer of cells across the x axis. Collective."""
        return self.space.comm.sum(
            float(np.sum(self._inlet * self._velocity_sides(blocks)[0][0][0]))
        )

    def residual(self, blocks: Array, flow_rate: float | None = None) -> Array:
        """Cells between two strong walls have no unknowns, and count as satisfied. Collective."""
        shortfall = 0.0
        if self.flow_rate is not None:
            shortfall = (self.flow_rate if flow_rate is None else flow_rate) - self.flux(blocks)
        return self.join(np.where(self._walls < 2, self.influx(blocks), 0.0), shortfall)

    def join(self, cells: Array, extra: float) -> Array:
        return np.append(cells, extra) if self._has_extra_row else cells.ravel()

    def split(self, rows: Array) -> tuple[Array, float]:
        """The cells, and the flow rate's entry on every rank. Collective."""
        extra = 0.0
        if self.flow_rate is not None:
            extra = self.space.comm.sum(float(rows[self.cells.size :].sum()))
        return rows[: self.cells.size].reshape(self.shape), extra

    def add_forces(self, multipliers: Array, integrals: Array) -> None:
        """Add Cᵀ q, at the fixed coefficients too. Collective."""
        cells, extra = self.split(multipliers)
        sides = self._velocity_sides(integrals)
        for area, (below, above) in zip(self._areas, sides, strict=True):
            force = area * cells
            below += force
            above -= force
        sides[0][0][0] -= extra * self._inlet

    def close_corners(self, fixed: Array) -> None:
        """Adjust strong tangential values so that no cell between two walls has a divergence.

        Projecting them leaves one of the order of the discretisation error. Collective.
        """
        if len(self._beside) < 2:
            return
        for walls in range(self.space.dimension, 1, -1):  # corners first: they disturb the edges
            excess = np.where(self._walls == walls, self.influx(fixed), 0.0) / walls
            change = self.layout.zeros()
            sides = self._velocity_sides(change)
            for (axis, side), beside in self._beside.items():
                inner = sides[axis][1 - side]
                inner += (1 - 2 * side) * beside * excess / self._areas[axis]
            for field in self.layout.fields(change):
                field.sum_halo()
            fixed += change

    @cached_property
    def rows(self) -> Any:
        """This rank's rows of C against the unknowns, as a SciPy matrix. Collective."""
        from scipy.sparse import csr_matrix

        cells = np.arange(self.cells.size).reshape(self.shape)
        parts = []
        for component, area in enumerate(self._areas):
            below, above = self._sides(component, self.layout.block_numbers[component])
            parts += [(area, cells, below), (-area, cells, above)]
        if self.flow_rate is not None:
            first = self._sides(0, self.layout.block_numbers[0])[0][0]
            row = -self._inlet, np.where(self._inlet, first, -1)
            at_inlet = self.space.segments[0].place == 0
            for values, columns in self.space.comm.gather_some(row if at_inlet else None):
                parts.append((values, np.full(columns.shape, cells.size), columns))
        values, rows, columns = (
            np.concatenate(part, axis=None) for part in zip(*parts, strict=True)
        )
        free = columns >= 0
        shape = self.size, self.layout.global_size
        return csr_matrix((values[free], (rows[free], columns[free])), shape)

    @cached_property
    def mat(self) -> Any:
        rows, layout, integers = self.rows, self.layout, petsc().IntType
        sizes = (self.size, None), (layout.size, layout.global_size)
        csr = rows.indptr.astype(integers), rows.indices.astype(integers), rows.data
        return petsc().Mat().createAIJ(sizes, csr=csr, comm=petsc_comm(self.space.comm))

    @cached_property
    def transposed(self) -> Any:
        return self.mat.transpose(petsc().Mat())
