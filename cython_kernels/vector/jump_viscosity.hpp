// The jump viscosity of parales/terms/jump_viscosity.py in 3-D, at full continuity, in three passes:
//     FacetJumps     the mean of |h^(α+1) [[∂ₙ^(α+1) u]]|² on each element's upper facets
//     EddyViscosity  ν_t = max(C √(Σ_a Δ_a² j_a²) - ν, 0) for each element
//     EddyStress     adds -(2ν_t ∇ˢu, ∇ˢv)
// Layer::cells holds four blocks, laid out as the state: ν_t, and the means on the facets normal
// to x, y and z. Element e's lower facet is at index e along that axis, and its upper one at e + 1.
#pragma once

#include "strip.hpp"

namespace parales {
namespace {

template <class S>
INLINE Real* cells_of(const S& strip, int block, Size row) {
  return static_cast<Real*>(strip.layer.cells) + strip.offset(block, row);
}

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
    aligned(cells_of(strip, 1, index) + layer.plane_stride) = y.inverse_width * z.inverse_width * on_x;
    aligned(cells_of(strip, 2, index + 1)) = x.inverse_width * z.inverse_width * on_y;
    *reinterpret_cast<Unaligned*>(cells_of(strip, 3, index) + 1) =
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

// Also raises measures[1] to the largest ν_t Σ 1/Δ_a².
template <class S>
struct EddyViscosity {
  static void run(const Arguments& arguments) {
    const Layer& layer = layer_of(arguments);
    const Real constant = layer.factor, viscosity = layer.diffusivities[0];
    S::cover(layer, [&](const S& strip, Size begin, Size end) {
      const auto square = [](auto number) INLINED { return number * number; };
      const Vector across = square(strip.x.inverse_width) + square(strip.z.inverse_width);
      Vector fastest = {};
      for (Size row = begin; row < end; ++row) {
        const auto& y = static_cast<const typename S::Plain*>(layer.y_tables)[row];
        const auto both = [&](int block, Size step) INLINED {
          return load(cells_of(strip, block, row)) + load(cells_of(strip, block, row) + step);
        };
        const Vector sum = strip.x.jump_weight * both(1, layer.plane_stride) +
                           y.jump_weight * both(2, layer.row_stride) + strip.z.jump_weight * both(3, 1);
        const Vector eddy = larger(constant * root(sum) - viscosity, Vector{});
        aligned(cells_of(strip, 0, row)) = eddy;
        fastest = larger(eddy * (across + square(y.inverse_width)), fastest);
      }
      raise_to_largest(layer.measures[1], fastest);
    });
  }
};

// The stress is multiplied by Layer::factor. Its work is added to measures[0], if there are any.
template <class S>
struct EddyStress {
  static constexpr int K = S::K, Q = S::Q, S0 = S::S0, S1 = S::S1;

  // One component in one row of coefficients along y, at a Gauss point in x and z: its value and
  // its derivatives along those. The sums are to be tested against the same of the basis.
  struct Jet {
    Vector value, dx, dz;
  };
  struct Line {
    Jet u[3], sum[3];
  };
  struct Row {
    Line line[Q][Q];
  };
  static_assert(sizeof(Row[S::WINDOW]) <= BYTES * workspace_vectors(K, Q, 0));

  const S& strip;
  Row* const ring;
  Size index;  // of the next element
  Vector work = {};

  template <int C>
  static INLINE void sample_component(const S& strip, Size at, Row& row) {
    constexpr int X = C == 0 ? S1 : S0;
    typename S::AlongZ plane[S::PLANES];
    strip.template along_z<(C == 2 ? S1 : S0)>(plane, C, at);
    repeat<Q>([&](int qz) INLINED {
      const auto value = PIECE(X, plane[i].value[qz]), dz = PIECE(X, plane[i].slope[qz]);
      repeat<Q>([&](int qx) INLINED {
        Line& line = row.line[qx][qz];
        line.u[C] = Jet{value.value(strip.x, qx), value.slope(strip.x, qx), dz.value(strip.x, qx)};
        line.sum[C] = Jet{Vector{}, Vector{}, Vector{}};
      });
    });
  }

  static NOINLINE void sample_row(const S& __restrict strip, Size at, Row& __restrict row) {
    for_constant<3>([&](auto c) INLINED { sample_component<c>(strip, at, row); });
  }

  INLINE void sample(Size at, int slot) { sample_row(strip, at, ring[slot]); }

  // The stress on a line of Gauss points along y. Returns the integral of its work.
  template <class At>
  static INLINE Vector along_line(At at, const typename S::Plain& y, Vector viscosity) {
    Vector stress[3][3][Q], work = {};
    repeat<Q>([&](int q) INLINED {
      Vector g[3][3];
      for_constant<3>([&](auto c) INLINED {
        constexpr int N = c == 1 ? S1 : S0;
        g[c][0] = PIECE(N, at(i).u[c].dx).value(y, q);
        g[c][1] = PIECE(N, at(i).u[c].value).slope(y, q);
        g[c][2] = PIECE(N, at(i).u[c].dz).value(y, q);
      });
      Vector power = {};
      unroll<3>([&](int a) INLINED {
        unroll<3>([&](int b) INLINED {
          if (b < a) return;
          const Vector strain = a == b ? g[a][a] : g[a][b] + g[b][a];
          stress[a][b][q] = stress[b][a][q] = (a == b ? viscosity + viscosity : viscosity) * strain;
          power += stress[a][b][q] * strain;
        });
      });
      work += y.weight[q] * power;
    });
    for_constant<3>([&](auto c) INLINED {
      constexpr int N = c == 1 ? S1 : S0;
      unroll<N>([&](int j) INLINED {
        Jet sum = at(j).sum[c];
        unroll<Q>([&](int q) INLINED {
          sum.dx += y.template test<N>(q)[j] * stress[c][0][q];
          sum.value += y.template test_slope<N>(q)[j] * stress[c][1][q];
          sum.dz += y.template test<N>(q)[j] * stress[c][2][q];
        });
        at(j).sum[c] = sum;
      });
    });
    return work;
  }

  static NOINLINE Vector element_of(const S& __restrict strip, const typename S::Plain& __restrict y,
                                    Row* __restrict ring, int first, Vector viscosity) {
    const typename S::template Rows<Row> rows(ring, first);
    Vector work = {};
    repeat<Q * Q, 1>([&](int point) INLINED {
      const int qx = point / Q, qz = point % Q;
      const auto at = [&](int j) INLINED -> Line& { return rows[j].line[qx][qz]; };
      work += strip.x.weight[qx] * strip.z.weight[qz] * along_line(at, y, viscosity);
    });
    return work;
  }

  INLINE void element(const typename S::Plain& y, int first) {
    const Vector viscosity = load(cells_of(strip, 0, index++));
    if (any_below(Vector{}, viscosity))
      work -= element_of(strip, y, ring, first, Real(-strip.layer.factor) * viscosity);
  }

  static NOINLINE void finish_row(const S& __restrict strip, Size at, const Row& __restrict row) {
    const auto& x = strip.x;
    const auto& z = strip.z;
    for_constant<3>([&](auto c) INLINED {
      constexpr int X = c == 0 ? S1 : S0, Z = c == 2 ? S1 : S0;
      strip.template add_to_planes<X>(c, at, [&](int i, Vector* window) INLINED {
        repeat<Q>([&](int qz) INLINED {
          Vector plain = {}, dz = {};
          unroll<Q>([&](int qx) INLINED {
            const Jet& sum = row.line[qx][qz].sum[c];
            plain += x.template test<X>(qx)[i] * sum.value;
            plain += x.template test_slope<X>(qx)[i] * sum.dx;
            dz += x.template test<X>(qx)[i] * sum.dz;
          });
          spread<Z>(window, z.template test<Z>(qz), plain);
          spread<Z>(window, z.template test_slope<Z>(qz), dz);
        });
      });
    });
  }

  INLINE void finish(Size at, int slot) { finish_row(strip, at, ring[slot]); }

  static void run(const Arguments& arguments) {
    const Layer& layer = layer_of(arguments);
    S::cover(layer, [&](const S& strip, Size begin, Size end) {
      EddyStress terms{strip, static_cast<Row*>(layer.workspace), begin};
      strip.march(terms, begin, end);
      if (layer.measures) layer.measures[0] += total(terms.work);
    });
  }
};

}  // namespace
}  // namespace parales
