# Included by vector.pyx: the tape, and its calls of the linear kernels.

LARGEST_RADIX = MAX_RADIX
cdef object ndarray = np.ndarray


cdef struct Block:
    char* start
    Size rows, width, stride


cdef char* address(object array) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef char* start = <char*>view.buf
    PyBuffer_Release(&view)
    return start


def addresses(*arrays):
    """Where each array starts in memory."""
    return [<size_t>address(array) for array in arrays]


include "meeting.pxi"
include "program.pxi"


cdef class LinearTape:
    """Kernel calls in order. Operands are 2-D views whose rows are whole, aligned vectors."""

    cdef const Build* build
    cdef vector[Call] calls
    cdef dict kept  # by identity, all that the calls point into
    cdef Size itemsize
    cdef public int label
    cdef readonly Size lanes

    def __init__(self, instruction_set, dtype):
        self.itemsize = np.dtype(dtype).itemsize
        self.build = find_build(instruction_set.encode(), self.itemsize == 4)
        if self.build == NULL:
            raise ValueError(f"this processor cannot run the {instruction_set} kernels")
        self.lanes = self.build.lanes
        self.kept = {}

    def __len__(self):
        return self.calls.size()

    def __call__(self, double[::1] seconds=None):
        """Replay, adding each call's time to its label's entry in `seconds`, if given."""
        cdef double* timed = <double*>NULL if seconds is None else &seconds[0]
        with nogil:
            replay(self.calls, timed)

    def append(self, LinearTape other not None, size_t number):
        """Append a copy of one call of another tape."""
        if other.build != self.build or number >= other.calls.size():
            raise ValueError("the other tape is of another build, or has no such call")
        self.calls.push_back(other.calls[number])
        self.kept[id(other.kept)] = other.kept

    def repeat(self, Repetition calls not None, Size turn):
        """Append one turn of a repetition."""
        if calls.build != self.build or not 0 <= turn < calls.count:
            raise ValueError("the repetition is of another build, or has no such turn")
        cdef Call* call = self.record(NULL, (calls,))
        call.arguments.repeat.calls = &calls.calls
        call.arguments.repeat.turn = turn

    def post(self, Meeting meeting not None):
        self.record(c.post, (meeting,)).arguments.meeting = &meeting.meeting

    def collect(self, Meeting meeting not None):
        self.record(c.collect, (meeting,)).arguments.meeting = &meeting.meeting

    cdef Call* record(self, Kernel kernel, tuple used) except NULL:
        """A new call, which points into the arrays and tables in `used`."""
        cdef Call call
        memset(&call, 0, sizeof(Call))
        call.kernel, call.label = kernel, self.label
        self.calls.push_back(call)
        for item in used:  # keeping each view, and not just its memory, would triple a tape's size
            owner = item.base if type(item) is ndarray and item.base is not None else item
            self.kept[id(owner)] = owner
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
        if block.rows and block.width and bits % (self.lanes * self.itemsize):
            raise ValueError("an operand's rows must be whole, aligned vectors")
        block.stride //= self.itemsize
        return block

    def combine(self, Program program, *operands, bint apart=False):
        """Run `program` on operands of one width: in one call, or each instruction `apart`."""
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
        cdef Call* call = self.record(self.build.combine, (program, *operands))
        call.arguments.combine.code = <const int64_t*><char*>code
        call.arguments.combine.weights = address(program.weights)
        call.arguments.combine.instructions = len(program.instructions)
        call.arguments.combine.width = blocks[0].width
        for i in range(MAX_OPERANDS):
            call.arguments.combine.operands[i] = blocks[i if i < count else 0].start
        if apart:
            self.split_last()

    cdef split_last(self):
        """Replace the last call, a `combine`, by one for each of its instructions."""
        cdef Call call = self.calls.back()
        cdef Size _, height, sources, count = call.arguments.combine.instructions
        self.calls.pop_back()
        call.arguments.combine.instructions = 1
        for _ in range(count):
            self.calls.push_back(call)
            height, sources = call.arguments.combine.code[0], call.arguments.combine.code[1]
            call.arguments.combine.code += 2 + sources + height
            call.arguments.combine.weights = (
                <const char*>call.arguments.combine.weights + height * sources * self.itemsize
            )

    def solve(self, tables, target, source, given=None, Mix mix=None):
        """A banded solve down the columns, by `parales.kronecker.substitution.SolveTables`."""
        cdef Block to = self.block(target), origin = self.block(source), known
        weights, given_rows, taps, first = tables
        if not to.rows == origin.rows == len(given_rows) or to.width != origin.width:
            raise ValueError("the operands of a solve differ in shape")
        self.check_table(weights, to.rows)
        cdef Call* call = self.record(self.build.solve, (tables, target, source, given, mix))
        call.arguments.solve.target = to.start
        call.arguments.solve.source = origin.start
        call.arguments.solve.weights = address(weights)
        call.arguments.solve.given_rows = <const int64_t*>address(given_rows)
        call.arguments.solve.rows = to.rows
        call.arguments.solve.width = to.width
        call.arguments.solve.order = weights.shape[1] // 2
        call.arguments.solve.target_stride = to.stride
        call.arguments.solve.source_stride = origin.stride
        if given is not None:
            known = self.block(given)
            call.arguments.solve.given = known.start
            call.arguments.solve.given_stride = known.stride
        if taps is not None:
            self.check_table(taps, to.rows)
            call.arguments.solve.taps = address(taps)
            call.arguments.solve.first = first
            call.arguments.solve.count = taps.shape[1]
        if mix is not None:
            self.check_table(mix.weights, 0)
            self.check_table(mix.workspace, to.rows)
            call.arguments.solve.mix = mix.code.data()
            call.arguments.solve.mix_weights = address(mix.weights)
            call.arguments.solve.workspace = self.block(mix.workspace).start

    cdef check_table(self, table, Size least_rows):
        if len(table) < least_rows or table.itemsize != self.itemsize:
            raise ValueError("a table is too short, or not in the tape's precision")
        if not table.flags.c_contiguous:
            raise ValueError("a table must be contiguous")

    def divergence(self, target, v, y_rates, w, z_rates, u=None, next_u=None, x_rate=None):
        """The first rows of one plane of the divergence, as calls.hpp defines it.

        `x_rate` is an array that starts with that rate. In 2-D there is no u.
        """
        cdef Block to = self.block(target)
        planes = (v, v, v, w) if u is None else (u, next_u, v, w)
        for plane in planes:
            self.check_table(plane, to.rows + 1)
            if plane.shape[1] != to.width or to.stride != to.width:
                raise ValueError("a divergence takes whole planes")
        self.check_table(y_rates, to.rows)
        self.check_table(z_rates, to.width)
        x_rate = y_rates if u is None else x_rate  # any number will do, times v - v
        self.check_table(x_rate, 1)
        used = target, *planes, x_rate, y_rates, z_rates
        cdef Call* call = self.record(self.build.divergence, used)
        call.arguments.divergence.target = to.start
        call.arguments.divergence.u = address(planes[0])
        call.arguments.divergence.next_u = address(planes[1])
        call.arguments.divergence.v = address(v)
        call.arguments.divergence.w = address(w)
        call.arguments.divergence.y_rates = address(y_rates)
        call.arguments.divergence.z_rates = address(z_rates)
        call.arguments.divergence.x_rate = address(x_rate)
        call.arguments.divergence.rows = to.rows
        call.arguments.divergence.width = to.width

    def divide(self, values, double factor, by_row, by_column):
        """values[i, j] *= factor / (by_row[i] + by_column[j]), or zero where the sum is zero."""
        cdef Block block = self.block(values)
        self.check_table(by_row, block.rows)
        self.check_table(by_column, block.width)
        cdef Call* call = self.record(self.build.divide, (values, by_row, by_column))
        call.arguments.divide.values = block.start
        call.arguments.divide.by_row = address(by_row)
        call.arguments.divide.by_column = address(by_column)
        call.arguments.divide.factor = factor
        call.arguments.divide.rows = block.rows
        call.arguments.divide.width = block.width
        call.arguments.divide.stride = block.stride

    def diffusion(
        self, target, source, bands, double scale, workspace, load=None, values=None, sums=None
    ):
        """One plane of a Laplacian, from the planes in `source`, as calls.hpp defines it."""
        x, y, z = bands
        cdef Kernel kernel = self.build.diffusion(len(x), y.shape[1] // 2, z.shape[1] // 2)
        cdef Block to = self.block(target)
        if kernel == NULL or not source.shape == (len(x), len(y), len(z) * self.lanes):
            raise ValueError("no kernel fits these planes and bands")
        if target.shape != source.shape[1:] or not source.flags.c_contiguous:
            raise ValueError("a Laplacian takes whole planes")
        self.check_table(workspace, 2 * y.shape[1])
        cdef Call* call = self.record(kernel, (target, source, x, y, z, workspace, load, values, sums))
        call.arguments.diffusion.target = to.start
        call.arguments.diffusion.source = address(source)
        call.arguments.diffusion.x_bands = address(x)
        call.arguments.diffusion.y_bands = address(y)
        call.arguments.diffusion.z_bands = address(z)
        call.arguments.diffusion.workspace = self.block(workspace).start
        call.arguments.diffusion.scale = scale
        call.arguments.diffusion.planes = len(x)
        call.arguments.diffusion.rows = to.rows
        call.arguments.diffusion.width = to.width
        if load is not None:
            call.arguments.diffusion.load = self.block(load).start
        if values is not None:
            call.arguments.diffusion.values = address(values)
            call.arguments.diffusion.sums = <double*>address(sums)

    def transpose(self, target, source, bint subtract=False):
        """Fill `target` with the transpose of `source` and zeros, or subtract that from it."""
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
        call.arguments.transpose.subtract = subtract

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

    def dense(self, target, matrix, source):
        """target = matrix @ source, which must not overlap."""
        cdef Block to = self.block(target), origin = self.block(source)
        if matrix.shape != (to.rows, origin.rows) or to.width != origin.width or not origin.rows:
            raise ValueError("the shapes of a dense product do not fit")
        if not matrix.flags.c_contiguous or matrix.itemsize != self.itemsize:
            raise ValueError("the matrix must be whole rows in the tape's precision")
        cdef Call* call = self.record(self.build.dense, (target, matrix, source))
        call.arguments.dense.target = to.start
        call.arguments.dense.source = origin.start
        call.arguments.dense.matrix = address(matrix)
        call.arguments.dense.target_rows = to.rows
        call.arguments.dense.source_rows = origin.rows
        call.arguments.dense.width = to.width
        call.arguments.dense.target_stride = to.stride
        call.arguments.dense.source_stride = origin.stride

    def hartley(self, plan, target, source, bint decaying=False):
        """Transform each column, by a `parales.kronecker.hartley.HartleyPlan`."""
        cdef Block to = self.block(target), origin = self.block(source)
        if not to.rows == origin.rows == plan.rows or to.width != origin.width:
            raise ValueError("the shapes of a transform do not fit its plan")
        cdef char* workspace = self.block(plan.workspace).start
        offsets = plan.offsets(origin.stride)
        cdef Call* call = self.record(self.build.hartley, (plan, target, source))
        call.arguments.hartley.target = to.start
        call.arguments.hartley.source = origin.start
        call.arguments.hartley.offsets = <const int64_t*>address(offsets)
        call.arguments.hartley.passes = <const int64_t*>address(plan.passes)
        call.arguments.hartley.tables = address(plan.tables)
        if plan.chirp is not None:
            call.arguments.hartley.chirp = address(plan.chirp)
        if plan.folds is not None:
            call.arguments.hartley.folds = address(plan.folds)
        call.arguments.hartley.workspace = workspace
        call.arguments.hartley.rows = to.rows
        call.arguments.hartley.length = plan.length
        call.arguments.hartley.fft_length = plan.fft_length
        call.arguments.hartley.width = to.width
        call.arguments.hartley.target_stride = to.stride
        call.arguments.hartley.source_stride = origin.stride
        call.arguments.hartley.decaying = decaying

    def shifted(self, values, const double[:, ::1] bands, const double[::1] shifts, workspace):
        """Solve (K + shifts[column] M) x = values[:, column] in place, as calls.hpp lays out."""
        cdef Block block = self.block(values)
        cdef Size reach = bands.shape[1] // 2 - 1
        if bands.shape[0] != block.rows or shifts.shape[0] != block.width:
            raise ValueError("each row needs a band, and each column a shift")
        shape = block.rows + 2 * reach, reach + 2, self.lanes
        if reach > MAX_SHIFTED_REACH or workspace.shape != shape:
            raise ValueError("the band is too wide, or the workspace does not fit it")
        used = values, bands.base, shifts.base, workspace
        cdef Call* call = self.record(self.build.shifted, used)
        call.arguments.shifted.values = block.start
        call.arguments.shifted.bands = &bands[0, 0]
        call.arguments.shifted.shifts = &shifts[0]
        call.arguments.shifted.workspace = address(workspace)
        call.arguments.shifted.rows = block.rows
        call.arguments.shifted.width = block.width
        call.arguments.shifted.stride = block.stride
        call.arguments.shifted.reach = reach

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

    def dot(self, first, second, result):
        """Add the sum of products to `result[0]`."""
        self.pair(self.build.dot, first, second, result)

    def largest(self, values, result):
        """Raise `result[0]` to the largest magnitude in `values`."""
        self.pair(self.build.largest, values, values, result)


cdef class Repetition:
    """Calls whose arrays move by a fixed stride from one turn to the next.

    `tape` must hold them three times over: for turns 0, min(1, last) and `last`.
    """

    cdef const Build* build
    cdef c.Repetition calls
    cdef dict kept
    cdef readonly Size count

    def __init__(self, LinearTape tape not None, Size last):
        if not self.calls.infer(tape.calls, last):
            raise ValueError("the calls do not repeat from one turn to the next")
        self.build, self.kept, self.count = tape.build, tape.kept, last + 1
