// The arguments of each vector kernel. Rows are whole vectors, aligned to their size.
// Widths and strides count numbers, which are floats or doubles by the build that is called.
#pragma once

#include "layer.hpp"

namespace parales {

constexpr int MAX_OPERANDS = 16, MAX_RADIX = 47, MAX_SHIFTED_REACH = 2 * (MAX_DEGREE + 1);

// Rows that become weighted sums of rows, one instruction after another.
// An instruction is: height, count, `count` sources, `height` targets. A source or target is a
// byte offset, whose low bits name the operand that it is an offset into.
struct Combine {
  const std::int64_t* code;
  const void* weights;  // [source][target], for each instruction in turn
  Size instructions, width;
  char* operands[MAX_OPERANDS];
};

// One substitution of a banded solve, down the rows: see sweep.hpp.
struct Sweep {
  void* values;
  const void* weights;  // [row][order + 1]: for the `order` rows before, and for the row itself
  const void* source;   // if not null, the right-hand side is a banded matrix times this
  const void* taps;     // that matrix, as [row][count]
  void* target;         // if not null, the solution is subtracted from this, and is not stored
  Size rows, width, order, first, count, stride, source_stride, target_stride;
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

// One plane of a Laplacian: target = scale (My Mz stiff + (Ky Mz + My Kz) mass), where `mass` and
// `stiff` are the plane's products along the first axis. The bands are centred, and of odd width.
struct Diffusion {
  void* target;
  const void *mass, *stiff;
  const void* y_bands;  // [row][diagonal][M, K]
  const void* z_bands;  // [M, K][diagonal][column]
  const void* values;   // if not null: adds values·(My Mz mass), and values·target/scale, to `sums`
  double* sums;
  double scale;
  Size rows, width;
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

// Not a kernel: `count` calls, with `turn` times `steps` added to each word of their arguments.
struct Call;
struct Repeat {
  const Call* calls;
  const std::uintptr_t* steps;
  Size count, turn;
};

union Arguments {
  Repeat repeat;
  Combine combine;
  Sweep sweep;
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
  Kernel combine, sweep, transpose, band, dense, hartley, shifted, divergence, divide, dot, largest;
  Kernel (*diffusion)(int y_reach, int z_reach);  // null if there is no such kernel
  Kernel (*nonlinear)(int dimension, int degree, int points, bool skeleton);
  Kernel (*kinetic)(int dimension, int degree, int points);
  Kernel (*subgrid)(int pass);
};

}  // namespace parales
