// The integral of a pointwise form over a tensor grid: the elements, a family of facets, or a face.
//
// It is evaluated a line of points at a time. The fields are interpolated to the line, a program
// computes the form there, and the results are tested, summed, or assembled into a Jacobian. Each
// quantity on the line is a numbered row. Everything has three axes, called outer, middle and
// inner; a 2-D problem has a middle axis of length one. parales/forms/integral.py fills this in.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace parales::assembly {

#ifndef PARALES_PACK_BYTES  // the vector kernels run the same programs, on their own vectors
#define PARALES_PACK_BYTES 32
#endif

constexpr int PACK_BYTES = PARALES_PACK_BYTES;
constexpr int MOST_FUNCTIONS = 8;  // that are not zero at a point, at the highest degree

// The points along one axis. Cell c has `points` of them, and touches `window` coefficients from
// first + c * stride on. Arrays over them are [point][cell], with room for `padded` cells.
struct Rule {
  int cells, padded, points, first, stride, window;
  const void* weights;
};

// Basis functions at a rule's points: [point][function][cell]. Only low <= function < high count.
struct Table {
  const void* values;
  int low, high;
};

// One value, derivative or jump of a field or of its test function, and the row that holds it.
struct Jet {
  int row, field;
  Table tables[3];
};

// Numbers with three indices. Strides count numbers, and are zero where an axis is broadcast.
struct Block {
  void* start;
  std::ptrdiff_t strides[3], length;  // the length of the inner axis
};

// Data at the points, [outer][middle][inner], and the row that holds them.
struct Given {
  int row;
  Block values;
};

// rows[target] = operation(rows[a], rows[b], rows[c]). The operations are listed in program.hpp.
struct Instruction {
  int operation, target, a, b, c;
};

// A row whose integral, or whose largest value, is wanted.
struct Reduction {
  int row;
  bool maximum;
};

// The row that holds the derivative of one output with respect to one input.
struct Partial {
  int row, output, input;
};

struct Integral {
  Rule rules[3];
  int rows;
  std::vector<Jet> inputs, outputs;
  std::vector<Given> given;
  std::vector<Instruction> program;
  std::vector<Reduction> reductions;
  std::vector<Partial> partials;
  std::vector<Block> fields, loads;  // what the inputs are read from, and the outputs added to
};

// The shape of every field's block in a matrix's stencils. Rows end in spare room for whole packs.
struct Shape {
  std::ptrdiff_t planes, rows, pitch;
};

// The couplings of one test field with one trial field, as [i0][i1][o0][o1][o2][i2]:
// row i meets column i + low + o.
struct Stencil {
  int test, trial, low[3], count[3];
  std::ptrdiff_t start;  // within the array of all stencils
};

// Evaluates one integral, which must outlive it.
struct Evaluator {
  virtual ~Evaluator() = default;
  // Over the outer cells from `begin` to `end`: adds the outputs, tested against every basis
  // function, to the loads, and each reduction to its entry of `results`.
  virtual void add_vector(int begin, int end, double* results) = 0;
  // Adds the partial derivatives, between every test and trial function, to the stencils.
  virtual void add_matrix(Shape, const std::vector<Stencil>&, double* entries) = 0;
};

template <class Real>
Evaluator* new_evaluator(const Integral&);

// The names of the operations in order, with a space after each.
template <class Real>
const char* operation_names();

}  // namespace parales::assembly
