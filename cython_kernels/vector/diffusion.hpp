// One plane of a Laplacian, [row][column]:
//
//     target = load + scale (Kx My Mz + Mx Ky Mz + Mx My Kz) source
//
// M and K are the 1-D mass and stiffness matrices, banded as `Diffusion` in calls.hpp lays out.
// The kernel reads the source's planes once, in the order of memory. It takes the products along z
// by shifting lanes, and keeps those of the rows within reach in a ring for the products along y.
#pragma once

#include "vector.hpp"

namespace parales {
namespace {

// Two products of a plane: the one that holds no K yet, and the sum of those that hold one.
struct Products {
  Vector plain, curved;
};

// X_TAPS is call.planes, or zero if that is not known until run time.
template <int X_TAPS, int Y_REACH, int Z_REACH>
struct Laplacian {
  static constexpr int Y = 2 * Y_REACH + 1, Z = 2 * Z_REACH + 1;
  static constexpr int SIDE = (Z_REACH + LANES - 1) / LANES;  // vectors within reach along z

  // The products along x of a run of vectors, which moves on by one at each call of `next`.
  struct Run {
    const Real *source, *x;
    const Size planes, plane_stride;
    Vector x_weights[X_TAPS ? 2 * X_TAPS : 1];
    Products held[2 * SIDE + 1] = {};

    INLINE Run(const Diffusion& call)
        : source(static_cast<const Real*>(call.source)),
          x(static_cast<const Real*>(call.x_bands)),
          planes(call.planes),
          plane_stride(call.rows * call.width) {
      unroll<2 * X_TAPS>([&](int i) INLINED { x_weights[i] = splat(x[i]); });
      unroll<SIDE>([&](int) INLINED { advance(); });
    }

    INLINE void advance() {
      unroll<2 * SIDE>([&](int i) INLINED { held[i] = held[i + 1]; });
      Products sum = {};
      const auto add = [&](Size i, auto* weights) INLINED {
        const Vector value = settled(load(source + i * plane_stride));
        fetch_ahead(source + i * plane_stride);
        sum.plain += weights[2 * i] * value, sum.curved += weights[2 * i + 1] * value;
      };
      if constexpr (X_TAPS > 0)
        unroll<X_TAPS>([&](int i) INLINED { add(i, x_weights); });
      else
        for (Size i = 0; i < planes; ++i) add(i, x);
      held[2 * SIDE] = sum, source += LANES;
    }

    // `bands` is [diagonal][M, K], for the next vector's columns.
    INLINE Products next(const Vector* bands) {
      advance();
      Vector plain = {}, curved = {}, across = {};
      for_constant<Z>([&](auto d) INLINED {
        constexpr int FROM = SIDE * LANES + d - Z_REACH, LOW = FROM / LANES, PART = FROM % LANES;
        Products at = held[LOW];
        if constexpr (PART > 0)
          at = {window<PART>(at.plain, held[LOW + 1].plain),
                window<PART>(at.curved, held[LOW + 1].curved)};
        const Vector mass = settled(bands[2 * d]);
        plain += mass * at.plain, across += mass * at.curved, curved += bands[2 * d + 1] * at.plain;
      });
      return {plain, curved + across};
    }
  };

  template <bool MEASURE>
  static NOINLINE void plane(const Diffusion call) {
    const Size vectors = call.width / LANES;
    const Vector* const z = static_cast<const Vector*>(call.z_bands);
    const Vector *loads = static_cast<const Vector*>(call.load),
                 *values = static_cast<const Vector*>(call.values);
    Vector* target = static_cast<Vector*>(call.target);
    const Real* y = static_cast<const Real*>(call.y_bands);
    const Real scale = call.scale;
    Run run(call);

    Products* ring[Y - 1];  // the oldest row first
    Products* first = static_cast<Products*>(call.workspace);
    unroll<Y - 1>([&](int j) INLINED { ring[j] = first + j * vectors; });
    for (Size row = -Y_REACH; row < Y_REACH; ++row)
      for (Size v = 0; v < vectors; ++v)
        *first++ = row >= 0 && row < call.rows ? run.next(z + 2 * Z * v) : Products{};

    Vector square = {}, gradient = {};
    for (Size row = 0, at = 0; row < call.rows; ++row, y += 2 * Y) {
      Vector y_weights[2 * Y];
      unroll<2 * Y>([&](int j) INLINED { y_weights[j] = splat(y[j]); });
      const bool more = row + Y_REACH < call.rows;
      for (Size v = 0; v < vectors; ++v, ++at) {
        const Products newest = __builtin_expect(more, 1) ? run.next(z + 2 * Z * v) : Products{};
        Vector along = {}, across = {}, weighted = {};
        unroll<Y>([&](int j) INLINED {
          const Products& own = j < Y - 1 ? ring[j][v] : newest;
          along += y_weights[2 * j + 1] * own.plain, across += y_weights[2 * j] * own.curved;
          if constexpr (MEASURE) weighted += y_weights[2 * j] * own.plain;
        });
        ring[0][v] = newest;
        fetch_ahead(target + at);
        const Vector sum = along + across;
        target[at] = loads ? loads[at] + scale * sum : scale * sum;
        if (MEASURE && values) square += values[at] * weighted, gradient += values[at] * sum;
      }
      Products* const reused = ring[0];
      unroll<Y - 2>([&](int j) INLINED { ring[j] = ring[j + 1]; });
      ring[Y - 2] = reused;
    }
    if (MEASURE && values) call.sums[0] += total(square), call.sums[1] += total(gradient);
  }

  static void run(const Arguments& arguments) {
    const Diffusion& call = arguments.diffusion;
    constexpr bool ONCE = Y_REACH + Z_REACH > 3;  // only degree 1 gains enough to be compiled twice
    call.values ? plane<true>(call) : plane<ONCE>(call);
  }
};

// Each axis has the bandwidth of S0 or of S1, and at most one has that of S1.
Kernel diffusion(int planes, int y_reach, int z_reach) {
  Kernel found = nullptr;
  for_constant<3 * MAX_DEGREE>([&](auto i) {
    constexpr int Y = 1 + i / 3 + (i % 3 == 1), Z = 1 + i / 3 + (i % 3 == 2);
    if (y_reach != Y || z_reach != Z) return;
    found = Laplacian<0, Y, Z>::run;
    if constexpr (i < 3) {  // the velocity at degree 1
      constexpr int X_TAPS = i ? 3 : 5;
      if (planes == X_TAPS) found = Laplacian<X_TAPS, Y, Z>::run;
    }
  });
  return found;
}

}  // namespace
}  // namespace parales
