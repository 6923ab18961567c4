// One substitution of a banded solve, down the columns of an array of [row][column]:
//
//     x[i] = weights[i][order] b[i] + Σ_{j < order} weights[i][j] x[i - order + j]
//
// A negative stride runs upwards. In the plain form, x takes the place of b in `values`.
// With a source, b[i] = Σ_d taps[i][d] source[s + d], where s is i + first, moved as little as
// keeps all the taps within the rows; its own weight is taken to be in the taps.
// With a target, x is subtracted from that, and `values` is left as it was.
#pragma once

#include <algorithm>

#include "calls.hpp"
#include "combine.hpp"

namespace parales {
namespace {

enum class Form { PLAIN, FROM_SOURCE, TO_TARGET };

template <int ORDER, int WIDTH, Form FORM>
NOINLINE void sweep_tiles(const Sweep call, Size first, Size tiles) {
  for (Size at = first * LANES; tiles; --tiles, at += WIDTH * LANES) {
    const Real* weights = static_cast<const Real*>(call.weights);
    const Real* taps = static_cast<const Real*>(call.taps);
    Vector last[ORDER][WIDTH] = {};  // the newest row comes last
    for (Size i = 0; i < call.rows; ++i, weights += ORDER + 1) {
      Real* row = static_cast<Real*>(call.values) + i * call.stride + at;
      Vector loads[WIDTH];
      if constexpr (FORM == Form::FROM_SOURCE) {
        const Size start = std::clamp<Size>(i + call.first, 0, call.rows - call.count);
        auto* source = static_cast<const Real*>(call.source) + start * call.source_stride + at;
        unroll<WIDTH>([&](int v) INLINED { loads[v] = settled(*taps * load(source + v * LANES)); });
        for (Size left = call.count; ++taps, --left;) {
          source += call.source_stride;
          unroll<WIDTH>([&](int v) INLINED { loads[v] += *taps * load(source + v * LANES); });
        }
      }
      Vector own[ORDER + 1];
      unroll<ORDER + 1>([&](int j) INLINED { own[j] = splat(weights[j]); });
      unroll<WIDTH>([&](int v) INLINED {
        Vector sum;
        if constexpr (FORM == Form::FROM_SOURCE)
          sum = loads[v];
        else
          sum = settled(own[ORDER] * aligned(row + v * LANES));
        unroll<ORDER>([&](int j) INLINED { sum += own[j] * last[j][v]; });
        unroll<ORDER - 1>([&](int j) INLINED { last[j][v] = last[j + 1][v]; });
        last[ORDER - 1][v] = sum;
        if constexpr (FORM == Form::TO_TARGET)
          aligned(static_cast<Real*>(call.target) + i * call.target_stride + at + v * LANES) -= sum;
        else
          aligned(row + v * LANES) = sum;
      });
    }
  }
}

template <Form FORM>
void sweep_in(const Sweep& call) {
  for_constant<MAX_DEGREE + 1>([&](auto i) INLINED {
    constexpr int ORDER = i + 1, ROWS_IN_REGISTERS = ORDER + (FORM == Form::FROM_SOURCE);
    constexpr int FITS = (REGISTERS - ORDER - 2) / ROWS_IN_REGISTERS;
    constexpr int MOST = std::min(FITS, FORM == Form::PLAIN ? 9 : 4);
    if (call.order != ORDER) return;
    in_tiles<MOST>(call.width, [&](auto tile, Size first, Size count) INLINED {
      sweep_tiles<ORDER, tile, FORM>(call, first, count);
    });
  });
}

void sweep(const Arguments& arguments) {
  const Sweep& call = arguments.sweep;
  if (call.source) return sweep_in<Form::FROM_SOURCE>(call);
  if (call.target) return sweep_in<Form::TO_TARGET>(call);
  sweep_in<Form::PLAIN>(call);
}

}  // namespace
}  // namespace parales
