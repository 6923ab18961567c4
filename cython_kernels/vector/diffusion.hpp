// One plane of a Laplacian, [row][column], given that plane's products along the first axis:
//
//     target = scale (My Mz stiff + My Kz mass + Ky Mz mass)
//
// M and K are the 1-D mass and stiffness matrices, banded as `Diffusion` in calls.hpp lays out.
// The kernel goes down the rows, a vector of columns at a time. It takes the products along z by
// shifted loads, and keeps those of the rows within reach in registers for the products along y.
#pragma once

#include "vector.hpp"

namespace parales {
namespace {

template <int Y_REACH, int Z_REACH>
struct Laplacian {
  static constexpr int Y = 2 * Y_REACH + 1, Z = 2 * Z_REACH + 1, AHEAD = 8;
  // Unrolling by a whole turn of the rows in registers spares moving them. It pays at low degree.
  static constexpr int UNROLLED = Y <= 5 && Z <= 5 ? Y : 1;

  template <bool MEASURE>
  static INLINE void column(const Diffusion& call, Size first) {
    const Size width = call.width;
    const Real *mass = static_cast<const Real*>(call.mass) + first - Z_REACH,
               *stiff = static_cast<const Real*>(call.stiff) + first - Z_REACH,
               *y = static_cast<const Real*>(call.y_bands),
               *z = static_cast<const Real*>(call.z_bands) + first;
    Real* target = static_cast<Real*>(call.target) + first;
    const Real scale = call.scale;
    Vector z_mass[Z], z_stiff[Z];
    unroll<Z>([&](int d) INLINED {
      z_mass[d] = load(z + d * width), z_stiff[d] = load(z + (Z + d) * width);
    });

    // For the rows within reach: Mz mass, which Ky takes, and Mz stiff + Kz mass, which My takes.
    Vector for_stiff[Y] = {}, for_mass[Y] = {}, square = {}, gradient = {};
    const auto take_row = [&](bool exists) INLINED {
      unroll<Y - 1>([&](int j) INLINED {
        for_stiff[j] = for_stiff[j + 1], for_mass[j] = for_mass[j + 1];
      });
      Vector plain = {}, curved = {};
      if (exists) {
        unroll<Z>([&](int d) INLINED {
          const Vector value = load(mass + d);
          plain += z_mass[d] * value, curved += z_stiff[d] * value;
          curved += z_mass[d] * load(stiff + d);
        });
        mass += width, stiff += width;
      }
      for_stiff[Y - 1] = plain, for_mass[Y - 1] = curved;
    };
    const auto give_row = [&]() INLINED {
      Vector sum = {}, weighted = {};
      unroll<Y>([&](int j) INLINED {
        sum += y[2 * j + 1] * for_stiff[j], sum += y[2 * j] * for_mass[j];
        if constexpr (MEASURE) weighted += y[2 * j] * for_stiff[j];
      });
      fetch(target + AHEAD * width);
      aligned(target) = scale * sum;
      if constexpr (MEASURE) {
        const Size at = target - static_cast<Real*>(call.target);
        const Vector value = load(static_cast<const Real*>(call.values) + at);
        square += value * weighted, gradient += value * sum;
      }
      target += width, y += 2 * Y;
    };

    Size row = -Y_REACH;
    for (; row < 0; ++row) take_row(row + Y_REACH < call.rows);
    if constexpr (UNROLLED > 1 && !MEASURE)
      for (; row + UNROLLED + Y_REACH <= call.rows; row += UNROLLED)
        unroll<UNROLLED>([&](int) INLINED { take_row(true), give_row(); });
    for (; row < call.rows; ++row) take_row(row + Y_REACH < call.rows), give_row();
    if constexpr (MEASURE) call.sums[0] += total(square), call.sums[1] += total(gradient);
  }

  static void run(const Arguments& arguments) {
    const Diffusion call = arguments.diffusion;
    for (Size first = 0; first < call.width; first += LANES)
      call.values ? column<true>(call, first) : column<false>(call, first);
  }
};

// Each axis has the bandwidth of S0 or of S1, and at most one has that of S1.
Kernel diffusion(int y_reach, int z_reach) {
  Kernel found = nullptr;
  for_constant<3 * MAX_DEGREE>([&](auto i) {
    constexpr int Y = 1 + i / 3 + (i % 3 == 1), Z = 1 + i / 3 + (i % 3 == 2);
    if (y_reach == Y && z_reach == Z) found = Laplacian<Y, Z>::run;
  });
  return found;
}

}  // namespace
}  // namespace parales
