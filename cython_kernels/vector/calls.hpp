// The arguments of each vector kernel. Rows are whole vectors, aligned to their size.
// Widths and strides count numbers, which are floats or doubles by the build that is called.
#pragma once

#include "layer.hpp"

namespace parales {

constexpr int MAX_OPERANDS = 16, MAX_RADIX = 47, MAX_SHIFTED_REACH = 2 * (MAX_DEGREE + 1);
constexpr int WIDEST_SOLVE = 6;  // vectors

// Rows that become weighted sums of rows, one instruction after another.
// An instruction is: height, count, `count` sources, `height` targets. A source or target is a
// byte offset, whose low bits name the operand that it is an offset into.
struct Combine {
  const std::int64_t* code;
  const void* weights;  // [source][target], for each instruction in turn
  Size instructions, width;
  char* operands[MAX_OPERANDS];
};

// A banded solve down the columns: see solve.hpp. Without taps, the target may be the source.
struct Solve {
  void* target;
  const void* source;
  const void* weights;             // [row][forward, own, backward]
  const void* taps;                // null, or [row][count]
  const std::int64_t* given_rows;  // for each row, which row of `given` holds its z; or -1
  const void* given;
  // If not null, x is not stored. Some arrays that are laid out like the target become weighted
  // sums of x and of others, in turn. This is their number; then for each, the number of its other
  // terms, those, and itself. An array is given by its distance in bytes from the target.
  const std::int64_t* mix;
  const void* mix_weights;  // for each sum, that of x and then the others
  void* workspace;          // for a mix: [row][WIDEST_SOLVE] vectors
  Size rows, width, order, first, count, target_stride, source_stride, given_stride;
};

// One plane of the divergence. All planes have rows of `width` numbers.
// target[i][j] = x_rate (next_u - u)[i][j] + y_rates[i] (v[i + 1][j] - v[i][j])
//                                          + z_rates[j] (w[i][j + 1] - w[i][j])
struct Divergence {
  void* target;
  const void *u, *next_u, *v, *w, *x_rate, *y_rates, *z_rates;
  Size rows, width;
};

// values[i][j] *= factor / (by_row[i] + by_column[j]), or zero where that sum is not positive.
struct Divide {
  void* values;
  const void *by_row, *by_column;
  double factor;
  Size rows, width, stride;
};

// One plane of a Laplacian: see diffusion.hpp. The bands along y and z are centred.
struct Diffusion {
  void* target;
  const void* source;   // the first of the planes within reach
  const void* load;     // may be null, or the target
  const void* x_bands;  // [plane][M, K]
  const void* y_bands;  // [row][diagonal][M, K]
  const void* z_bands;  // [vector][diagonal][M, K][lane]
  const void* values;   // if not null: adds its products with M source and K source to `sums`
  double* sums;
  void* workspace;  // two rows for each diagonal along y
  double scale;
  Size planes, rows, width;
};

// target[j][i] = source[i][j], with zeros to the end of each target row; or target -= that.
struct Transpose {
  void* target;
  const void* source;
  Size target_rows, source_rows, width, target_stride, source_stride;
  bool subtract;
};

// A banded matrix along each row:
// target[i][j] (+)= the sum over d of diagonals[d][j] source[i][j + first + d].
struct Band {
  void* target;
  const void* source;
  const void* diagonals;
  Size rows, width, first, count;
  bool accumulate;
};

// target[i][:] = Σ_j matrix[i][j] source[j][:]. The two must not overlap.
struct Dense {
  void* target;
  const void *source, *matrix;
  Size target_rows, source_rows, width, target_stride, source_stride;
};

// A Hartley transform down the columns: see hartley.hpp. The target may be the source.
struct Hartley {
  void* target;
  const void* source;
  // [2 length]: where the real and the imaginary part of each packed sample lie in a column,
  // or with `folds` in a buffer. With a chirp, [2 fft_length] more for the rows of a buffer.
  const std::int64_t* offsets;
  // For each pass: radix, done, left, and where its roots and twiddles start in `tables`. Then 0.
  const std::int64_t* passes;
  const void* tables;  // complex numbers, the first being exp(-iπ k / length) for k ≤ length / 2
  const void* chirp;   // null, or for Bluestein's method the chirp and then its filter's DFT
  const void* folds;   // null, or to fold an even sequence: 2 exp(iπ j / (2 length)), j < length
  void* workspace;     // two buffers of fft_length + 1 complex vectors
  Size rows, length, fft_length, width, target_stride, source_stride;
  bool decaying;  // the source is a spectrum that decays, which only bears on round-off
};

// (K + shifts[column] M) x = values[:][column], in place: see shifted.hpp.
struct Shifted {
  void* values;
  // [row][2 reach + 3]: K and M in turn, from the diagonal leftwards. The last number is added
  // to the diagonal in the columns whose shift is zero, to make the matrix definite.
  const double* bands;
  const double* shifts;
  void* workspace;  // doubles, at first zero: [rows + 2 reach][reach + 2][lane]
  Size rows, width, stride, reach;
};

// Two blocks of one shape, and a number that a reduction adds to.
struct Pair {
  void* first;
  const void* second;
  Size rows, width, first_stride, second_stride;
  double* result;
};

// Not a kernel: one turn of some calls whose arguments move. See dispatch.hpp.
struct Repetition;
struct Repeat {
  Repetition* calls;
  Size turn;
};

struct Meeting;  // see meeting.hpp

union Arguments {
  const Meeting* meeting;
  Repeat repeat;
  Combine combine;
  Solve solve;
  Divergence divergence;
  Divide divide;
  Diffusion diffusion;
  Transpose transpose;
  Band band;
  Dense dense;
  Hartley hartley;
  Shifted shifted;
  Pair pair;
  Layer layer;
};

// The kernels of one instruction set and precision.
struct Build {
  int lanes;
  Kernel combine, solve, transpose, band, dense, hartley, shifted, divergence, divide, dot, largest;
  Kernel pointwise;
  Kernel (*diffusion)(int planes, int y_reach, int z_reach);  // null if there is no such kernel
  Kernel (*nonlinear)(int dimension, int degree, int points, bool skeleton);
  Kernel (*kinetic)(int dimension, int degree, int points);
  Kernel (*subgrid)(int pass);
};

}  // namespace parales
