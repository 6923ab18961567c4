"""The integrals of all that is not in the kernels: forces, sources and terms on faces."""

from collections.abc import Sequence

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.kronecker import PaddedLayout, Product, Routine
from parales.matrix_free.boundaries import Boundaries
from parales.matrix_free.unknowns import Unknown
from parales.space import Field, Quadrature
from parales.splines import points_per_element


def fields_of(layout: PaddedLayout, unknowns: Sequence[Unknown], stack: Array) -> list[Field]:
    """Views of a stack's blocks."""
    blocks = layout.blocks(stack)[..., : layout.columns]
    return [Field(layout.space, u.kinds, block) for u, block in zip(unknowns, blocks, strict=True)]


class BodyLoads:
    """Forces and sources. `stack` is valid for the unknowns in `loaded`, after `update`."""

    def __init__(
        self, case: Case, layout: PaddedLayout, unknowns: Sequence[Unknown], state: Array
    ) -> None:
        self._unknowns = unknowns
        self._velocity = fields_of(layout, unknowns, state)[: case.dimension]
        self._formulas = [at for at, u in enumerate(unknowns) if u.source.variables - set("xyz")]
        steady = [at for at, u in enumerate(unknowns) if not u.source.is_zero]
        steady = [at for at in steady if at not in self._formulas]
        self._forcing = None
        if case.fluid.forcing:
            from parales.terms.forcing import ConstantPower

            self._forcing = ConstantPower(case, layout.space)
        buoyancy = [
            (along, case.dimension + at, strength)
            for at, scalar in enumerate(case.scalars.values())
            for along, strength in enumerate(scalar.buoyancy)
            if strength
        ]
        self._varying = {*self._formulas, *(along for along, *_ in buoyancy)}
        self._varying |= set(range(case.dimension) if self._forcing else ())
        self.loaded = self._varying | set(steady)

        self.stack = layout.stack(len(unknowns))  # pages that are never written take no memory
        self._fields = fields_of(layout, unknowns, self.stack)
        self._accelerations = np.zeros((2, len(unknowns)))  # the largest steady and varying ones
        accurate = Quadrature(layout.space, points_per_element(case.degree, "accurate"))
        self._integrate(accurate, steady, 0.0, 0)
        self._steady = {at: self.stack[at].copy() for at in self._varying.intersection(steady)}
        self._rule = Quadrature(
            layout.space, points_per_element(case.degree, case.method.quadrature)
        )

        self._buoyancy = Routine(layout)
        for along, scalar, strength in buoyancy:
            kinds = zip(layout.space.segments, unknowns[along].kinds, strict=True)
            first, *rest = (segment.products(kind, 0) for segment, kind in kinds)
            lift = Product(layout, [strength * first, *rest], "update")
            for plane in range(layout.planes):
                lift.record(self._buoyancy, self.stack[along], state[scalar], plane, add=True)

    def _integrate(self, rule: Quadrature, which: list[int], time: float, row: int) -> None:
        if not which:
            return
        sources = [self._unknowns[at].source for at in which]
        needed = set[str]().union(*(source.variables for source in sources))
        self._accelerations[row] = 0
        for slab in rule:
            moving = zip("uvw", self._velocity, strict=False)
            velocity = {name: slab.values(field) for name, field in moving if name in needed}
            for at, source in zip(which, sources, strict=True):
                values = source(**slab.coordinates, **velocity, t=time)
                slab.add_load(values, self._fields[at])
                largest = max(values.max(), -values.min(), self._accelerations[row, at])
                self._accelerations[row, at] = largest

    def update(self, time: float) -> None:
        if not self._varying:
            return
        for at in self._varying:
            self.stack[at] = self._steady.get(at, 0)
        self._integrate(self._rule, self._formulas, time, 1)
        self._buoyancy()
        if self._forcing:
            self._forcing.add_load(self._velocity, self._fields[: len(self._velocity)])

    @property
    def accelerations(self) -> Array:
        """The largest value that each component of the force formula takes on this rank."""
        return np.asarray(self._accelerations.sum(axis=0)[: len(self._velocity)])


class FaceLoads:
    """`stack` is valid for the unknowns in `loaded`, after `update`."""

    def __init__(
        self,
        boundaries: Boundaries,
        layout: PaddedLayout,
        unknowns: Sequence[Unknown],
        state: Array,
    ) -> None:
        self._boundaries, self.loaded = boundaries, boundaries.loaded
        self.stack = layout.stack(len(unknowns))
        self._fields, self._state = (fields_of(layout, unknowns, s) for s in (self.stack, state))
        boundaries.add_data(self._fields, 0.0)
        varying = boundaries.depend_on_time or boundaries.open
        faces = boundaries.faces.values() if varying else ()
        slabs = [face.near(field) for face in faces for field in self._fields]
        self._resets = [(slab, 0 if boundaries.depend_on_time else slab.copy()) for slab in slabs]

    def update(self, time: float) -> None:
        for slab, steady in self._resets:
            slab[...] = steady
        if self._boundaries.depend_on_time:
            self._boundaries.add_data(self._fields, time)
        self._boundaries.add_open(self._fields, self._state, time)
