// A banded solve down the columns of an array of [row][column], by two substitutions:
//
//     z[i] = own[i] b[i] + Σ_{j < order} forward[i][j] z[i - order + j]
//     x[i] = z[i] + Σ_{j < order} backward[i][j] x[i + order - j]
//
// The z of some rows may be given instead. With taps, b[i] = Σ_d taps[i][d] source[s + d], where s
// is i + first, moved as little as keeps all the taps within the rows; they include `own`.
// A few columns are solved at a time, so that z never leaves the nearest cache.
#pragma once

#include <algorithm>

#include "calls.hpp"
#include "combine.hpp"

namespace parales {
namespace {

// The last ORDER rows that a substitution found, the newest last.
template <int ORDER, int WIDTH>
struct Recurrence {
  Vector last[ORDER][WIDTH] = {};

  INLINE void add_terms(Vector (&row)[WIDTH], const Real* weights) const {
    unroll<ORDER>([&](int j) INLINED {
      const Vector weight = splat(weights[j]);
      unroll<WIDTH>([&](int v) INLINED { row[v] += weight * last[j][v]; });
    });
  }

  INLINE void push(const Vector (&row)[WIDTH]) {
    unroll<WIDTH>([&](int v) INLINED {
      unroll<ORDER - 1>([&](int j) INLINED { last[j][v] = last[j + 1][v]; });
      last[ORDER - 1][v] = row[v];
    });
  }
};

template <int WIDTH>
INLINE void scale_row(Vector (&row)[WIDTH], Real weight, const Vector* source) {
  unroll<WIDTH>([&](int v) INLINED { row[v] = settled(weight * source[v]); });
}

template <int WIDTH>
INLINE void add_row(Vector (&row)[WIDTH], Real weight, const Vector* source) {
  unroll<WIDTH>([&](int v) INLINED { row[v] += weight * source[v]; });
}

template <int WIDTH>
INLINE void copy_row(Vector* target, const Vector* source) {
  unroll<WIDTH>([&](int v) INLINED { target[v] = settled(source[v]); });
}

// `column` and the strides count vectors.
template <int ORDER, int WIDTH>
NOINLINE void substitute_forward(const Solve& solve, Size column, Vector* z, Size z_stride) {
  const Solve call = solve;
  const Real *weights = static_cast<const Real*>(call.weights),
             *taps = static_cast<const Real*>(call.taps);
  const Vector *source = static_cast<const Vector*>(call.source) + column,
               *given = static_cast<const Vector*>(call.given) + column;
  const Size stride = call.source_stride / LANES, given_stride = call.given_stride / LANES;
  Recurrence<ORDER, WIDTH> found;
  for (Size i = 0; i < call.rows; ++i, weights += 2 * ORDER + 1, z += z_stride) {
    Vector row[WIDTH];
    if (__builtin_expect(call.given_rows[i] >= 0, 0)) {
      copy_row<WIDTH>(row, given + call.given_rows[i] * given_stride);
    } else {
      if (taps) {
        const Size start = std::clamp<Size>(i + call.first, 0, call.rows - call.count);
        const Vector* tap = source + start * stride;
        scale_row(row, taps[i * call.count], tap);
        for (Size d = 1; d < call.count; ++d) add_row(row, taps[i * call.count + d], tap += stride);
      } else {
        scale_row(row, weights[ORDER], source + i * stride);
      }
      if (call.mix) fetch_next_tile<WIDTH>(source + i * stride);
      found.add_terms(row, weights);
    }
    found.push(row);
    copy_row<WIDTH>(z, row);
  }
}

// Sets one row of each target of a mix. `at` is that row of the call's target.
template <int WIDTH>
INLINE void mix_row(const Vector (&x)[WIDTH], char* at, const std::int64_t* code, const Real* weights) {
  const auto next_row = [&]() INLINED {
    Vector* row = reinterpret_cast<Vector*>(at + *code++);
    asm("" : "+r"(row));
    fetch_next_tile<WIDTH>(row);
    return row;
  };
  for (Size targets = *code++; targets; --targets) {
    Vector sum[WIDTH];
    scale_row(sum, *weights++, x);
    for (Size sources = *code++; sources; --sources) add_row(sum, *weights++, next_row());
    copy_row<WIDTH>(next_row(), sum);
  }
}

template <int ORDER, int WIDTH>
NOINLINE void substitute_backward(const Solve& solve, Size column, Vector* z, Size z_stride) {
  const Solve call = solve;
  const Real* weights = static_cast<const Real*>(call.weights) + call.rows * (2 * ORDER + 1);
  Vector* target = static_cast<Vector*>(call.target) + column;
  const Size stride = call.target_stride / LANES;
  Recurrence<ORDER, WIDTH> found;
  for (Size i = call.rows - 1; i >= 0; --i, weights -= 2 * ORDER + 1) {
    Vector row[WIDTH];
    copy_row<WIDTH>(row, z + i * z_stride);
    found.add_terms(row, weights - ORDER);
    found.push(row);
    if (call.mix)
      mix_row(row, reinterpret_cast<char*>(target + i * stride), call.mix,
              static_cast<const Real*>(call.mix_weights));
    else
      copy_row<WIDTH>(target + i * stride, row);
  }
}

void solve(const Arguments& arguments) {
  const Solve& call = arguments.solve;
  for_constant<MAX_DEGREE + 1>([&](auto i) INLINED {
    constexpr int ORDER = i + 1, FITS = (REGISTERS - 2) / (ORDER + 2);
    constexpr int MOST = std::min(FITS, ORDER <= 2 ? WIDEST_SOLVE : 3);
    const auto run = [&](auto tile, Size column, Size count) INLINED {
      for (; count; --count, column += tile) {
        Vector* z = call.mix ? static_cast<Vector*>(call.workspace)
                             : static_cast<Vector*>(call.target) + column;
        const Size z_stride = call.mix ? tile : call.target_stride / LANES;
        substitute_forward<ORDER, tile>(call, column, z, z_stride);
        substitute_backward<ORDER, tile>(call, column, z, z_stride);
      }
    };
    // Across planes, all the arrays of a mix share the cache, so two lines of each row are best.
    const bool crowded = call.mix && call.width > MOST * LANES;
    const int most = crowded ? std::min(MOST, 128 / BYTES) : MOST;
    if (call.order == ORDER) in_tiles<MOST>(call.width, run, most);
  });
}

}  // namespace
}  // namespace parales
