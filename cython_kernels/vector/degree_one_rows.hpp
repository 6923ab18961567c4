// Evaluating and testing the velocity in 3-D at degree 1, with two Gauss points an axis.
//
// Each component is quadratic along its own axis and linear along the other two. A linear basis has
// the same values on any mesh, and they are symmetric, so it needs no table. A Row holds one row of
// coefficients along y, at the Gauss points in x and z, with one element along z in each lane.
#pragma once

#include "strip.hpp"

namespace parales {
namespace {

// A linear function's value at the nearer Gauss point, and its value at the other over that.
constexpr double ROOT_3 = 1.7320508075688772, NEAR = (1 + 1 / ROOT_3) / 2;
constexpr Real FAR = (1 - NEAR) / NEAR;
constexpr int X = 0, Y = 1, Z = 2;

// At the two Gauss points of an axis.
struct Both {
  Vector at[2];
  INLINE Vector operator[](int q) const { return at[q]; }
};

// A linear spline at the points, over NEAR: the weights make up for that. It is its own transpose.
INLINE Both linear(Vector first, Vector second) {
  return {first + FAR * second, second + FAR * first};
}

// A quadratic spline, or a linear one on both sides of a facet. Either basis sums to one.
struct Triple {
  Vector middle, before, after;  // the last two are less the middle

  INLINE Triple(Vector first, Vector second, Vector third)
      : middle(second), before(first - second), after(third - second) {}

  template <class T>
  INLINE Vector plus(Vector start, const T* basis) const {
    return start + basis[0] * before + basis[2] * after;
  }
  template <class Axis>
  INLINE Both values(const Axis& axis) const {
    return {plus(middle, axis.value1[0]), plus(middle, axis.value1[1])};
  }
  template <class Axis>
  INLINE Both slopes(const Axis& axis) const {
    return {plus(Vector{}, axis.slope1[0]), plus(Vector{}, axis.slope1[1])};
  }
  template <class Axis>
  INLINE Vector edge(const Axis& axis) const { return middle + axis.edge1[2] * after; }
  template <class Axis>
  INLINE Vector jump(const Axis& axis) const { return plus(Vector{}, axis.jump); }
};

// Tests amounts at the two points against function i of a quadratic basis.
template <class T>
INLINE Vector tested(const T (&basis)[2][3], int i, Both amounts, Vector start = Vector{}) {
  return start + basis[0][i] * amounts[0] + basis[1][i] * amounts[1];
}

// One row of each component's first plane. It moves down the rows.
template <class T>
struct Cursor {
  T* first[3];
  Size plane_stride, row_stride;

  INLINE Cursor(const Layer& layer, T* at)
      : first{at, at + layer.component_stride, at + 2 * layer.component_stride},
        plane_stride(layer.plane_stride),
        row_stride(layer.row_stride) {}

  INLINE T* operator()(int component, int plane) const {
    return first[component] + plane * plane_stride;
  }

  template <int PLANES>
  INLINE void advance() {
    unroll<3>([&](int c) INLINED {
      first[c] += row_stride;
      asm("" : "+r"(first[c]));  // or the compiler keeps a pointer for every plane, in memory
      unroll<3>([&](int i) INLINED {
        if (c != X && i >= PLANES) return;
        fetch((*this)(c, i) + LANES);
        __builtin_prefetch((*this)(c, i) + 2 * LANES, 0, 2);  // for the next strip, as far as L2
      });
    });
  }
};

template <class S, bool STRESS>
struct DegreeOneRow {
  static constexpr bool FACETS = S::FACETS;
  static constexpr int PLANES = FACETS ? 3 : 2;  // of uy and uz
  using Axis = Table<1, 2, Vector>;

  // On a facet normal to x or z, all over NEAR once they are evaluated along y too.
  // `other` is the tangential component that is not uy.
  struct Facet {
    Vector normal, uy, other, jump_uy, jump_other, sum_y, sum_other;
  };
  // [component][2 qx + qz]. A stretch is ∂ux/∂x or ∂uz/∂z. The sums are tested against the same.
  Vector u[3][4], sum[3][4], stretch[3][4], sum_stretch[3][4];
  Facet facet[3][2];  // [normal axis][point]

  INLINE void clear() {
    unroll<4>([&](int n) INLINED { sum[Y][n] = Vector{}; });
    unroll<4 * FACETS>([&](int n) INLINED {
      sum[X][n] = sum[Z][n] = facet[n < 2 ? X : Z][n % 2].sum_y = Vector{};
    });
    clear_linear();
  }

  // The sums that an element gives to its first two rows alone.
  INLINE void clear_linear() {
    unroll<4>([&](int n) INLINED {
      if (FACETS) facet[n < 2 ? X : Z][n % 2].sum_other = Vector{};
      if (!FACETS) sum[X][n] = sum[Z][n] = Vector{};
      if (STRESS) sum_stretch[X][n] = sum_stretch[Z][n] = Vector{};
    });
  }

  INLINE void sample(const Axis& x, const Axis& z, const Vector* frame, Cursor<const Real>& state) {
    Both value[3], slope[3];  // of each plane, along z
    Vector edge[3], jump[3];
    const auto along_z = [&](int c, auto planes) INLINED {
      unroll<planes>([&](int i) INLINED {
        const Real* at = state(c, i);
        Triple line(load(at), load(at + 1), load(at + 2));
        line.middle -= frame[c];
        value[i] = c == Z ? line.values(z) : linear(load(at) - frame[c], line.middle);
        edge[i] = c == Z ? line.edge(z) : line.middle;
        slope[i] = line.slopes(z), jump[i] = line.jump(z);
      });
    };
    const auto across = [&](int q) INLINED { return Triple(value[0][q], value[1][q], value[2][q]); };
    const auto keep = [](Vector* lines, int qz, Both along_x) INLINED {
      lines[qz] = along_x[0], lines[2 + qz] = along_x[1];
    };

    along_z(X, Constant<3>());
    unroll<2>([&](int q) INLINED {
      keep(u[X], q, across(q).values(x));
      if constexpr (STRESS) keep(stretch[X], q, across(q).slopes(x));
      if constexpr (FACETS) {
        facet[X][q].normal = Real(NEAR) * across(q).edge(x);
        facet[Z][q].other = Triple(edge[0], edge[1], edge[2]).values(x)[q];
        facet[Z][q].jump_other = Triple(jump[0], jump[1], jump[2]).values(x)[q];
      }
    });
    along_z(Y, Constant<PLANES>());
    unroll<2>([&](int q) INLINED {
      keep(u[Y], q, linear(value[0][q], value[1][q]));
      if constexpr (FACETS) {
        facet[X][q].uy = value[1][q], facet[X][q].jump_uy = across(q).jump(x);
        facet[Z][q].uy = linear(edge[0], edge[1])[q];
        facet[Z][q].jump_uy = linear(jump[0], jump[1])[q];
      }
    });
    along_z(Z, Constant<PLANES>());
    unroll<2>([&](int q) INLINED {
      keep(u[Z], q, linear(value[0][q], value[1][q]));
      if constexpr (STRESS) keep(stretch[Z], q, linear(slope[0][q], slope[1][q]));
      if constexpr (FACETS) {
        facet[X][q].other = value[1][q], facet[X][q].jump_other = across(q).jump(x);
        facet[Z][q].normal = Real(NEAR) * linear(edge[0], edge[1])[q];
      }
    });
    state.template advance<PLANES>();
  }

  // Tests the sums along x and z, and adds them to the residual.
  INLINE void finish(const Axis& x, const Axis& z, Cursor<Real>& residual) const {
    const auto add = [&](int c, auto planes, auto fill) INLINED {
      unroll<planes>([&](int i) INLINED {
        Vector window[3] = {};
        fill(i, window);
        S::add_contiguous(residual(c, i), window);
      });
    };
    const auto linear_in_x = [&](const Vector* lines, int i, Vector Facet::*jump) INLINED {
      Both found;
      unroll<2>([&](int qz) INLINED {
        found.at[qz] = i < 2 ? linear(lines[qz], lines[2 + qz])[i] : Vector{};
        if (FACETS && jump) found.at[qz] += x.test_jump[i] * (facet[X][qz].*jump);
      });
      return found;
    };
    const auto linear_in_z = [](Vector* window, Both amounts) INLINED {
      unroll<2>([&](int l) INLINED { window[l] = linear(amounts[0], amounts[1])[l]; });
    };

    add(X, Constant<3>(), [&](int i, Vector* window) INLINED {
      Both amounts;
      unroll<2>([&](int qz) INLINED {
        Vector& amount = amounts.at[qz] = tested(x.value1, i, {sum[X][qz], sum[X][2 + qz]});
        if (STRESS) amount = tested(x.slope1, i, {sum_stretch[X][qz], sum_stretch[X][2 + qz]}, amount);
      });
      linear_in_z(window, amounts);
      if constexpr (FACETS)
        spread<3>(window, z.test_jump,
                  tested(x.value1, i, {facet[Z][0].sum_other, facet[Z][1].sum_other}));
    });
    add(Y, Constant<PLANES>(), [&](int i, Vector* window) INLINED {
      linear_in_z(window, linear_in_x(sum[Y], i, &Facet::sum_y));
      if (FACETS && i < 2)
        spread<3>(window, z.test_jump, linear(facet[Z][0].sum_y, facet[Z][1].sum_y)[i]);
    });
    add(Z, Constant<PLANES>(), [&](int i, Vector* window) INLINED {
      unroll<3>([&](int l) INLINED {
        window[l] = tested(z.value1, l, linear_in_x(sum[Z], i, &Facet::sum_other));
        if (STRESS && i < 2)
          window[l] = tested(z.slope1, l, linear_in_x(sum_stretch[Z], i, nullptr), window[l]);
      });
    });
    residual.template advance<PLANES>();
  }
};

}  // namespace
}  // namespace parales
