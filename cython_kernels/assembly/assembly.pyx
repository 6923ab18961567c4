# cython: boundscheck=False, wraparound=False
"""Residuals and Jacobians of the weak forms on one rank's block, and their sparse rows.

Every array has three space axes. `parales.forms.integral` prepares the arguments.
"""

import numpy as np

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy
from libcpp.vector cimport vector


cdef extern from "pattern.hpp" namespace "parales::assembly" nogil:
    const int PACK_SIZE "parales::assembly::PACK_BYTES"

    ctypedef struct Rule:
        int cells, padded, points, first, stride, window
        const void* weights

    ctypedef struct Table:
        const void* values
        int low, high

    ctypedef struct Jet:
        int row, field
        Table tables[3]

    ctypedef struct Block:
        void* start
        Py_ssize_t strides[3]
        Py_ssize_t length

    ctypedef struct Given:
        int row
        Block values

    ctypedef struct Instruction:
        int operation, target, a, b, c

    ctypedef struct Reduction:
        int row
        bint maximum

    ctypedef struct Partial:
        int row, output, input

    ctypedef struct Shape:
        Py_ssize_t planes, rows, pitch

    ctypedef struct Stencil:
        int test, trial
        int low[3]
        int count[3]
        Py_ssize_t start

    ctypedef struct Couplings:
        const uint8_t* along[3]

    cppclass Integral:
        Rule rules[3]
        int rows
        vector[Jet] inputs, outputs
        vector[Given] given
        vector[Instruction] program
        vector[Reduction] reductions
        vector[Partial] partials
        vector[Block] fields, loads

    cppclass Evaluator:
        void add_vector(int, int, double*)
        void add_matrix(Shape, vector[Stencil]&, double*) except +

    cppclass Numbering:
        const int32_t* numbers
        int fields
        int shape[3]
        int margins[3]
        int32_t first, end
        vector[int] owned

    cppclass Rows:
        vector[int32_t] starts, columns

    Evaluator* new_evaluator[T](Integral&) except +
    const char* operation_names[T]()
    void find_pattern(
        Numbering&, Shape, vector[Stencil]&, vector[Couplings]&, Rows&, Rows&, int32_t*, Py_ssize_t
    ) except +


PACK_BYTES = PACK_SIZE
OPERATIONS = {name: at for at, name in enumerate(operation_names[double]().decode().split())}


cdef Block _block(array, Py_ssize_t itemsize) except *:
    cdef Py_buffer view
    cdef Block block
    cdef int axis
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    try:
        if view.ndim != 3 or view.itemsize != itemsize:
            raise ValueError("an array needs three axes, and the precision of its kernel")
        block.start, block.length = view.buf, view.shape[2]
        for axis in range(3):
            block.strides[axis] = view.strides[axis] // itemsize if view.shape[axis] > 1 else 0
    finally:
        PyBuffer_Release(&view)
    return block


cdef vector[Jet] _jets(jets, Py_ssize_t itemsize) except *:
    cdef vector[Jet] converted
    cdef Jet jet
    for jet.row, jet.field, tables in jets:
        for axis, table in enumerate(tables):
            jet.tables[axis] = Table(_block(table.values, itemsize).start, table.low, table.high)
        converted.push_back(jet)
    return converted


cdef vector[Stencil] _stencils(stencils):
    cdef vector[Stencil] converted
    cdef Stencil stencil
    for given in stencils:
        stencil.test, stencil.trial, stencil.start = given.test, given.trial, given.start
        for axis in range(3):
            stencil.low[axis] = given.low[axis]
            stencil.count[axis] = given.couplings[axis].shape[1]
        converted.push_back(stencil)
    return converted


cdef class Kernel:
    """One program on one grid of points. integral.hpp describes the arguments."""

    cdef Integral integral
    cdef Evaluator* evaluator
    cdef Py_ssize_t itemsize
    cdef object arrays, blocks
    cdef double[::1] totals

    def __init__(self, rules, program, inputs, outputs, given, reductions, partials, totals):
        self.arrays = rules, inputs, outputs, given  # the integral points into these
        self.itemsize, self.totals = rules[0].weights.itemsize, totals
        for axis, rule in enumerate(rules):
            _, points, padded = rule.weights.shape
            self.integral.rules[axis] = Rule(
                rule.cells, padded, points, rule.first, rule.stride, rule.window,
                _block(rule.weights, self.itemsize).start,
            )
        self.integral.rows = program.size
        self.integral.inputs = _jets(inputs, self.itemsize)
        self.integral.outputs = _jets(outputs, self.itemsize)
        for row, values in given:
            self.integral.given.push_back(Given(row, _block(values, self.itemsize)))
        for operation, target, a, b, c in program.instructions:
            self.integral.program.push_back(Instruction(operation, target, a, b, c))
        for row, maximum in reductions:
            self.integral.reductions.push_back(Reduction(row, maximum))
        for row, test, trial in partials:
            self.integral.partials.push_back(Partial(row, test, trial))
        if self.itemsize == 4:
            self.evaluator = new_evaluator[float](self.integral)
        else:
            self.evaluator = new_evaluator[double](self.integral)

    def __dealloc__(self):
        del self.evaluator

    def bind(self, fields, loads):
        """Name the blocks that the inputs are read from, and that the outputs are added to."""
        self.blocks = fields, loads
        self.integral.fields.clear()
        self.integral.loads.clear()
        for array in fields:
            self.integral.fields.push_back(_block(array, self.itemsize))
        for array in loads:
            self.integral.loads.push_back(_block(array, self.itemsize))

    def add_vector(self, int begin, int end):
        with nogil:
            self.evaluator.add_vector(begin, end, &self.totals[0])

    def add_matrix(self, shape, stencils, double[::1] entries):
        cdef vector[Stencil] layout = _stencils(stencils)
        self.evaluator.add_matrix(Shape(shape[0], shape[1], shape[2]), layout, &entries[0])


cdef _array(vector[int32_t]& values):
    array = np.empty(values.size(), np.int32)
    cdef int32_t[::1] view = array
    if values.size():
        memcpy(&view[0], values.data(), values.size() * sizeof(int32_t))
    return array


def sparse_rows(
    const int32_t[:, :, :, ::1] numbers, margins, owned, own_numbers, shape, stencils,
    int32_t[::1] places,
):
    """Row starts and columns, for this rank's own columns and for the rest. Fills `places`."""
    cdef Numbering numbering
    numbering.numbers, numbering.fields = &numbers[0, 0, 0, 0], numbers.shape[0]
    for axis in range(3):
        numbering.shape[axis], numbering.margins[axis] = numbers.shape[axis + 1], margins[axis]
    numbering.first, numbering.end = own_numbers
    numbering.owned = owned

    cdef vector[Stencil] layout = _stencils(stencils)
    cdef vector[Couplings] couplings = vector[Couplings](len(stencils))
    cdef const uint8_t[:, ::1] along
    for index, stencil in enumerate(stencils):
        for axis, along in enumerate(stencil.couplings):
            couplings[index].along[axis] = &along[0, 0]

    cdef Rows near, far
    cdef Shape block = Shape(shape[0], shape[1], shape[2])
    find_pattern(numbering, block, layout, couplings, near, far, &places[0], places.shape[0])
    return (_array(near.starts), _array(near.columns)), (_array(far.starts), _array(far.columns))


def move_entries(double[::1] entries, const int32_t[::1] places, double scale, double[::1] values):
    """Add each stencil entry, times `scale`, to its place among a matrix's values, and clear it."""
    cdef Py_ssize_t entry
    for entry in range(entries.shape[0]):
        if places[entry] >= 0:
            values[places[entry]] += scale * entries[entry]
        entries[entry] = 0


def combine(double a, const double[::1] x, double b, const double[::1] y, double[::1] out):
    """out = a x + b y, in one pass."""
    cdef Py_ssize_t i
    for i in range(out.shape[0]):
        out[i] = a * x[i] + b * y[i]
