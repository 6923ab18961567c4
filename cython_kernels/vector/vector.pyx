"""Vector kernels, called through a tape.

A tape records calls on views of arrays once, and replays them with no Python in between. So a
whole residual can be written as plain Python over planes, and still run from cache.
"""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t
from libc.string cimport memset
from libcpp.vector cimport vector

cimport calls as c
from calls cimport (
    MAX_OPERANDS, MAX_RADIX, MAX_SHIFTED_REACH, Build, Call, Kernel, Size, find_build, replay,
    workspace_vectors,
)

import numpy as np

cdef Size WIDEST_VECTOR = 64  # bytes


def instruction_sets():
    """The builds that this processor can run, fastest first."""
    names = "avx512", "avx2", "portable"
    return [name for name in names if find_build(name.encode(), False) != NULL]


def workspace_bytes(degree, points, scalars):
    return WIDEST_VECTOR * workspace_vectors(degree, points, scalars)


include "tape.pxi"
include "integrand.pxi"


cdef class Tape(LinearTape):
    """Adds the kernels that integrate over a layer of elements."""

    def nonlinear(self, tables, Size layer, state, residual, double[::1] measures=None):
        """Add convection and the skeleton term of one layer of elements to `residual`."""
        cdef Kernel kernel = self.build.nonlinear(
            tables.dimension, tables.degree, tables.points, tables.skeleton
        )
        cdef Call* call = self.layer(kernel, tables, layer, state, residual, measures)
        call.arguments.layer.measures = <double*>NULL if measures is None else &measures[0]

    def kinetic(self, tables, Size layer, state, load):
        """Add (|u|²/2, q) over one layer of elements to `load`."""
        cdef Kernel kernel = self.build.kinetic(tables.dimension, tables.degree, tables.points)
        self.layer(kernel, tables, layer, state, load, None)

    def subgrid(
        self, int which, tables, Size layer, state, residual, cells, double factor,
        double[::1] measures, double prandtl=1,
    ):
        """A pass of jump_viscosity.hpp over one layer. The third is `nonlinear` with its stress."""
        if (tables.dimension, tables.degree, tables.points) != (3, 1, 2) or not 0 <= which < 3:
            raise ValueError("the jump viscosity has three passes, for 3-D at degree 1 only")
        if cells.strides != state.strides:
            raise ValueError("the state and the cells are laid out differently")
        cdef Kernel kernel = self.build.subgrid(which)
        cdef Call* call = self.layer(kernel, tables, layer, state, residual, (cells, measures))
        call.arguments.layer.cells = self.block(cells[0, layer]).start
        call.arguments.layer.factor = factor
        call.arguments.layer.prandtl = prandtl
        call.arguments.layer.measures = <double*>NULL if measures is None else &measures[0]

    def pointwise(
        self, Integrand integrand not None, tables, Size layer, state, residual, double[::1] totals
    ):
        """Add a form's outputs over one layer to `residual`, and its reductions to `totals`."""
        if (tables.dimension, tables.degree, tables.points) != (3, 1, 2):
            raise ValueError("this kernel is for 3-D at degree 1, with two points an axis")
        kept = integrand, totals.base
        cdef Call* call = self.layer(self.build.pointwise, tables, layer, state, residual, kept)
        call.arguments.layer.integrand = &integrand.form
        call.arguments.layer.number = layer
        call.arguments.layer.measures = &totals[0]

    cdef Call* layer(self, Kernel kernel, tables, Size layer, state, residual, keep) except NULL:
        if kernel == NULL:
            raise ValueError(f"no kernel has degree {tables.degree} and {tables.points} points")
        if state.strides[1:] != residual.strides[1:] or tables.lanes != self.lanes:
            raise ValueError("the state, the residual and the tables are laid out differently")
        cdef Size plane = layer * tables.multiplicity
        cdef Call* call = self.record(kernel, (tables, state, residual, keep))
        call.arguments.layer.state = self.block(state[0, plane]).start
        call.arguments.layer.residual = self.block(residual[0, plane]).start
        call.arguments.layer.x_table = address(tables.x[layer])
        call.arguments.layer.y_tables = address(tables.y)
        call.arguments.layer.z_tables = address(tables.z)
        call.arguments.layer.diffusivities = <double*>address(tables.diffusivities)
        call.arguments.layer.frame = <double*>address(tables.frame)
        call.arguments.layer.workspace = address(tables.workspace)
        call.arguments.layer.component_stride = state.strides[0] // self.itemsize
        call.arguments.layer.plane_stride = state.strides[1] // self.itemsize
        call.arguments.layer.row_stride = state.strides[2] // self.itemsize
        call.arguments.layer.y_elements = len(tables.y)
        call.arguments.layer.z_elements = tables.z_elements
        call.arguments.layer.multiplicity = tables.multiplicity
        call.arguments.layer.scalars = len(tables.diffusivities) - 1
        call.arguments.layer.skeleton = tables.skeleton
        return call
