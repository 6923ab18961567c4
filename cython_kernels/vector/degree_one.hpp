// What nonlinear.hpp adds, for 3-D at degree 1 with two Gauss points an axis:
//     (u × ω, v) - J(u; u, v) - factor (2ν_t ∇ˢu, ∇ˢv),    and the scalars of transport.hpp.
// The last term is there with STRESS, for the ν_t that jump_viscosity.hpp leaves in Layer::cells.
// The scalars then diffuse with factor ν_t/Pr_t too.
// Rows are those of degree_one_rows.hpp, and an element's points are numbered 4 qx + 2 qz + qy.
#pragma once

#include "degree_one_rows.hpp"
#include "transport.hpp"

// One member of the element's rows, which `j` counts.
#define OF_ROWS(member) [&](int j) INLINED -> Vector& { return rows[j].member; }

namespace parales {
namespace {

template <class At>
INLINE Triple triple(At at) { return Triple(at(0), at(1), at(2)); }

template <class At>
INLINE Both linear(At at) { return linear(at(0), at(1)); }

// Tests along y. The first element to reach a row starts its sum, unless a facet has `begun` it.
template <class At>
INLINE void test_linear(At sum, Both amounts, bool begun = false) {
  sum(0) = sum(0) + amounts[0] + FAR * amounts[1];
  sum(1) = (begun ? sum(1) : Vector{}) + amounts[1] + FAR * amounts[0];
}

template <class At>
INLINE void test_quadratic(At sum, const Real (&basis)[2][3], Both amounts, bool begun = false) {
  unroll<3>([&](int j) INLINED {
    sum(j) = tested(basis, j, amounts, j < 2 || begun ? sum(j) : Vector{});
  });
}

template <class S, bool STRESS>
struct DegreeOne {
  static constexpr bool FACETS = S::FACETS;
  using Plain = typename S::Plain;
  using Row = DegreeOneRow<S, STRESS>;
  using Facet = typename Row::Facet;

  struct Rows {
    Row *first, *second, *third;
    INLINE Row& operator[](int j) const { return *(j == 0 ? first : j == 1 ? second : third); }
    INLINE void turn() { *this = {second, third, first}; }
  };

  // Convection and the shear stress in the plane of axes A and B, on the four points from `first`.
  // Along those axes the other component is linear, so its slope is its rise between the points
  // times `rate`. Returns the work of the stress.
  template <int A, int B>
  static INLINE Vector in_plane(const Vector (&u)[3][8], Vector (&force)[3][8], int first,
                                const Vector* rate, const Vector* friction) {
    constexpr int STEP[] = {4, 1, 2}, a = STEP[A], b = STEP[B];
    Vector rise_b[2], rise_a[2], da_ub[2], db_ua[2], work = {};
    unroll<2>([&](int q) INLINED {
      rise_b[q] = u[B][first + q * b + a] - u[B][first + q * b];
      rise_a[q] = u[A][first + q * a + b] - u[A][first + q * a];
      da_ub[q] = settled(rate[A] * rise_b[q]), db_ua[q] = rate[B] * rise_a[q];
    });
    unroll<4>([&](int corner) INLINED {
      const int qa = corner / 2, qb = corner % 2, point = first + qa * a + qb * b;
      const Vector curl = da_ub[qb] - db_ua[qa];
      force[A][point] += u[B][point] * curl, force[B][point] -= u[A][point] * curl;
    });
    unroll<2 * STRESS>([&](int q) INLINED {
      const Vector along_a = friction[A] * (2 * da_ub[q] + (db_ua[0] + db_ua[1]));
      const Vector along_b = friction[B] * (2 * db_ua[q] + (da_ub[0] + da_ub[1]));
      force[B][first + q * b] += along_a, force[B][first + q * b + a] -= along_a;
      force[A][first + q * a] += along_b, force[A][first + q * a + b] -= along_b;
      work += along_a * rise_b[q] + along_b * rise_a[q];
    });
    return work;
  }

  // The terms inside the elements. Returns the work of the stress, and sets their CFL `rate`.
  template <bool KEEP>
  static INLINE Vector inside(const S& strip, const Plain& y, const Rows& rows, Vector viscosity,
                              Points<S>& points, Vector& cfl_rate) {
    constexpr double SCALE = NEAR * NEAR;  // from the values here to the true ones
    const auto& x = strip.x;
    const auto& z = strip.z;
    Vector u[3][8], force[3][8] = {}, speed[3] = {}, work = {};
    unroll<4>([&](int n) INLINED {
      const Both values[] = {linear(OF_ROWS(u[X][n])), triple(OF_ROWS(u[Y][n])).values(y),
                             linear(OF_ROWS(u[Z][n]))};
      auto& line = points.line[n / 2][n % 2];
      Vector* const kept[] = {line.ux, line.uy, line.uz};
      unroll<6>([&](int i) INLINED {
        const int c = i / 2, q = i % 2;
        u[c][2 * n + q] = values[c][q], speed[c] += absolute(values[c][q]);
        if (KEEP) kept[c][q] = Real(SCALE) * values[c][q];
      });
    });
    cfl_rate = x.cfl_weight * speed[X] + y.cfl_weight * speed[Y] + z.cfl_weight * speed[Z];
    cfl_rate *= Real(SCALE / 8) * strip.alive;

    const Vector weight = Real(SCALE * SCALE) * x.weight[0] * z.weight[0] * y.weight[0];
    const Vector inverse_width[] = {splat(x.inverse_width), splat(y.inverse_width), z.inverse_width};
    Vector rate[3], friction[3];
    unroll<3>([&](int a) INLINED {
      rate[a] = Real(ROOT_3 * SCALE) * inverse_width[a] * weight;
      friction[a] = Real(ROOT_3 / SCALE) * inverse_width[a] * viscosity;
    });
    const auto normal_stress = [&](Both stretch) INLINED {
      const Vector factor = -2 * weight * viscosity;
      const Both stress = {factor * stretch[0], factor * stretch[1]};
      work -= stress[0] * stretch[0] + stress[1] * stretch[1];
      return stress;
    };

    unroll<2>([&](int qz) INLINED { work += in_plane<X, Y>(u, force, 2 * qz, rate, friction); });
    unroll<2>([&](int qx) INLINED { work += in_plane<Y, Z>(u, force, 4 * qx, rate, friction); });
    unroll<4>([&](int n) INLINED {
      test_quadratic(OF_ROWS(sum[Y][n]), y.value1, {force[Y][2 * n], force[Y][2 * n + 1]});
      if constexpr (STRESS)
        test_quadratic(OF_ROWS(sum[Y][n]), y.slope1,
                       normal_stress(triple(OF_ROWS(u[Y][n])).slopes(y)), true);
    });
    unroll<2>([&](int qy) INLINED { work += in_plane<Z, X>(u, force, qy, rate, friction); });
    unroll<8>([&](int i) INLINED {
      const int c = i < 4 ? X : Z, n = i % 4;
      test_linear(OF_ROWS(sum[c][n]), {force[c][2 * n], force[c][2 * n + 1]}, FACETS);
      if constexpr (STRESS)
        test_linear(OF_ROWS(sum_stretch[c][n]), normal_stress(linear(OF_ROWS(stretch[c][n]))));
    });
    return work;
  }

  // J at two points of a facet, without its penalty. Multiplies the jumps of the two tangential
  // components by η, and returns the work. Calls keep(q, |u·n|, |u|²).
  template <class Keep>
  static INLINE Vector damp(Both normal, const Both (&tangential)[2], Both (&jumps)[2], Vector weight,
                            const ReynoldsLimiter& limiter, Keep keep) {
    Vector eta[2], square[2], work = {};
    unroll<2>([&](int q) INLINED {
      const Vector first = tangential[0][q], second = tangential[1][q];
      eta[q] = absolute(normal[q]);
      square[q] = normal[q] * normal[q] + first * first + second * second;
      keep(q, Real(NEAR) * eta[q], Real(NEAR * NEAR) * square[q]);
    });
    limiter.apply(eta, square);
    unroll<4>([&](int i) INLINED {
      Vector& jump = jumps[i % 2].at[i / 2];
      const Vector force = weight * eta[i / 2] * jump;
      work += force * jump, jump = force;
    });
    return work;
  }

  // J on the elements' upper facets. Returns its work.
  template <bool KEEP>
  static INLINE Vector on_facets(const S& strip, const Plain& y, const Rows& rows, Real viscosity,
                                 Points<S>& points) {
    constexpr Real SCALE = NEAR * NEAR * NEAR;
    const auto& x = strip.x;
    const auto& z = strip.z;
    const ReynoldsLimiter y_limiter(viscosity, y.inverse_size, strip.alive);
    Vector work[3] = {};
    unroll<2>([&](int qx) INLINED {
      Both normal, values[2], jumps[2];
      unroll<4>([&](int i) INLINED {
        const int t = i / 2, q = i % 2;
        const Triple line = triple(OF_ROWS(u[t ? Z : X][2 * qx + q]));
        values[t].at[q] = line.middle, jumps[t].at[q] = line.jump(y);
        normal.at[q] = Real(NEAR) * triple(OF_ROWS(u[Y][2 * qx + q])).edge(y);
      });
      const auto keep = [&](int q, Vector speed, Vector square) INLINED {
        if (KEEP) points.line[qx][q].normal[0] = speed, points.line[qx][q].square[0] = square;
      };
      work[Y] += damp(normal, values, jumps, SCALE * x.weight[0] * z.weight[0], y_limiter, keep);
      unroll<12>([&](int i) INLINED {
        const int t = i / 6, q = i / 3 % 2, j = i % 3;
        Vector& sum = rows[j].sum[t ? Z : X][2 * qx + q];
        sum = (j < 2 ? sum : Vector{}) + y.test_jump[j] * jumps[t][q];
      });
    });

    unroll<4>([&](int i) INLINED {
      const int a = i < 2 ? X : Z, n = i % 2;
      const auto of = [&](Vector Facet::*member) INLINED {
        return [=](int j) INLINED -> Vector& { return rows[j].facet[a][n].*member; };
      };
      const auto keep = [&](int q, Vector speed, Vector square) INLINED {
        auto& kept = a == X ? points.x_facet[n] : points.z_facet[n];
        if (KEEP) kept.normal[q] = speed, kept.square[q] = square;
      };
      const Vector inverse_size = a == X ? splat(x.inverse_size) : z.inverse_size;
      const Vector weight = SCALE * y.weight[0] * (a == X ? z.weight[0] : splat(x.weight[0]));
      const Both values[] = {triple(of(&Facet::uy)).values(y), linear(of(&Facet::other))};
      Both jumps[] = {triple(of(&Facet::jump_uy)).values(y), linear(of(&Facet::jump_other))};
      work[a] += damp(linear(of(&Facet::normal)), values, jumps, weight,
                      ReynoldsLimiter(viscosity, inverse_size, strip.alive), keep);
      test_quadratic(of(&Facet::sum_y), y.value1, jumps[0]);
      test_linear(of(&Facet::sum_other), jumps[1]);
    });
    return x.penalty * work[X] + y.penalty * work[Y] + z.penalty * work[Z];
  }

  // One loop samples a row, integrates the element that it completes, and finishes that element's
  // first row. It runs on for two rows at each end.
  template <bool MEASURE, bool SCALARS>
  static NOINLINE void march(const S& given, Size begin, Size end) {
    const S strip = given;
    const Layer& layer = strip.layer;
    const typename Row::Axis x = in_every_lane(strip.x);
    const Vector frame[] = {splat(layer.frame[X]), splat(layer.frame[Y]), splat(layer.frame[Z])};
    const Real factor = layer.factor, viscosity = layer.diffusivities[0] / NEAR;
    const Real per_prandtl = STRESS ? 1 / layer.prandtl : 0;
    Cursor state(layer, static_cast<const Real*>(layer.state) + strip.offset(0, begin));
    Cursor residual(layer, static_cast<Real*>(layer.residual) + strip.offset(0, begin));
    const Scalars<S> scalars(strip, layer.workspace);
    Row ring[3];
    for (Row& row : ring) row.clear();
    Rows rows{ring, ring + 1, ring + 2};
    Points<S> points;
    Vector work = {}, fastest = {};
    for (Size e = begin - 2; e < end + 2; ++e, rows.turn()) {
      if (e < end) {
        rows[2].sample(x, strip.z, frame, state);
        if (SCALARS) scalars.sample(e + 2, (e + 2) % 3);
      }
      if (e < begin) continue;
      if (e < end) {
        const Plain& y = static_cast<const Plain*>(layer.y_tables)[e];
        const Vector eddy = STRESS ? factor * load(strip.cells(0, e)) : Vector{};
        Vector rate, done = inside<SCALARS>(strip, y, rows, eddy, points, rate);
        if constexpr (FACETS) done += on_facets<SCALARS>(strip, y, rows, viscosity, points);
        if (MEASURE) work += done, fastest = larger(rate, fastest);
        if (SCALARS) scalars.template element<STRESS>(y, e % 3, points, eddy * per_prandtl);
      } else if (e == end) {
        rows[1].clear_linear();
      }
      rows[0].finish(x, strip.z, residual);
      if (SCALARS) scalars.finish(e, e % 3);
    }
    if (!MEASURE || !layer.measures) return;
    layer.measures[0] += total(work);
    raise_to_largest(layer.measures[1], fastest);
  }

  // Only the common cases are compiled apart: a stage with the stress is nearly always measured,
  // and one without J nearly never.
  static void visit(const S& strip, Size begin, Size end) {
    if (strip.layer.scalars || (strip.layer.measures && !FACETS))
      march<true, true>(strip, begin, end);
    else if (strip.layer.measures || STRESS)
      march<FACETS, false>(strip, begin, end);
    else
      march<STRESS, false>(strip, begin, end);
  }
};

}  // namespace
}  // namespace parales

#undef OF_ROWS
