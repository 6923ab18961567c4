# Included by tape.pxi: the instructions of the `combine` and `solve` kernels.

cdef class Program:
    """Instructions (targets, sources, weights), each of which sets rows to sums of rows.

    A row is (operand, index), and the index wraps, so that one row can stand for many.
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


cdef class Mix:
    """What a solve does with its solution x, in place of storing it.

    For each (target, *sources) in turn, target = Σ weight × (x, *sources). The arrays are laid out
    alike, and each call works on the part of them in which its own target lies within `origin`.
    The `weights` may be changed after the calls are recorded.
    """

    cdef readonly object weights, workspace
    cdef object arrays
    cdef vector[int64_t] code

    def __init__(self, origin, sums, layout, Size rows):
        self.arrays = sums
        self.code.push_back(len(sums))
        for target, *sources in sums:
            self.code.push_back(len(sources))
            for array in (*sources, target):
                if array.shape != origin.shape or array.strides != origin.strides:
                    raise ValueError("the arrays of a mix are not laid out alike")
                self.code.push_back(address(array) - address(origin))
        self.weights = np.zeros(sum(map(len, sums)), origin.dtype)
        self.workspace = layout.scratch("solve", rows, c.WIDEST_SOLVE * layout.lanes)
