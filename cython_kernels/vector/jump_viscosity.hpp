// The jump viscosity of parales/terms/jump_viscosity.py in 3-D, at full continuity, in two passes:
//     FacetJumps     the mean of |h^(α+1) [[∂ₙ^(α+1) u]]|² on each element's upper facets
//     EddyViscosity  ν_t = max(C √(Σ_a Δ_a² j_a²) - ν, 0) for each element
// degree_one.hpp then adds its stress.
// Layer::cells holds four blocks, laid out as the state: ν_t, and the means on the facets normal
// to x, y and z. Element e's lower facet is at index e along that axis, and its upper one at e + 1.
#pragma once

#include "strip.hpp"

namespace parales {
namespace {

template <class S>
struct FacetJumps {
  static constexpr int Q = S::Q, S0 = S::S0, S1 = S::S1;

  // One row of coefficients along y: the jumps of uy and of the other tangential component at the
  // points of the facets normal to x and z; and ux and uz at the Gauss points [x][z].
  struct Row {
    Vector x_uy[Q], x_uz[Q], z_uy[Q], z_ux[Q], ux[Q][Q], uz[Q][Q];
  };
  static_assert(sizeof(Row[S::WINDOW]) <= BYTES * workspace_vectors(S::K, Q, 0));

  const S& strip;
  Row* const ring;
  Size index;  // of the next element

  INLINE void sample(Size at, int slot) {
    const auto& x = strip.x;
    Row& __restrict row = ring[slot];
    typename S::AlongZ plane[S::PLANES];
    strip.template along_z<S0>(plane, S::UX, at);
    repeat<Q>([&](int q) INLINED {
      row.z_ux[q] = PIECE(S1, plane[i].jump).value(x, q);
      const auto value = PIECE(S1, plane[i].value[q]);
      repeat<Q>([&](int qx) INLINED { row.ux[qx][q] = value.value(x, qx); });
    });
    strip.template along_z<S0>(plane, S::UY, at);
    repeat<Q>([&](int q) INLINED {
      row.z_uy[q] = PIECE(S0, plane[i].jump).value(x, q);
      row.x_uy[q] = PIECE(S0, plane[i].value[q]).jump(x, plane[S0].value[q]);
    });
    strip.template along_z<S1>(plane, S::UZ, at);
    repeat<Q>([&](int q) INLINED {
      const auto value = PIECE(S0, plane[i].value[q]);
      row.x_uz[q] = value.jump(x, plane[S0].value[q]);
      repeat<Q>([&](int qx) INLINED { row.uz[qx][q] = value.value(x, qx); });
    });
  }

  INLINE void element(const typename S::Plain& y, int first) {
    const typename S::template Rows<Row> rows(ring, first);
    const auto& x = strip.x;
    const auto& z = strip.z;
    const auto along_y = [&](const auto& uy, const auto& other) INLINED {
      Vector sum = {};
      repeat<Q>([&](int q) INLINED {
        const Vector a = uy.value(y, q), b = other.value(y, q);
        sum += y.weight[q] * (a * a + b * b);
      });
      return sum;
    };
    Vector on_x = {}, on_y = {}, on_z = {};
    repeat<Q>([&](int q) INLINED {
      on_x += z.weight[q] * along_y(PIECE(S1, rows[i].x_uy[q]), PIECE(S0, rows[i].x_uz[q]));
      on_z += x.weight[q] * along_y(PIECE(S1, rows[i].z_uy[q]), PIECE(S0, rows[i].z_ux[q]));
      Vector line = {};
      repeat<Q>([&](int qx) INLINED {
        const Vector a = PIECE(S0, rows[i].ux[qx][q]).jump(y, rows[S0].ux[qx][q]);
        const Vector b = PIECE(S0, rows[i].uz[qx][q]).jump(y, rows[S0].uz[qx][q]);
        line += x.weight[qx] * (a * a + b * b);
      });
      on_y += z.weight[q] * line;
    });
    const Layer& layer = strip.layer;
    aligned(strip.cells(1, index) + layer.plane_stride) = y.inverse_width * z.inverse_width * on_x;
    aligned(strip.cells(2, index + 1)) = x.inverse_width * z.inverse_width * on_y;
    *reinterpret_cast<Unaligned*>(strip.cells(3, index) + 1) =
        x.inverse_width * y.inverse_width * on_z;
    ++index;
  }

  INLINE void finish(Size, int) {}

  static void run(const Arguments& arguments) {
    const Layer& layer = layer_of(arguments);
    S::cover(layer, [&](const S& strip, Size begin, Size end) {
      FacetJumps terms{strip, static_cast<Row*>(layer.workspace), begin};
      strip.march(terms, begin, end);
    });
  }
};

// With r = ν_t Σ 1/Δ_a², it also raises measures[0] to the largest r, and adds the sums of r² and r³
// to the next two.
template <class S>
struct EddyViscosity {
  static void run(const Arguments& arguments) {
    const Layer& layer = layer_of(arguments);
    const Real constant = layer.factor, viscosity = layer.diffusivities[0];
    S::cover(layer, [&](const S& strip, Size begin, Size end) {
      const auto square = [](auto number) INLINED { return number * number; };
      const Vector across = square(strip.x.inverse_width) + square(strip.z.inverse_width);
      const auto* y = static_cast<const typename S::Plain*>(layer.y_tables);
      const auto rate = [&](Size row) INLINED {
        return aligned(strip.cells(0, row)) * (across + square(y[row].inverse_width));
      };
      Vector fastest = {}, squares = {}, cubes = {};
      for (Size row = begin; row < end; ++row) {
        const auto both = [&](int block, Size step) INLINED {
          return load(strip.cells(block, row)) + load(strip.cells(block, row) + step);
        };
        const Vector sum = strip.x.jump_weight * both(1, layer.plane_stride) +
                           y[row].jump_weight * both(2, layer.row_stride) +
                           strip.z.jump_weight * both(3, 1);
        aligned(strip.cells(0, row)) = larger(constant * root(sum) - viscosity, Vector{});
        fastest = larger(rate(row), fastest);
      }
      double peak = 0;
      raise_to_largest(peak, fastest);
      if (!(peak > 0)) return;
      for (Size row = begin; row < end; ++row) {
        const Vector share = rate(row) * Real(1 / peak);  // single precision could underflow
        squares += share * share, cubes += share * share * share;
      }
      raise_to_largest(layer.measures[0], fastest);
      layer.measures[1] += total(squares) * peak * peak;
      layer.measures[2] += total(cubes) * peak * peak * peak;
    });
  }
};

}  // namespace
}  // namespace parales
