// The linear kernels that work along the rows of a plane, [row][column], or on each number alone.
// calls.hpp gives the formula of each. Solves and transforms along the rows are instead done down
// the columns, between two transposes.
#pragma once

#include "calls.hpp"
#include "vector.hpp"

namespace parales {
namespace {

// The even (HALF = 0) or odd (HALF = 1) blocks of two vectors. Each case takes one instruction, and
// transposes the blocks once it has been done for every size.
template <int BLOCK, int HALF>
struct Blocks {
  static constexpr int CHUNK = 16 / sizeof(Real);
  static constexpr int from(int lane) {
    if (SINGLE && BLOCK < CHUNK) return lane % 2 * LANES + lane / 4 * 4 + HALF * 2 + lane % 4 / 2;
    if (BLOCK >= CHUNK) return (lane / CHUNK * 2 + HALF) * CHUNK + lane % CHUNK;
    return lane % 2 * LANES + lane / 2 * 2 + HALF;
  }
};

template <int BLOCK>
INLINE void swap_blocks(Vector (&rows)[LANES]) {
  if constexpr (BLOCK < LANES)
    unroll<LANES>([&](int i) INLINED {
      if (i & BLOCK) return;
      const Vector a = rows[i], b = rows[i + BLOCK];
      rows[i] = shuffle<Blocks<BLOCK, 0>>(a, b);
      rows[i + BLOCK] = shuffle<Blocks<BLOCK, 1>>(a, b);
    });
}

INLINE void transpose_square(Vector (&rows)[LANES]) {
  constexpr int CHUNK = 16 / sizeof(Real);
  if constexpr (SINGLE) swap_blocks<2>(rows);
  swap_blocks<1>(rows), swap_blocks<CHUNK>(rows), swap_blocks<2 * CHUNK>(rows);
}

// A halo often adds this many rows to whole vectors. Their square needs far fewer shuffles.
constexpr int THIN = 2;

template <bool SUBTRACT>
void transpose_squares(const Transpose call) {
  for (Size i = 0; i < call.width; i += LANES) {
    for (Size j = 0; j < call.target_rows; j += LANES) {
      const Real* source = static_cast<const Real*>(call.source) + i * call.source_stride + j;
      Real* target = static_cast<Real*>(call.target) + j * call.target_stride + i;
      const Size given = call.source_rows - i, wanted = call.target_rows - j;
      // The first two arguments bound the rows. With `whole`, they all exist.
      const auto square = [&](int most_given, int most_wanted, bool whole) INLINED {
        Vector rows[LANES];
        unroll<LANES>([&](int r) INLINED {
          rows[r] = r < most_given && (whole || r < given) ? load(source) : Vector{};
          source += call.source_stride;
          asm("" : "+r"(source));  // or the compiler keeps an offset for every row, in memory
        });
        transpose_square(rows);
        unroll<LANES>([&](int r) INLINED {
          if (r >= most_wanted || (!whole && r >= wanted)) return;
          aligned(target) = SUBTRACT ? aligned(target) - rows[r] : rows[r];
          target += call.target_stride;
          asm("" : "+r"(target));
        });
      };
      if (given >= LANES && wanted >= LANES)
        square(LANES, LANES, true);
      else if (given <= THIN)
        square(THIN, LANES, false);
      else if (wanted <= THIN)
        square(LANES, THIN, false);
      else
        square(LANES, LANES, false);
    }
  }
}

void transpose(const Arguments& arguments) {
  const Transpose& call = arguments.transpose;
  call.subtract ? transpose_squares<true>(call) : transpose_squares<false>(call);
}

template <int ROWS>
INLINE void band_rows(const Band& call, Size row) {
  const Size width = call.width;
  Real* target = static_cast<Real*>(call.target) + row * width;
  const Real* source = static_cast<const Real*>(call.source) + row * width + call.first;
  for (Size j = 0; j < width; j += LANES) {
    Vector sums[ROWS] = {};
    if (call.accumulate)
      unroll<ROWS>([&](int r) INLINED { sums[r] = load(target + r * width + j); });
    for (Size d = 0; d < call.count; ++d) {
      const Vector weights = load(static_cast<const Real*>(call.diagonals) + d * width + j);
      unroll<ROWS>([&](int r) INLINED { sums[r] += weights * load(source + r * width + j + d); });
    }
    unroll<ROWS>([&](int r) INLINED { aligned(target + r * width + j) = sums[r]; });
  }
}

void band(const Arguments& arguments) {
  const Band call = arguments.band;
  Size row = 0;
  for (; row + 8 <= call.rows; row += 8) band_rows<8>(call, row);
  for (; row + 2 <= call.rows; row += 2) band_rows<2>(call, row);
  if (row < call.rows) band_rows<1>(call, row);
}

void divergence(const Arguments& arguments) {
  const Divergence call = arguments.divergence;
  const auto at = [](const void* array, Size i) INLINED {
    return static_cast<const Real*>(array) + i;
  };
  const Real x_rate = *at(call.x_rate, 0);
  for (Size row = 0, i = 0; row < call.rows; ++row) {
    const Real y_rate = *at(call.y_rates, row);
    for (Size j = 0; j < call.width; j += LANES, i += LANES) {
      const auto rise = [&](const void* low, const void* high, Size step) INLINED {
        return load(at(high, i + step)) - load(at(low, i));
      };
      Vector sum = settled(x_rate * rise(call.u, call.next_u, 0));
      sum += y_rate * rise(call.v, call.v, call.width);
      sum += load(at(call.z_rates, j)) * rise(call.w, call.w, 1);
      aligned(static_cast<Real*>(call.target) + i) = sum;
    }
  }
}

void divide(const Arguments& arguments) {
  const Divide call = arguments.divide;
  for (Size row = 0; row < call.rows; ++row) {
    Real* values = static_cast<Real*>(call.values) + row * call.stride;
    const Real by_row = static_cast<const Real*>(call.by_row)[row];
    for (Size j = 0; j < call.width; j += LANES) {
      const Vector sum = by_row + load(static_cast<const Real*>(call.by_column) + j);
      const Vector quotient = Real(call.factor) * aligned(values + j) / sum;
      aligned(values + j) = sum > 0 ? quotient : Vector{};
    }
  }
}

template <class Body>
INLINE void each_row(const Pair& call, Body body) {
  for (Size row = 0; row < call.rows; ++row)
    body(static_cast<Real*>(call.first) + row * call.first_stride,
         static_cast<const Real*>(call.second) + row * call.second_stride);
}

// Rows are summed in double precision, whatever the build's.
void dot(const Arguments& arguments) {
  const Pair call = arguments.pair;
  double sums[LANES] = {};
  each_row(call, [&](const Real* a, const Real* b) INLINED {
    Vector sum = {};
    for (Size j = 0; j < call.width; j += LANES) sum += load(a + j) * load(b + j);
    for (int lane = 0; lane < LANES; ++lane) sums[lane] += sum[lane];
  });
  for (int lane = 0; lane < LANES; ++lane) *call.result += sums[lane];
}

void largest(const Arguments& arguments) {
  const Pair call = arguments.pair;
  Vector most = {};
  each_row(call, [&](const Real* values, const Real*) INLINED {
    Vector in_row = {};
    for (Size j = 0; j < call.width; j += LANES)
      in_row = larger(absolute(load(values + j)), in_row);
    most = larger(in_row, most);
  });
  raise_to_largest(*call.result, most);
}

}  // namespace
}  // namespace parales
