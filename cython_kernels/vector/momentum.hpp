// Convection in rotational form and the skeleton term, fused: adds (u × ω, v) - J(u; u, v), with
//     J = Σ over facets of (η [[∂ₙu]], [[∂ₙv]]),    η = penalty · min(|u| h/ν, 1) · |u·n|.
// Here u is relative to the mesh, and the tables' jumps carry the powers of h. These are the forms
// of parales/terms/convection.py and skeleton.py. A Row holds one row of coefficients along y,
// evaluated at the Gauss points [x][z], with one element along z in each lane.
#pragma once

#include "strip.hpp"

namespace parales {
namespace {

// The velocity at one element's points, which scalars and the step limit use too.
template <class S>
struct Points {
  struct Facet {
    Vector normal[S::Q], square[S::Q];  // |u·n| and |u|², along a line in y
  };
  struct Line {
    Vector ux[S::Q], uy[S::Q], uz[S::Q], normal[1], square[1];  // the last two on the y facet
  };
  Line line[S::QX][S::Q];
  Facet x_facet[S::Q], z_facet[S::QX];
};

template <class S>
struct Momentum {
  static constexpr int Q = S::Q, QX = S::QX, S0 = S::S0, S1 = S::S1, X0 = S::X0;
  static constexpr int WINDOW = S::WINDOW, PLANES = S::PLANES;
  static constexpr bool HAS_X = S::HAS_X, FACETS = S::FACETS, X_FACETS = HAS_X && FACETS;

  // One row of coefficients along y, at a Gauss point in x and z; then the sums for that row.
  struct Line {
    Vector ux, uy, uz, omega_y, dx_uy, dz_uy;
    Vector sum_x, sum_y, sum_z;
  };
  // The same on a facet normal to x or z. `other` is the tangential component that is not uy.
  struct Facet {
    Vector normal, uy, other, jump_uy, jump_other;
    Vector sum_y, sum_other;
  };
  struct Row {
    Line line[QX][Q];
    Facet x_facet[Q], z_facet[QX];
  };
  using Rows = typename S::template Rows<Row>;

  static NOINLINE void sample(const S& __restrict strip, Size index, Row& __restrict row) {
    const auto& x = strip.x;
    typename S::AlongZ plane[PLANES];

    if constexpr (HAS_X) {
      strip.template along_z<S0>(plane, S::UX, index);
      repeat<Q>([&](int qz) INLINED {
        const auto value = PIECE(S1, plane[i].value[qz]), dz = PIECE(S1, plane[i].slope[qz]);
        repeat<QX>([&](int qx) INLINED {
          row.line[qx][qz].ux = value.value(x, qx);
          row.line[qx][qz].omega_y = dz.value(x, qx);
        });
        if constexpr (FACETS) row.x_facet[qz].normal = value.edge(x);
      });
      const auto edge = PIECE(S1, plane[i].edge), jump = PIECE(S1, plane[i].jump);
      repeat<QX * FACETS>([&](int qx) INLINED {
        row.z_facet[qx].other = edge.value(x, qx);
        row.z_facet[qx].jump_other = jump.value(x, qx);
      });
    }

    strip.template along_z<S1>(plane, S::UZ, index);
    repeat<Q>([&](int qz) INLINED {
      const auto value = PIECE(X0, plane[i].value[qz]);
      repeat<QX>([&](int qx) INLINED {
        Line& line = row.line[qx][qz];
        line.uz = value.value(x, qx);
        if constexpr (HAS_X) line.omega_y -= value.slope(x, qx);
        line.sum_x = line.sum_y = line.sum_z = Vector{};
      });
      if constexpr (X_FACETS) {
        Facet& facet = row.x_facet[qz];
        facet.other = value.edge(x);
        facet.jump_other = value.jump(x, plane[S0].value[qz]);
        facet.sum_y = facet.sum_other = Vector{};
      }
    });
    const auto normal = PIECE(X0, plane[i].edge);
    repeat<QX * FACETS>([&](int qx) INLINED { row.z_facet[qx].normal = normal.value(x, qx); });

    strip.template along_z<S0>(plane, S::UY, index);
    repeat<Q>([&](int qz) INLINED {
      const auto value = PIECE(X0, plane[i].value[qz]), dz = PIECE(X0, plane[i].slope[qz]);
      repeat<QX>([&](int qx) INLINED {
        Line& line = row.line[qx][qz];
        line.uy = value.value(x, qx);
        line.dz_uy = dz.value(x, qx);
        if constexpr (HAS_X) line.dx_uy = value.slope(x, qx);
      });
      if constexpr (X_FACETS) {
        row.x_facet[qz].uy = value.edge(x);
        row.x_facet[qz].jump_uy = value.jump(x, plane[S0].value[qz]);
      }
    });
    const auto edge = PIECE(X0, plane[i].edge), jump = PIECE(X0, plane[i].jump);
    repeat<QX * FACETS>([&](int qx) INLINED {
      Facet& facet = row.z_facet[qx];
      facet.uy = edge.value(x, qx);
      facet.jump_uy = jump.value(x, qx);
      facet.sum_y = facet.sum_other = Vector{};
    });
  }

  // Tests amounts at the Gauss points along y, and adds them to one member of each row. Sums that
  // were loaded any sooner would crowd the rest out of AVX2's sixteen registers.
  template <int N, class At, class Member>
  static INLINE void test_y(At at, Member sum, const Real (&basis)[Q][N], const Vector* amount) {
    unroll<N>([&](int j) INLINED {
      Vector total = at(j).*sum;
      unroll<Q>([&](int q) INLINED { total += basis[q][j] * amount[q]; });
      at(j).*sum = total;
    });
  }

  // Convection on a line of Gauss points along y.
  template <bool KEEP, class At>
  static INLINE void along_line(At at, const typename S::Plain& y,
                                typename Points<S>::Line& points) {
    const auto planar = [&](Vector v) INLINED { return HAS_X ? v : Vector{}; };
    const auto ux = PIECE(S0, planar(at(i).ux)), uz = PIECE(S0, at(i).uz);
    const auto uy = PIECE(S1, at(i).uy), dz_uy = PIECE(S1, at(i).dz_uy);
    const auto dx_uy = PIECE(S1, planar(at(i).dx_uy));
    const auto omega_y = PIECE(S0, planar(at(i).omega_y));
    Vector force_x[Q], force_y[Q], force_z[Q];
    repeat<Q>([&](int q) INLINED {
      const Vector v = uy.value(y, q), w = uz.value(y, q);
      const Vector curl_x = uz.slope(y, q) - dz_uy.value(y, q);
      force_y[q] = w * curl_x, force_z[q] = -v * curl_x;
      if constexpr (HAS_X) {
        const Vector u = ux.value(y, q), curl_y = omega_y.value(y, q);
        const Vector curl_z = dx_uy.value(y, q) - ux.slope(y, q);
        force_x[q] = v * curl_z - w * curl_y, force_y[q] -= u * curl_z, force_z[q] += u * curl_y;
        if constexpr (KEEP) points.ux[q] = u;
      }
      if constexpr (KEEP) points.uy[q] = v, points.uz[q] = w;
    });
    if constexpr (HAS_X) test_y(at, &Line::sum_x, y.test0, force_x);
    test_y(at, &Line::sum_y, y.test1, force_y);
    test_y(at, &Line::sum_z, y.test0, force_z);
  }

  // The point where such a line meets the facet normal to y. Returns η |jump|² there, without the
  // facet's penalty and weights.
  template <bool KEEP, class At>
  static INLINE Vector at_facet(At at, const typename S::Plain& y, const ReynoldsLimiter& limiter,
                                typename Points<S>::Line& points) {
    const auto planar = [&](Vector v) INLINED { return HAS_X ? v : Vector{}; };
    const auto ux = PIECE(S0, planar(at(i).ux)), uz = PIECE(S0, at(i).uz);
    const Vector normal = PIECE(S1, at(i).uy).edge(y), edge_x = ux.edge(y), edge_z = uz.edge(y);
    Vector eta[1] = {absolute(normal)}, square[1] = {normal * normal + edge_z * edge_z};
    if constexpr (HAS_X) square[0] += edge_x * edge_x;
    if constexpr (KEEP) points.normal[0] = eta[0], points.square[0] = square[0];
    limiter.apply(eta, square);

    const Vector jump_z = uz.jump(y, at(S0).uz), jump_x = ux.jump(y, planar(at(S0).ux));
    const Vector force_z = eta[0] * jump_z, force_x = eta[0] * jump_x;
    unroll<WINDOW>([&](int j) INLINED {
      at(j).sum_z += y.test_jump[j] * force_z;
      if constexpr (HAS_X) at(j).sum_x += y.test_jump[j] * force_x;
    });
    return HAS_X ? force_z * jump_z + force_x * jump_x : force_z * jump_z;
  }

  // A line of Gauss points along y in a facet normal to x or z. Returns the integral of η |jump|².
  template <bool KEEP, class At>
  static INLINE Vector along_facet(At at, const typename S::Plain& y, const ReynoldsLimiter& limiter,
                                   typename Points<S>::Facet& points) {
    const auto planar = [&](Vector v) INLINED { return HAS_X ? v : Vector{}; };
    const auto normal = PIECE(S0, at(i).normal), other = PIECE(S0, planar(at(i).other));
    const auto uy = PIECE(S1, at(i).uy);
    Vector eta[Q], square[Q];
    repeat<Q>([&](int q) INLINED {
      const Vector n = normal.value(y, q), v = uy.value(y, q), t = other.value(y, q);
      eta[q] = absolute(n), square[q] = HAS_X ? n * n + v * v + t * t : n * n + v * v;
      if constexpr (KEEP) points.normal[q] = eta[q], points.square[q] = square[q];
    });
    limiter.apply(eta, square);

    const auto jump_uy = PIECE(S1, at(i).jump_uy);
    const auto jump_other = PIECE(S0, planar(at(i).jump_other));
    Vector force_y[Q], force_other[Q], work = {};
    repeat<Q>([&](int q) INLINED {
      const Vector a = jump_uy.value(y, q), b = jump_other.value(y, q);
      force_y[q] = eta[q] * a, force_other[q] = eta[q] * b;
      work += y.weight[q] * (HAS_X ? force_y[q] * a + force_other[q] * b : force_y[q] * a);
    });
    test_y(at, &Facet::sum_y, y.test1, force_y);
    if constexpr (HAS_X) test_y(at, &Facet::sum_other, y.test0, force_other);
    return work;
  }

  // One element in each lane. KEEP fills `points`, and MEASURE returns J(u; u, u) on its facets.
  template <bool KEEP, bool MEASURE>
  static NOINLINE Vector element(const S& __restrict strip, const typename S::Plain& __restrict y,
                                 Row* __restrict ring, int first, Points<S>& __restrict points) {
    const Rows rows(ring, first);
    const auto& x = strip.x;
    const auto& z = strip.z;
    const Real viscosity = strip.layer.diffusivities[0];
    const auto each_line = [&](auto visit) INLINED {
      repeat<QX, 1>([&](int qx) INLINED {
        repeat<Q, 2>([&](int qz) INLINED {
          visit([&](int j) INLINED -> Line& { return rows[j].line[qx][qz]; }, qx, qz);
        });
      });
    };
    each_line([&](auto at, int qx, int qz) INLINED {
      along_line<KEEP>(at, y, points.line[qx][qz]);
    });

    Vector work = {};
    if (!FACETS || !strip.layer.skeleton) return work;
    const ReynoldsLimiter y_limiter(viscosity, y.inverse_size, strip.alive);
    each_line([&](auto at, int qx, int qz) INLINED {
      const Vector here = at_facet<KEEP>(at, y, y_limiter, points.line[qx][qz]);
      if constexpr (MEASURE) work += y.penalty * x.weight[qx] * z.weight[qz] * here;
    });
    if constexpr (HAS_X) {
      const ReynoldsLimiter x_limiter(viscosity, x.inverse_size, strip.alive);
      repeat<Q, 2>([&](int qz) INLINED {
        const auto at = [&](int j) INLINED -> Facet& { return rows[j].x_facet[qz]; };
        const Vector here = along_facet<KEEP>(at, y, x_limiter, points.x_facet[qz]);
        if constexpr (MEASURE) work += x.penalty * z.weight[qz] * here;
      });
    }
    const ReynoldsLimiter z_limiter(viscosity, z.inverse_size, strip.alive);
    repeat<QX, 2>([&](int qx) INLINED {
      const auto at = [&](int j) INLINED -> Facet& { return rows[j].z_facet[qx]; };
      const Vector here = along_facet<KEEP>(at, y, z_limiter, points.z_facet[qx]);
      if constexpr (MEASURE) work += z.penalty * x.weight[qx] * here;
    });
    return work;
  }

  static NOINLINE void finish(const S& __restrict strip, Size index, const Row& __restrict row) {
    const auto& x = strip.x;
    const auto& z = strip.z;
    if constexpr (HAS_X) {
      strip.template add_to_planes<S1>(S::UX, index, [&](int i, Vector* window) INLINED {
        repeat<Q>([&](int qz) INLINED {
          spread<S0>(window, z.test0[qz], TEST_X(x.test1, row.line[qx][qz].sum_x));
        });
        if constexpr (FACETS)
          spread<WINDOW>(window, z.test_jump, TEST_X(x.test1, row.z_facet[qx].sum_other));
      });
    }
    strip.template add_to_planes<FACETS ? PLANES : X0>(
        S::UY, index, [&](int i, Vector* window) INLINED {
          repeat<Q>([&](int qz) INLINED {
            Vector sum = TEST_X(x.test0, row.line[qx][qz].sum_y);
            if constexpr (X_FACETS) sum += x.test_jump[i] * row.x_facet[qz].sum_y;
            spread<S0>(window, z.test0[qz], sum);
          });
          if (FACETS && i < X0)
            spread<WINDOW>(window, z.test_jump, TEST_X(x.test0, row.z_facet[qx].sum_y));
        });
    strip.template add_to_planes<FACETS ? PLANES : X0>(
        S::UZ, index, [&](int i, Vector* window) INLINED {
          repeat<Q>([&](int qz) INLINED {
            Vector sum = TEST_X(x.test0, row.line[qx][qz].sum_z);
            if constexpr (X_FACETS) sum += x.test_jump[i] * row.x_facet[qz].sum_other;
            spread<S1>(window, z.test1[qz], sum);
          });
        });
  }
};

}  // namespace
}  // namespace parales
