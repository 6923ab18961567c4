// Sum factorisation over a strip: one element along x, one vector of elements along z, and all
// elements along y. Each row of coefficients is evaluated along z and x once, and shared by the
// elements that it touches; their sums are tested along x and z once, when the row is finished.
// In 2-D there is no x: the strip has one plane, and the velocity no x component.
//
// An element at (a, b, c) reads the coefficients [a + i][b + j][c + l] for i, j, l < WINDOW, where
// neighbouring lanes hold neighbouring c. The last of each window serves the jump on its upper facet.
#pragma once

#include "element.hpp"

namespace parales {
namespace {

NOINLINE void gather(Vector* window, int count, const Real* row, Size step, Size alive) {
  for (int i = 0; i < count; ++i)
    for (int lane = 0; lane < LANES; ++lane)
      window[i][lane] = lane < alive ? row[lane * step + i] : 0;
}

NOINLINE void scatter(const Vector* window, int count, Real* row, Size step, Size alive) {
  for (int i = 0; i < count; ++i)
    for (int lane = 0; lane < LANES && lane < alive; ++lane)
      row[lane * step + i] += window[i][lane];
}

template <int DIMENSION, int DEGREE, int POINTS, bool WITH_FACETS = true>
struct Strip {
  static constexpr bool HAS_X = DIMENSION == 3, FACETS = WITH_FACETS;
  static constexpr int K = DEGREE, Q = POINTS;
  static constexpr int S0 = K + 1, S1 = K + 2, WINDOW = K + 2;  // coefficients on an element
  static constexpr int QX = HAS_X ? Q : 1, X0 = HAS_X ? S0 : 1, PLANES = HAS_X ? WINDOW : 1;
  static constexpr int UX = 0, UY = DIMENSION - 2, UZ = DIMENSION - 1, SCALARS = DIMENSION;
  using Plain = Table<K, Q, Real>;

  const Layer& layer;
  const Plain& x;
  const Table<K, Q, Vector>& z;
  const Size start, lanes_alive;
  const Vector alive;

  Strip(const Layer& layer, Size vector)
      : layer(layer),
        x(*static_cast<const Plain*>(layer.x_table)),
        z(static_cast<const Table<K, Q, Vector>*>(layer.z_tables)[vector]),
        start(vector * LANES * layer.multiplicity),
        lanes_alive(layer.z_elements - vector * LANES),
        alive(z.cfl_weight > 0 ? splat(1) : splat(0)) {}

  INLINE bool contiguous() const { return K == 1 || layer.multiplicity == 1; }

  INLINE Size offset(Size component, Size row) const {
    return component * layer.component_stride + row * layer.row_stride + start;
  }

  INLINE Real* cells(int block, Size row) const {
    return static_cast<Real*>(layer.cells) + offset(block, row);
  }

  // A row of coefficients, evaluated along z; a velocity is taken relative to the mesh.
  // The compiler drops whatever goes unused.
  struct AlongZ {
    Vector value[Q], slope[Q], edge, jump;
  };

  template <int N>
  INLINE void along_z(AlongZ (&planes)[PLANES], Size component, Size row) const {
    const Real* first = static_cast<const Real*>(layer.state) + offset(component, row);
    const Real shift = component < SCALARS ? layer.frame[component] : 0;
    repeat<PLANES, 4>([&](int i) INLINED {
      const Real* at = first + i * layer.plane_stride;
      fetch(at + 2 * layer.row_stride + LANES);
      Vector window[WINDOW];
      if (contiguous()) {
        unroll<WINDOW>([&](int l) INLINED { window[l] = load(at + l); });
      } else {
        Vector gathered[WINDOW];
        gather(gathered, WINDOW, at, layer.multiplicity, lanes_alive);
        unroll<WINDOW>([&](int l) INLINED { window[l] = gathered[l]; });
      }
      const Piece<N> piece([&](int l) INLINED { return window[l]; });
      AlongZ& plane = planes[i];
      repeat<Q>([&](int q) INLINED {
        plane.value[q] = piece.value(z, q, shift);
        plane.slope[q] = piece.slope(z, q);
      });
      plane.edge = piece.edge(z) - shift;
      if constexpr (N == S0) plane.jump = piece.jump(z, window[N]);
    });
  }

  // Adds window[l] to the coefficients l further on than each lane's first.
  template <int N>
  INLINE void add_window(Real* at, const Vector (&window)[N]) const {
    if (!contiguous()) {
      Vector copy[N];
      unroll<N>([&](int l) INLINED { copy[l] = window[l]; });
      return scatter(copy, N, at, layer.multiplicity, lanes_alive);
    }
    add_contiguous(at, window);
  }

  template <int N>
  static INLINE void add_contiguous(Real* at, const Vector (&window)[N]) {
    Vector sums[(N - 2) / LANES + 2] = {};
    for_constant<N>([&](auto l) INLINED {
      constexpr int WHOLE = l / LANES, PART = l % LANES;
      if constexpr (PART == 0) {
        sums[WHOLE] += window[l];
      } else {
        sums[WHOLE] += parales::window<LANES - PART>(Vector{}, window[l]);
        sums[WHOLE + 1] += parales::window<LANES - PART>(window[l], Vector{});
      }
    });
    unroll<(N - 2) / LANES + 2>([&](int v) INLINED { aligned(at + v * LANES) += sums[v]; });
  }

  // Calls finish(i, window) for each plane i, and adds the window to the residual's row.
  template <int COUNT, class Finish>
  INLINE void add_to_planes(Size component, Size row, Finish finish) const {
    Real* first = static_cast<Real*>(layer.residual) + offset(component, row);
    repeat<COUNT, 4>([&](int i) INLINED {
      Vector window[WINDOW] = {};
      fetch(first + i * layer.plane_stride + 2 * layer.row_stride + LANES);
      finish(i, window);
      add_window(first + i * layer.plane_stride, window);
    });
  }

  // Tests the values get(q) at the Gauss points along x against plane i's function.
  template <int N, class Get>
  INLINE Vector test_x(const Real (&basis)[Q][N], int i, Get get) const {
    if constexpr (!HAS_X) return get(0);
    Vector sum = {};
    if (i < N) unroll<QX>([&](int q) INLINED { sum += basis[q][i] * get(q); });
    return sum;
  }

  // Runs Terms::sample, ::element and ::finish along y, over a ring of the rows in use.
  template <class Terms>
  INLINE void march(Terms& terms, Size begin, Size end) const {
    const Size step = layer.multiplicity;
    std::size_t sampled = begin * step, finished = sampled;
    for (Size e = begin; e < end; ++e) {
      const std::size_t first = e * step, done = first + (e + 1 < end ? step : WINDOW);
      for (; sampled < first + WINDOW; ++sampled) terms.sample(sampled, sampled % WINDOW);
      terms.element(static_cast<const Plain*>(layer.y_tables)[e], first % WINDOW);
      for (; finished < done; ++finished) terms.finish(finished, finished % WINDOW);
    }
  }

  // Calls visit(strip, begin, end) to cover a layer. Long strips are cut, so that the next one
  // along z still finds their rows in the cache, and their pages in the TLB.
  template <class Visit>
  static INLINE void cover(const Layer& layer, Visit visit) {
    constexpr Size PATCH_BYTES = 48 * 1024, SHORTEST = 32;
    const Size count = layer.y_elements, bytes = count * layer.row_stride * sizeof(Real);
    const Size wanted = 1 + bytes / PATCH_BYTES, most = (count + SHORTEST - 1) / SHORTEST;
    const Size parts = wanted < most ? wanted : most;
    for (Size part = 0; part < parts; ++part)
      for (Size vector = 0; vector * LANES < layer.z_elements; ++vector)
        visit(Strip(layer, vector), count * part / parts, count * (part + 1) / parts);
  }

  // The rows of one element, which begin at slot `first` of a ring.
  template <class Row>
  struct Rows {
    Row* row[WINDOW];

    INLINE Rows(Row* ring, int first) {
      unroll<WINDOW>([&](int j) INLINED {
        row[j] = ring + (first + j < WINDOW ? first + j : first + j - WINDOW);
      });
    }
    INLINE Row& operator[](int j) const { return *row[j]; }
  };
};

}  // namespace
}  // namespace parales

// The spline through one member of N neighbouring rows or planes, which `i` counts.
#define PIECE(N, member) Piece<N>([&](int i) INLINED { return member; })

// Tests one member of a row, at the Gauss points that `qx` counts, against plane i's function.
#define TEST_X(basis, member) strip.test_x(basis, i, [&](int qx) INLINED { return member; })
