// A scalar θ carried by the velocity: adds ½ (θ, u·∇w) - ½ (u·∇θ, w) - J(u; θ, w).
// Values and sums inside an element are scaled by √w, for the Gauss weights w, which makes advection
// an antisymmetric matrix between the points of each line. Rows are laid out as in momentum.hpp.
#pragma once

#include "momentum.hpp"

namespace parales {
namespace {

template <class S>
struct Transport {
  static constexpr int Q = S::Q, QX = S::QX, S0 = S::S0, X0 = S::X0;
  static constexpr int WINDOW = S::WINDOW, PLANES = S::PLANES;
  static constexpr bool HAS_X = S::HAS_X;

  struct Line {
    Vector value, sum;
  };
  struct Facet {
    Vector jump, sum;
  };
  struct Row {
    Line line[QX][Q];
    Facet x_facet[Q], z_facet[QX];
  };
  using Rows = typename S::template Rows<Row>;
  using AtPoints = Vector[QX][Q][Q];  // [x][z][y]

  static NOINLINE void sample(const S& __restrict strip, Size scalar, Size index,
                              Row& __restrict row) {
    const auto& x = strip.x;
    typename S::AlongZ plane[PLANES];
    strip.template along_z<S0>(plane, S::SCALARS + scalar, index);
    repeat<Q>([&](int qz) INLINED {
      const Vector root = strip.z.root[qz];
      const auto value = PIECE(X0, root * plane[i].value[qz]);
      repeat<QX>([&](int qx) INLINED {
        row.line[qx][qz].value = HAS_X ? value.scaled_value(x, qx) : value.coefficient[0];
        row.line[qx][qz].sum = Vector{};
      });
      if constexpr (HAS_X && S::FACETS) {
        row.x_facet[qz].jump = value.jump(x, root * plane[S0].value[qz]);
        row.x_facet[qz].sum = Vector{};
      }
    });
    const auto jump = PIECE(X0, plane[i].jump);
    repeat<QX * S::FACETS>([&](int qx) INLINED {
      row.z_facet[qx].jump = jump.value(x, qx);
      row.z_facet[qx].sum = Vector{};
    });
  }

  // Advection along one line of Gauss points. They determine θ on the element, so the skew form
  // is an exchange between each pair of them, and needs no slopes.
  template <class Axis, class Value, class Speed>
  static INLINE void exchange(const Axis& axis, Vector (&rate)[Q], Value value, Speed speed) {
    repeat<Q, 4>([&](int a) INLINED {
      repeat<Q, 4>([&](int b) INLINED {
        if (b <= a) return;
        const Vector flow = speed(a) * axis.skew[a][b] - speed(b) * axis.skew[b][a];
        rate[a] -= flow * value(b), rate[b] += flow * value(a);
      });
    });
  }

  // Finds θ at the points, and its rate from advection along x.
  static INLINE void along_x(const S& strip, const typename S::Plain& y, const Rows& rows,
                             const Points<S>& flow, AtPoints& theta, AtPoints& rates) {
    repeat<Q>([&](int qz) INLINED {
      repeat<Q, 4>([&](int q) INLINED {
        Vector value[QX], rate[Q] = {};
        repeat<QX, 4>([&](int qx) INLINED {
          theta[qx][qz][q] = value[qx] = PIECE(S0, rows[i].line[qx][qz].value).scaled_value(y, q);
        });
        if constexpr (HAS_X)
          exchange(
              strip.x, rate, [&](int qx) INLINED { return value[qx]; },
              [&](int qx) INLINED { return flow.line[qx][qz].ux[q]; });
        repeat<QX, 4>([&](int qx) INLINED { rates[qx][qz][q] = rate[qx]; });
      });
    });
  }

  static INLINE void along_z(const S& strip, const typename Points<S>::Line (&flow)[Q],
                             const Vector (&theta)[Q][Q], Vector (&rates)[Q][Q]) {
    repeat<Q, 4>([&](int q) INLINED {
      Vector rate[Q];
      repeat<Q, 4>([&](int qz) INLINED { rate[qz] = rates[qz][q]; });
      exchange(
          strip.z, rate, [&](int qz) INLINED { return theta[qz][q]; },
          [&](int qz) INLINED { return flow[qz].uz[q]; });
      repeat<Q, 4>([&](int qz) INLINED { rates[qz][q] = rate[qz]; });
    });
  }

  // Finishes and tests a line of Gauss points along y, and its point on the facet normal to y.
  template <class At>
  static INLINE void along_y(At at, const typename S::Plain& y, const Vector (&theta)[Q],
                             const Vector (&so_far)[Q], const ReynoldsLimiter* limiter,
                             const typename Points<S>::Line& flow) {
    Vector rate[Q], sums[WINDOW];
    repeat<Q, 4>([&](int q) INLINED { rate[q] = so_far[q]; });
    exchange(
        y, rate, [&](int q) INLINED { return theta[q]; },
        [&](int q) INLINED { return flow.uy[q]; });
    unroll<WINDOW>([&](int j) INLINED { sums[j] = at(j).sum; });
    if (limiter) {
      Vector eta[1] = {flow.normal[0]};
      limiter->apply(eta, flow.square);
      spread<WINDOW>(sums, y.test_jump, eta[0] * PIECE(S0, at(i).value).jump(y, at(S0).value));
    }
    repeat<Q, 4>([&](int q) INLINED { spread<S0>(sums, y.scaled0[q], rate[q]); });
    unroll<WINDOW>([&](int j) INLINED { at(j).sum = sums[j]; });
  }

  template <class At>
  static INLINE void along_facet(At at, const typename S::Plain& y, const ReynoldsLimiter& limiter,
                                 const typename Points<S>::Facet& flow) {
    Vector eta[Q], sums[S0];
    repeat<Q, 4>([&](int q) INLINED { eta[q] = flow.normal[q]; });
    limiter.apply(eta, flow.square);
    const auto jump = PIECE(S0, at(i).jump);
    unroll<S0>([&](int j) INLINED { sums[j] = at(j).sum; });
    repeat<Q, 4>([&](int q) INLINED { spread<S0>(sums, y.test0[q], eta[q] * jump.value(y, q)); });
    unroll<S0>([&](int j) INLINED { at(j).sum = sums[j]; });
  }

  // Adds -(κ_t ∇θ, ∇w) for an even κ_t, at degree 1. A slope is √3/Δ times the rise between points.
  static INLINE void diffuse(const S& strip, const typename S::Plain& y, Vector eddy_diffusivity,
                             const AtPoints& theta, AtPoints& rates) {
    const Vector inverse_width[] = {splat(y.inverse_width), strip.z.inverse_width,
                                    splat(strip.x.inverse_width)};
    const auto at = [](auto& values, int n) INLINED -> auto& {
      return values[n / 4][n / 2 % 2][n % 2];
    };
    unroll<24>([&](int i) INLINED {
      const int axis = i / 8, low = i % 8, high = low | 1 << axis;
      if (low == high) return;
      const Vector conductance = 6 * eddy_diffusivity * inverse_width[axis] * inverse_width[axis];
      const Vector rise = at(theta, high) - at(theta, low);
      at(rates, low) += conductance * rise, at(rates, high) -= conductance * rise;
    });
  }

  template <bool DIFFUSE>
  static NOINLINE void element(const S& __restrict strip, Size scalar,
                               const typename S::Plain& __restrict y, Row* __restrict ring, int first,
                               const Points<S>& __restrict points, Vector eddy_diffusivity) {
    const Rows rows(ring, first);
    const Real diffusivity = strip.layer.diffusivities[1 + scalar];
    const bool skeleton = S::FACETS && strip.layer.skeleton;
    const ReynoldsLimiter y_limiter(diffusivity, y.inverse_size, strip.alive);
    AtPoints theta, rates;
    along_x(strip, y, rows, points, theta, rates);
    if constexpr (DIFFUSE) diffuse(strip, y, eddy_diffusivity, theta, rates);
    repeat<QX>([&](int qx) INLINED {
      along_z(strip, points.line[qx], theta[qx], rates[qx]);
      repeat<Q>([&](int qz) INLINED {
        const auto at = [&](int j) INLINED -> Line& { return rows[j].line[qx][qz]; };
        along_y(at, y, theta[qx][qz], rates[qx][qz], skeleton ? &y_limiter : nullptr,
                points.line[qx][qz]);
      });
    });
    if (!skeleton) return;
    if constexpr (HAS_X) {
      const ReynoldsLimiter x_limiter(diffusivity, strip.x.inverse_size, strip.alive);
      repeat<Q>([&](int qz) INLINED {
        const auto at = [&](int j) INLINED -> Facet& { return rows[j].x_facet[qz]; };
        along_facet(at, y, x_limiter, points.x_facet[qz]);
      });
    }
    const ReynoldsLimiter z_limiter(diffusivity, strip.z.inverse_size, strip.alive);
    repeat<QX>([&](int qx) INLINED {
      const auto at = [&](int j) INLINED -> Facet& { return rows[j].z_facet[qx]; };
      along_facet(at, y, z_limiter, points.z_facet[qx]);
    });
  }

  static NOINLINE void finish(const S& __restrict strip, Size scalar, Size index,
                              const Row& __restrict row) {
    const auto& x = strip.x;
    const auto& z = strip.z;
    const Size component = S::SCALARS + scalar;
    strip.template add_to_planes<S::FACETS ? PLANES : X0>(
        component, index, [&](int i, Vector* window) INLINED {
          repeat<Q, 4>([&](int qz) INLINED {
            Vector sum = TEST_X(x.scaled0, row.line[qx][qz].sum);
            if constexpr (HAS_X && S::FACETS) sum += x.test_jump[i] * row.x_facet[qz].sum;
            spread<S0>(window, z.scaled0[qz], sum);
          });
          if (S::FACETS && i < X0)
            spread<WINDOW>(window, z.test_jump, TEST_X(x.test0, row.z_facet[qx].sum));
        });
  }
};

// All the scalars of a strip, each with a ring of rows in the workspace.
template <class S>
struct Scalars {
  using Ring = typename Transport<S>::Row[S::WINDOW];
  const S& strip;
  Ring* const rings;
  const Size count;

  INLINE Scalars(const S& strip, void* workspace)
      : strip(strip), rings(static_cast<Ring*>(workspace)), count(strip.layer.scalars) {}

  INLINE void sample(Size row, int slot) const {
    for (Size s = 0; s < count; ++s) Transport<S>::sample(strip, s, row, rings[s][slot]);
  }
  template <bool DIFFUSE = false>
  INLINE void element(const typename S::Plain& y, int first, const Points<S>& points,
                      Vector eddy_diffusivity = Vector{}) const {
    for (Size s = 0; s < count; ++s)
      Transport<S>::template element<DIFFUSE>(strip, s, y, rings[s], first, points, eddy_diffusivity);
  }
  INLINE void finish(Size row, int slot) const {
    for (Size s = 0; s < count; ++s) Transport<S>::finish(strip, s, row, rings[s][slot]);
  }
};

}  // namespace
}  // namespace parales
