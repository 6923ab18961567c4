// Banded solves down the columns of a block, each with a matrix of its own:
//
//     (K + shifts[column] M) x = values[:, column],      with K and M symmetric.
//
// Storing the factors would take several blocks of memory, so L D Lᵀ is found as the solve goes.
// That is done in double precision in every build, as the condition number grows as rows².
#pragma once

#include "calls.hpp"
#include "vector.hpp"

namespace parales {
namespace {

// As many doubles as a Vector has numbers.
typedef double Wide __attribute__((vector_size(LANES * sizeof(double)), aligned(BYTES)));

// REACH is call.reach, or zero if that is not known until run time.
template <int REACH>
NOINLINE void shifted_column(const Shifted& call, Size column) {
  const Size reach = REACH ? REACH : call.reach;
  // A row of the workspace is 1/D, then L from the diagonal outwards, then the solution.
  // It has `reach` rows of zeros at each end.
  const Size pitch = reach + 2, solution = reach + 1;
  Wide* row = static_cast<Wide*>(call.workspace) + reach * pitch;
  Real* values = static_cast<Real*>(call.values) + column;
  Wide shift = {}, unshifted = {};
  for (int lane = 0; lane < LANES; ++lane)
    shift[lane] = call.shifts[column + lane], unshifted[lane] = !shift[lane];

  const double* bands = call.bands;
  for (Size i = 0; i < call.rows; ++i, row += pitch, bands += 2 * reach + 3) {
    Wide scaled[REACH ? REACH + 1 : MAX_SHIFTED_REACH + 1];  // L D, in this row
    Wide pivot = bands[0] + bands[1] * shift + bands[2 * reach + 2] * unshifted, load = {};
    unroll<LANES>([&](int lane) INLINED { load[lane] = values[i * call.stride + lane]; });
#pragma GCC unroll 2
    for (Size j = reach; j > 0; --j) {
      const Wide* earlier = row - j * pitch;
      scaled[j] = bands[2 * j] + bands[2 * j + 1] * shift;
      for (Size m = reach; m > j; --m) scaled[j] -= scaled[m] * earlier[m - j];
      row[j] = scaled[j] * earlier[0];
      pivot -= scaled[j] * row[j], load -= row[j] * earlier[solution];
    }
    row[0] = 1 / pivot, row[solution] = load;
  }
  for (Size i = call.rows - 1; i >= 0; --i) {
    row -= pitch;
    Wide x = row[0] * row[solution];
    for (Size j = reach; j > 0; --j) x -= row[j * pitch + j] * row[j * pitch + solution];
    row[solution] = x;
    unroll<LANES>([&](int lane) INLINED { values[i * call.stride + lane] = x[lane]; });
  }
}

void shifted(const Arguments& arguments) {
  const Shifted call = arguments.shifted;
  for (Size column = 0; column < call.width; column += LANES)
    (call.reach == 2 ? shifted_column<2> : shifted_column<0>)(call, column);
}

}  // namespace
}  // namespace parales
