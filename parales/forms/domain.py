"""The discrete setting of a case's forms: its fields, its geometry, its clock and its grids."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from parales.arrays import Array, aligned_zeros
from parales.case_view import CaseView
from parales.forms.expression import ONE, Parameter
from parales.forms.grid import End, Place, PointGrid
from parales.formula import Formula
from parales.space import Field, Space
from parales.space.geometry import Geometry
from parales.stepping.solver import VELOCITY_NAMES


class InflowSignal(Protocol):
    """Unsteady data that add to an inflow's velocity: a function of time, alike on all ranks."""

    def __call__(self, time: float, rate: bool = False) -> list[Array]:
        """Each component's coefficients on the whole face, or their rates of change."""


class Domain:
    """The unknowns are numbered: the velocity components, then the scalars.

    A *block* is an array of `shape`, which is `space.extent` with any padding at the end of the
    last axis. It holds one field's coefficients on this rank, or a load: this rank's own integrals
    against each basis function.
    """

    def __init__(
        self,
        case: CaseView,
        space: Space,
        dtype: DTypeLike = float,
        shape: Sequence[int] | None = None,
    ) -> None:
        self.space, self.dimension = space, space.dimension
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        self.shape = tuple(shape or space.extent)
        self.geometry = Geometry(space.axes, case.mesh.map)
        self.names = (*VELOCITY_NAMES[: space.dimension], *case.scalars)
        self.kinds = (*space.velocity_kinds, *[space.scalar_kinds] * len(case.scalars))
        self.time = Parameter()
        #: What a steady solve multiplies the viscosity and the diffusivities by, on its way.
        self.continuation = Parameter(1.0)
        self.viscosity_factor = self.continuation.symbol if case.time.scheme == "steady" else ONE
        #: The velocity of the mesh, and how far it has moved: see `move_to`.
        self.frame, self.shift = np.zeros((2, space.dimension))
        #: With bodies: the fluid's share of each element, as a function of position; the solid's
        #: share of the box; and what the solid adds to the mean of u over the box.
        self.fluid: Formula | None = None
        self.solid_share = self.solid_flow = 0.0
        #: For an inflow with a signal: its source, and fields that hold its present value there.
        self.signals: Mapping[End, InflowSignal] = {}
        self.signal_fields: dict[End, list[Field]] = {}
        #: Loads that have been integrated, for `parales.forms.loads` to share.
        self.loads: dict[Any, Array] = {}
        self._quadrature: str = case.method.quadrature
        self._grids: dict[Any, PointGrid] = {}

    def in_the_box(self) -> "Domain":
        """The same, without the map."""
        box = copy(self)
        box.geometry, box.loads, box._grids = Geometry(self.space.axes), {}, {}
        return box

    def move_to(self, time: float) -> None:
        """Place the mesh, and with it every field that `field` has made."""
        self.shift[:] = self.frame * time

    def zeros(self) -> Array:
        return aligned_zeros(self.shape, self.dtype)

    def field(self, unknown: int, block: Array) -> Field:
        """A view of a block."""
        return Field(
            self.space, self.kinds[unknown], block[..., : self.space.extent[-1]], self.shift
        )

    def fields(self, blocks: Sequence[Array] | Array) -> list[Field]:
        return [self.field(unknown, block) for unknown, block in enumerate(blocks)]

    def rule(self, name: str) -> str:
        """The name of a rule, with "nonlinear" replaced by the case's own."""
        return self._quadrature if name == "nonlinear" else name

    def grid(self, place: Place, rule: str, *, for_matrix: bool = False) -> PointGrid | None:
        """This rank's points, if it has any."""
        if (elements := place.elements(self.space)) is None:
            return None
        order = list(range(self.dimension))
        if len(elements[-1]) == 1 and not for_matrix:  # the lanes need a long axis to run along
            order[-2:] = order[:-3:-1]
        if (key := (place, self.rule(rule), *order)) not in self._grids:
            self._grids[key] = PointGrid(
                self.space, self.geometry, place, self.rule(rule), elements, order, self.dtype
            )
        return self._grids[key]
