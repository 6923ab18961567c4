// Adds (|u|²/2, q) for each pressure function q, which turns the total pressure into the static.
// Here u is relative to the mesh. Rows are laid out as in momentum.hpp.
#pragma once

#include "strip.hpp"

namespace parales {
namespace {

template <class S>
struct Kinetic {
  static constexpr int Q = S::Q, QX = S::QX, S0 = S::S0, S1 = S::S1;

  struct Line {
    Vector u[3], sum;
  };
  struct Row {
    Line line[QX][Q];
  };
  static_assert(sizeof(Row[S::WINDOW]) <= BYTES * workspace_vectors(S::K, Q, 0));

  const S& strip;
  Row* const ring;

  template <int X, int Z>
  INLINE void sample_component(int component, Size index, Row& row) {
    typename S::AlongZ plane[S::PLANES];
    strip.template along_z<Z>(plane, component, index);
    repeat<Q, 1>([&](int qz) INLINED {
      const auto value = PIECE(X, plane[i].value[qz]);
      repeat<QX>([&](int qx) INLINED {
        row.line[qx][qz].u[component] = value.value(strip.x, qx);
        row.line[qx][qz].sum = Vector{};
      });
    });
  }

  INLINE void sample(Size index, int slot) {
    if constexpr (S::HAS_X) sample_component<S1, S0>(S::UX, index, ring[slot]);
    sample_component<S::X0, S0>(S::UY, index, ring[slot]);
    sample_component<S::X0, S1>(S::UZ, index, ring[slot]);
  }

  INLINE void element(const typename S::Plain& y, int first) {
    const typename S::template Rows<Row> rows(ring, first);
    repeat<QX * Q, 1>([&](int point) INLINED {
      const auto at = [&](int j) INLINED -> Line& { return rows[j].line[point / Q][point % Q]; };
      const auto ux = PIECE(S0, at(i).u[S::UX]), uz = PIECE(S0, at(i).u[S::UZ]);
      const auto uy = PIECE(S1, at(i).u[S::UY]);
      Vector sums[S0] = {};
      repeat<Q>([&](int q) INLINED {
        const Vector u = ux.value(y, q), v = uy.value(y, q), w = uz.value(y, q);
        spread<S0>(sums, y.test0[q], S::HAS_X ? u * u + v * v + w * w : v * v + w * w);
      });
      unroll<S0>([&](int j) INLINED { at(j).sum += Real(0.5) * sums[j]; });
    });
  }

  INLINE void finish(Size index, int slot) {
    strip.template add_to_planes<S::X0>(0, index, [&](int i, Vector* window) INLINED {
      repeat<Q, 1>([&](int qz) INLINED {
        spread<S0>(window, strip.z.test0[qz], TEST_X(strip.x.test0, ring[slot].line[qx][qz].sum));
      });
    });
  }

  static void run(const Arguments& arguments) {
    const Layer& layer = layer_of(arguments);
    S::cover(layer, [&](const S& strip, Size begin, Size end) {
      Kinetic terms{strip, static_cast<Row*>(layer.workspace)};
      strip.march(terms, begin, end);
    });
  }
};

}  // namespace
}  // namespace parales
