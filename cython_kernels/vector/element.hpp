// Splines on one element of one axis: evaluating them, and testing against their basis.
#pragma once

#include "vector.hpp"

namespace parales {
namespace {

// An element and the facet at its upper end, for degree K and Q Gauss points.
// T is a number along x and y, and along z a vector with an element in each lane.
// parales/matrix_free/tables.py fills these, in this order.
template <int K, int Q, class T>
struct Table {
  T value0[Q][K + 1], slope0[Q][K + 1], value1[Q][K + 2];  // S0 and S1 at the Gauss points
  T edge0[K + 1], edge1[K + 2], jump[K + 2];               // and on the facet
  T test0[Q][K + 1], test1[Q][K + 2];                      // times the Gauss weights
  T test_jump[K + 2];                                      // times -penalty
  T scaled0[Q][K + 1];                                     // S0 times √w, for the Gauss weights w
  T skew[Q][Q];  // half the matrix that differentiates √w-scaled values
  T weight[Q], root[Q];
  T penalty;       // the factor of η that does not depend on the flow
  T inverse_size;  // 1/h on the facet
  T cfl_weight;    // about 1/width, for the step limit; zero in a lane past the last element
  T slope1[Q][K + 2], test_slope0[Q][K + 1], test_slope1[Q][K + 2];
  T inverse_width, jump_weight;  // the latter takes the facets' mean squares to Δ² j²

  // For the basis with N functions on an element.
  template <int N>
  INLINE const T* test(int q) const { return N == K + 2 ? test1[q] : test0[q]; }
  template <int N>
  INLINE const T* test_slope(int q) const { return N == K + 2 ? test_slope1[q] : test_slope0[q]; }
};

// Spares a long loop the broadcasts.
template <int K, int Q>
INLINE Table<K, Q, Vector> in_every_lane(const Table<K, Q, Real>& table) {
  Table<K, Q, Vector> wide;
  for (std::size_t i = 0; i < sizeof table / sizeof(Real); ++i)
    reinterpret_cast<Vector*>(&wide)[i] = splat(reinterpret_cast<const Real*>(&table)[i]);
  return wide;
}

// The N coefficients that are alive on an element. The basis sums to one, so working with
// differences from the first saves a product at every point.
template <int N>
struct Piece {
  Vector coefficient[N], difference[N];

  template <class Get>
  INLINE explicit Piece(Get get) {
    unroll<N>([&](int i) INLINED {
      coefficient[i] = get(i);
      difference[i] = coefficient[i] - coefficient[0];
    });
  }

  template <class T>
  INLINE Vector plus_differences(Vector sum, const T* basis) const {
    unroll<N - 1>([&](int i) INLINED { sum += basis[i + 1] * difference[i + 1]; });
    return sum;
  }

  // The value at Gauss point q, less `shift`. N = K + 1 functions are in S0, and K + 2 in S1.
  template <int K, int Q, class T>
  INLINE Vector value(const Table<K, Q, T>& table, int q, Real shift = 0) const {
    return plus_differences(coefficient[0] - shift, N == K + 2 ? table.value1[q] : table.value0[q]);
  }

  // The value times the root of the Gauss weight.
  template <int K, int Q, class T>
  INLINE Vector scaled_value(const Table<K, Q, T>& table, int q) const {
    Vector sum = {};
    unroll<N>([&](int i) INLINED { sum += table.scaled0[q][i] * coefficient[i]; });
    return sum;
  }

  template <int K, int Q, class T>
  INLINE Vector slope(const Table<K, Q, T>& table, int q) const {
    return plus_differences(Vector{}, N == K + 2 ? table.slope1[q] : table.slope0[K == 1 ? 0 : q]);
  }

  // The value on the upper facet, where the first function is zero.
  template <int K, int Q, class T>
  INLINE Vector edge(const Table<K, Q, T>& table) const {
    if constexpr (N <= 2) return coefficient[N - 1];
    const T* basis = N == K + 2 ? table.edge1 : table.edge0;
    Vector sum = {};
    unroll<N - 1>([&](int i) INLINED { sum += basis[i + 1] * coefficient[i + 1]; });
    return sum;
  }

  // The jump across the upper facet, which takes one more coefficient.
  template <int K, int Q, class T>
  INLINE Vector jump(const Table<K, Q, T>& table, Vector next) const {
    return plus_differences(table.jump[N] * (next - coefficient[0]), table.jump);
  }
};

// Adds `amount` times each of N basis functions to their sums.
template <int N, class T>
INLINE void spread(Vector* sums, const T* basis, Vector amount) {
  unroll<N>([&](int i) INLINED { sums[i] += basis[i] * amount; });
}

// The cell-Reynolds limiter of η, min(|u| h/ν, 1), from |u|². It is 1 in nearly all of a turbulent
// flow, and then needs no square root.
struct ReynoldsLimiter {
  Vector threshold;  // (ν/h)², and zero in idle lanes

  template <class T>
  INLINE ReynoldsLimiter(Real diffusivity, T inverse_size, Vector alive) {
    const Vector slow = diffusivity * inverse_size * alive;
    threshold = slow * slow;
  }

  template <int N>
  INLINE void apply(Vector (&eta)[N], const Vector (&square)[N]) const {
    Vector least = square[0];
    unroll<N - 1>([&](int q) INLINED { least = smaller(least, square[q + 1]); });
    if (__builtin_expect(!any_below(least, threshold), 1)) return;
    const Vector scale = 1 / threshold;
    repeat<N>([&](int q) INLINED {
      eta[q] = square[q] < threshold ? eta[q] * root(square[q] * scale) : eta[q];
    });
  }
};

}  // namespace
}  // namespace parales
