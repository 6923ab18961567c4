"""A distributed PETSc matrix whose values the kernels write in place."""

from collections.abc import Iterable, Mapping
from math import prod
from typing import Any, NamedTuple

import numpy as np

from parales._kernels import assembly
from parales.arrays import Array
from parales.assembled.layout import Layout
from parales.assembled.library import petsc, petsc_comm
from parales.errors import InputError
from parales.forms import Jacobian
from parales.forms.grid import in_three
from parales.space import Segment
from parales.space.halo import sum_halo

_ELEMENT, _FACET = 1, 2  # what a test and a trial function share


class Stencil(NamedTuple):
    """The entries of one test field against one trial field, as [i0, i1, o0, o1, o2, i2]."""

    test: int
    trial: int
    low: tuple[int, ...]  # the first offset from row to column, along each axis
    couplings: tuple[Array, ...]  # [row, offset]
    start: int
    shape: tuple[int, ...]


def couplings_along(segment: Segment, test: int, trial: int, facets: bool) -> tuple[int, Array]:
    """The lowest offset, and what each local row shares with the column at each offset."""
    axis = segment.axis
    offsets = np.arange(-axis.window, axis.window + 1)
    rows = (segment.start + np.arange(segment.extent))[:, None]

    def meet(first: int, test_end: int, trial_end: int, cells: int) -> Array:
        """Whether a cell has both, among its functions from `first` up to their ends."""
        lowest = np.maximum(rows - test_end, rows + offsets - trial_end) // axis.multiplicity + 1
        highest = (np.minimum(rows, rows + offsets) - first) // axis.multiplicity
        if not axis.periodic:
            lowest, highest = np.maximum(lowest, 0), np.minimum(highest, cells - 1)
        return np.asarray(lowest <= highest)

    shared = _ELEMENT * meet(0, axis.degree + 1 + test, axis.degree + 1 + trial, axis.elements)
    if facets:
        across = meet(axis.multiplicity - 1, axis.window, axis.window, axis.elements - 1)
        shared[across & (shared == 0)] = _FACET
    # The same range on every rank, so that halo rows can be added to their owners'.
    low, high = -axis.degree - max(test, facets), axis.degree + max(trial, facets)
    return low, shared[:, (offsets >= low) & (offsets <= high)].astype(np.uint8, order="C")


class StencilMatrix:
    """Exactly the entries that the forms can fill, with `values` shared between us and PETSc.

    `blocks` gives, for each pair of fields that couple, the axes across whose facets both jump.
    """

    def __init__(self, layout: Layout, blocks: Mapping[tuple[int, int], Iterable[int]]) -> None:
        self.layout = layout
        self._stencils: list[Stencil] = []
        size = 0
        for (test, trial), facet_axes in sorted(blocks.items()):
            self._stencils.append(self._stencil(test, trial, set(facet_axes), size))
            size += prod(self._stencils[-1].shape)
        if layout.space.comm.max(float(size)) >= 2**31:
            raise InputError(
                "The petsc backend holds at most 2^31 matrix entries on each rank. "
                "Use more ranks, or fewer mesh.elements."
            )
        self._entries, self._places = np.zeros(size), np.empty(size, np.int32)
        self.values, self.mat = self._wrap(*self._sparse_rows())

    def _stencil(self, test: int, trial: int, facet_axes: set[int], start: int) -> Stencil:
        layout = self.layout
        along = [
            couplings_along(s, layout.kinds[test][a], layout.kinds[trial][a], a in facet_axes)
            for a, s in enumerate(layout.space.segments)
        ]
        low, couplings = zip(*in_three(along, (0, np.ones((1, 1), np.uint8))), strict=True)
        _, planes, rows, pitch = layout.shape
        shape = (planes, rows, *(coupling.shape[1] for coupling in couplings), pitch)
        return Stencil(test, trial, low, couplings, start, shape)

    def _sparse_rows(self) -> Any:
        layout, space = self.layout, self.layout.space
        numbers = layout.numbers.astype(np.int32)
        owned = [
            in_three([len(s.owned(kind)) for s, kind in zip(space.segments, kinds, strict=True)], 1)
            for kinds in layout.kinds
        ]
        return assembly.sparse_rows(
            numbers.reshape(len(numbers), *in_three(numbers.shape[1:], 1)),
            in_three([layout.margin] * space.dimension, 0),
            np.ravel(owned).tolist(),
            (layout.first, layout.first + layout.size),
            layout.shape[1:],
            self._stencils,
            self._places,
        )

    def _wrap(self, near: tuple[Array, Array], far: tuple[Array, Array]) -> tuple[Array, Any]:
        values = np.zeros(len(near[1]) + len(far[1]))
        parts = [
            (*(indices.astype(petsc().IntType, copy=False) for indices in rows), part)
            for rows, part in zip((near, far), np.split(values, [len(near[1])]), strict=True)
        ]
        sizes, comm = (self.layout.size, self.layout.global_size), self.layout.space.comm
        rows = tuple(parts) if comm.size > 1 else parts[0]
        mat = petsc().Mat().createAIJWithArrays((sizes, sizes), rows, comm=petsc_comm(comm))
        return values, mat

    def add(self, jacobian: Jacobian, blocks: Array, scale: float) -> None:
        """Add a multiple of a Jacobian at the state `blocks` to `values`. Collective."""
        for integral in jacobian.integrals:
            integral.bind(self.layout.views(blocks), ())
            integral.refresh()
            integral.kernel.add_matrix(self.layout.shape[1:], self._stencils, self._entries)
        space = self.layout.space
        for stencil in self._stencils:
            entries = self._entries[stencil.start :][: prod(stencil.shape)].reshape(stencil.shape)
            row_axes = (0, 1, 5) if space.dimension == 3 else (0, 5)
            kinds = self.layout.kinds[stencil.test]
            for axis, segment, kind in zip(row_axes, space.segments, kinds, strict=True):
                sum_halo(entries, axis, segment, kind)
        assembly.move_entries(self._entries, self._places, scale, self.values)
        self.mat.assemble()

    def diagonal(self) -> Array:
        return np.array(self.mat.getDiagonal().array_r)
