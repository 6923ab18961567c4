"""Vector kernels, called through a tape.

A tape records calls on views of arrays once, and replays them with no Python in between. So a
whole residual can be written as plain Python over planes, and still run from cache.
"""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t
from libc.string cimport memset
from libcpp.vector cimport vector

from calls cimport (
    MAX_OPERANDS, Build, Call, Kernel, Size, find_build, replay, workspace_vectors
)

import numpy as np

cdef Size WIDEST_VECTOR = 64  # bytes


def instruction_sets():
    """The builds that this processor can run, fastest first."""
    names = "avx512", "avx2", "portable"
    return [name for name in names if find_build(name.encode(), False) != NULL]


def workspace_bytes(degree, points, scalars):
    return WIDEST_VECTOR * workspace_vectors(degree, points, scalars)


cdef struct Block:
    char* start
    Size rows, width, stride


cdef char* address(object array) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef char* start = <char*>view.buf
    PyBuffer_Release(&view)
    return start


cdef class Program:
    """Instructions (targets, sources, weights), each of which sets rows to sums of rows.

    A row is (operand, index), and the index wraps, so that a short operand serves as a ring.
    The weights run over the sources, and within each over up to four targets. They may be
    changed through `weights` after the program is recorded.
    """

    cdef readonly object instructions, weights
    cdef readonly Size operands
    cdef dict codes

    def __init__(self, instructions, dtype):
        self.instructions = list(instructions)
        self.codes = {}
        weights = []
        for targets, sources, factors in self.instructions:
            if not 1 <= len(targets) <= 4 or not len(factors) == len(targets) * len(sources) > 0:
                raise ValueError("an instruction needs 1 to 4 targets, and a weight for each term")
            weights.extend(factors)
            for operand, _ in (*targets, *sources):
                self.operands = max(self.operands, <Size>operand + 1)
        self.weights = np.array(weights, dtype)

    cdef bytes code(self, tuple layout):
        """The instructions for operands of the given (rows, bytes between rows)."""
        cdef vector[int64_t] words
        cdef Size operand, index, rows, stride
        if layout not in self.codes:
            for targets, sources, _ in self.instructions:
                words.push_back(len(targets))
                words.push_back(len(sources))
                for operand, index in (*sources, *targets):
                    rows, stride = layout[operand]
                    words.push_back(index % rows * stride + operand)
            self.codes[layout] = (<char*>words.data())[:words.size() * sizeof(int64_t)]
        return self.codes[layout]


cdef class Tape:
    """Kernel calls in order. Operands are 2-D views whose rows are whole, aligned vectors."""

    cdef const Build* build
    cdef vector[Call] calls
    cdef list kept
    cdef Size itemsize
    cdef public int label
    cdef readonly Size lanes

    def __init__(self, instruction_set, dtype):
        self.itemsize = np.dtype(dtype).itemsize
        self.build = find_build(instruction_set.encode(), self.itemsize == 4)
        if self.build == NULL:
            raise ValueError(f"this processor cannot run the {instruction_set} kernels")
        self.lanes = self.build.lanes
        self.kept = []

    def __len__(self):
        return self.calls.size()

    def __call__(self, double[::1] seconds=None):
        """Replay, adding each call's time to its label's entry in `seconds`, if given."""
        cdef double* timed = <double*>NULL if seconds is None else &seconds[0]
        with nogil:
            replay(self.calls, timed)

    cdef Call* record(self, Kernel kernel, object keep):
        cdef Call call
        memset(&call, 0, sizeof(Call))
        call.kernel, call.label = kernel, self.label
        self.calls.push_back(call)
        self.kept.append(keep)
        return &self.calls.back()

    cdef Block block(self, object array) except *:
        cdef Py_buffer view
        cdef Block block
        PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
        try:
            if view.ndim != 2 or view.itemsize != self.itemsize or view.strides[1] != view.itemsize:
                raise ValueError("an operand must be rows of numbers in the tape's precision")
            block = Block(<char*>view.buf, view.shape[0], view.shape[1], view.strides[0])
        finally:
            PyBuffer_Release(&view)
        cdef size_t bits = <size_t>block.start | block.stride | block.width * self.itemsize
        if block.rows and bits % (self.lanes * self.itemsize):
            raise ValueError("an operand's rows must be whole, aligned vectors")
        block.stride //= self.itemsize
        return block

    def combine(self, Program program, *operands):
        """Run `program` on operands of one width."""
        cdef Block blocks[MAX_OPERANDS]
        cdef Size i, count = len(operands)
        if not program.instructions or not operands[0].shape[1]:
            return
        if not program.operands <= count <= MAX_OPERANDS:
            raise ValueError(f"the program takes {program.operands} operands, not {count}")
        if program.weights.itemsize != self.itemsize:
            raise ValueError("the program is not in the tape's precision")
        layout = []
        for i in range(count):
            blocks[i] = self.block(operands[i])
            if blocks[i].width != blocks[0].width:
                raise ValueError("the operands differ in width")
            layout.append((blocks[i].rows, blocks[i].stride * self.itemsize))
        cdef bytes code = program.code(tuple(layout))
        cdef Call* call = self.record(self.build.combine, (program, operands))
        call.arguments.combine.code = <const int64_t*><char*>code
        call.arguments.combine.weights = address(program.weights)
        call.arguments.combine.instructions = len(program.instructions)
        call.arguments.combine.width = blocks[0].width
        for i in range(MAX_OPERANDS):
            call.arguments.combine.operands[i] = blocks[i if i < count else 0].start

    def sweep(self, values, weights):
        """Make each row in turn a sum of the rows before it and of itself, by its `weights`."""
        cdef Block block = self.block(values)
        if len(weights) != block.rows or not weights.flags.c_contiguous:
            raise ValueError("a sweep needs a row of weights for each row")
        cdef Call* call = self.record(self.build.sweep, (values, weights))
        call.arguments.sweep.values = block.start
        call.arguments.sweep.weights = address(weights)
        call.arguments.sweep.rows = block.rows
        call.arguments.sweep.width = block.width
        call.arguments.sweep.stride = block.stride
        call.arguments.sweep.order = weights.shape[1] - 1

    def diffusion(self, target, mass, stiff, bands, double scale, values=None, sums=None):
        """One plane of a Laplacian, as calls.hpp defines it. All planes are whole."""
        y, z = bands
        cdef Kernel kernel = self.build.diffusion(y.shape[1] // 2, z.shape[1] // 2)
        cdef Block to = self.block(target)
        if kernel == NULL or not target.shape == mass.shape == stiff.shape == (len(y), z.shape[2]):
            raise ValueError("no kernel fits these planes and bands")
        cdef Call* call = self.record(kernel, (target, mass, stiff, bands, values, sums))
        call.arguments.diffusion.target = to.start
        call.arguments.diffusion.mass = address(mass)
        call.arguments.diffusion.stiff = address(stiff)
        call.arguments.diffusion.y_bands = address(y)
        call.arguments.diffusion.z_bands = address(z)
        call.arguments.diffusion.scale = scale
        call.arguments.diffusion.rows = to.rows
        call.arguments.diffusion.width = to.width
        if values is not None:
            call.arguments.diffusion.values = address(values)
            call.arguments.diffusion.sums = <double*>address(sums)

    def transpose(self, target, source):
        """Fill `target` with the transpose of `source`, and zeros."""
        cdef Block to = self.block(target), origin = self.block(source)
        if to.rows > origin.width or origin.rows > to.width:
            raise ValueError("the shapes do not transpose into each other")
        cdef Call* call = self.record(self.build.transpose, (target, source))
        call.arguments.transpose.target = to.start
        call.arguments.transpose.source = origin.start
        call.arguments.transpose.target_rows = to.rows
        call.arguments.transpose.source_rows = origin.rows
        call.arguments.transpose.width = to.width
        call.arguments.transpose.target_stride = to.stride
        call.arguments.transpose.source_stride = origin.stride

    def band(self, target, source, diagonals, Size first, bint accumulate=False):
        """Multiply each row by a banded matrix whose diagonals start at offset `first`."""
        cdef Block to = self.block(target), band = self.block(diagonals)
        if not (target.flags.c_contiguous and source.flags.c_contiguous):
            raise ValueError("a banded product takes whole planes")
        if target.shape != source.shape or band.width != to.width:
            raise ValueError("the shapes of a banded product differ")
        cdef char* origin = self.block(source).start
        cdef Call* call = self.record(self.build.band, (target, source, diagonals))
        call.arguments.band.target = to.start
        call.arguments.band.source = origin
        call.arguments.band.diagonals = band.start
        call.arguments.band.rows = to.rows
        call.arguments.band.width = to.width
        call.arguments.band.first = first
        call.arguments.band.count = band.rows
        call.arguments.band.accumulate = accumulate

    cdef pair(self, Kernel kernel, first, second, double[::1] result):
        cdef Block one = self.block(first), other = self.block(second)
        if one.rows != other.rows or one.width != other.width:
            raise ValueError("the blocks differ in shape")
        cdef Call* call = self.record(kernel, (first, second, result))
        call.arguments.pair.first = one.start
        call.arguments.pair.second = other.start
        call.arguments.pair.rows = one.rows
        call.arguments.pair.width = one.width
        call.arguments.pair.first_stride = one.stride
        call.arguments.pair.second_stride = other.stride
        call.arguments.pair.result = <double*>NULL if result is None else &result[0]

    def multiply(self, target, factors):
        self.pair(self.build.multiply, target, factors, None)

    def dot(self, first, second, result):
        """Add the sum of products to `result[0]`."""
        self.pair(self.build.dot, first, second, result)

    def largest(self, values, result):
        """Raise `result[0]` to the largest magnitude in `values`."""
        self.pair(self.build.largest, values, values, result)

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
