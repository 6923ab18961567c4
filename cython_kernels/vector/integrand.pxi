# Included by vector.pyx: a pointwise form, as integrand.hpp lays it out.

cdef class Integrand:
    """`inputs` and `outputs` are (row, unknown, axis of a derivative or -1). `data` are (row, array,
    strides), `program` has the instructions, and `reductions` are (row, whether it is a maximum).
    `workspace` is [row, number], with room for eight vectors for each element of a run.
    """

    cdef c.Integrand form
    cdef vector[c.RowOfJet] inputs, outputs
    cdef vector[c.RowOfData] data
    cdef vector[c.Instruction] program
    cdef vector[c.Reduction] reductions
    cdef vector[void*] rows
    cdef object kept

    def __init__(self, inputs, outputs, data, program, reductions, workspace, Size lanes):
        cdef c.RowOfData given
        self.kept = data, workspace
        for row, unknown, along in inputs:
            self.inputs.push_back(c.RowOfJet(row, unknown, along))
        for row, unknown, along in outputs:
            self.outputs.push_back(c.RowOfJet(row, unknown, along))
        for row, array, strides in data:
            given.row, given.values, given.strides = row, address(array), strides
            self.data.push_back(given)
        for operation, target, first, second, third in program:
            self.program.push_back(c.Instruction(operation, target, first, second, third))
        for row, maximum in reductions:
            self.reductions.push_back(c.Reduction(row, maximum))
        for numbers in workspace:
            self.rows.push_back(address(numbers))
        self.form.inputs.items, self.form.inputs.count = self.inputs.data(), len(inputs)
        self.form.outputs.items, self.form.outputs.count = self.outputs.data(), len(outputs)
        self.form.data.items, self.form.data.count = self.data.data(), len(data)
        self.form.program.items, self.form.program.count = self.program.data(), len(program)
        self.form.reductions.items = self.reductions.data()
        self.form.reductions.count = len(reductions)
        self.form.rows, self.form.run = self.rows.data(), workspace.shape[1] // (8 * lanes)
