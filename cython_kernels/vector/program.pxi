# Included by tape.pxi: the instructions of the `combine` kernel.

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
