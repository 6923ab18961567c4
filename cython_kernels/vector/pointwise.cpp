// Any pointwise form over a layer of elements, for 3-D at degree 1 with two Gauss points an axis.
//
// It does what cython_kernels/assembly does for any place, degree and rule, and runs the same
// programs. But it marches along a strip, whose partial sums stay in registers.
// A row holds a run of elements along y, and an element's points are numbered 4 qx + 2 qz + qy.
#include "strip.hpp"

#define PARALES_PACK_BYTES parales::BYTES
#include "../assembly/program.hpp"
#include "integrand.hpp"

namespace parales {
namespace {

using S = Strip<3, 1, 2>;
constexpr int POINTS = 8;

// [point][function], for the basis with N functions on an element.
template <int N, bool TEST, class T>
INLINE const T* basis_of(const Table<1, 2, T>& table, bool slope) {
  if (TEST) return slope ? table.template test_slope<N>(0) : table.template test<N>(0);
  if (N == 3) return slope ? table.slope1[0] : table.value1[0];
  return slope ? table.slope0[0] : table.value0[0];
}

template <int N, class Term>
INLINE Vector sum_of(Term term) {
  Vector sum = {};
  unroll<N>([&](int i) INLINED { sum += term(i); });
  return sum;
}

// One jet of an unknown that has so many functions on an element along each axis.
template <int NX, int NY, int NZ, bool TEST>
struct Jet {
  const S::Plain* const y_tables;
  const bool y_slope;
  const Size plane_stride, row_stride;
  Vector x[2 * NX], z[2 * NZ];
  Vector lines[NY][4] = {};  // the rows of coefficients in use, at the points in x and z

  INLINE Jet(const S& strip, Size along)
      : y_tables(static_cast<const S::Plain*>(strip.layer.y_tables)),
        y_slope(along == 1),
        plane_stride(strip.layer.plane_stride),
        row_stride(strip.layer.row_stride) {
    unroll<2 * NX>([&](int i) INLINED { x[i] = splat(basis_of<NX, TEST>(strip.x, along == 0)[i]); });
    unroll<2 * NZ>([&](int i) INLINED { z[i] = basis_of<NZ, TEST>(strip.z, along == 2)[i]; });
  }

  INLINE void move_on() {
    unroll<4 * NY>([&](int i) INLINED {
      lines[i / 4][i % 4] = i / 4 < NY - 1 ? lines[i / 4 + 1][i % 4] : Vector{};
    });
  }

  INLINE void sample(const Real* row, Size begin, Size end, Vector* points) {
    for (Size e = begin - (NY - 1); e < end; ++e, row += row_stride) {
      move_on();
      unroll<2 * NX>([&](int n) INLINED {
        const int i = n / 2, qz = n % 2;
        const Vector value = sum_of<NZ>([&](int l) INLINED {
          return z[qz * NZ + l] * load(row + i * plane_stride + l);
        });
        unroll<2>([&](int qx) INLINED { lines[NY - 1][2 * qx + qz] += x[qx * NX + i] * value; });
      });
      if (e < begin) continue;
      const Real* y = basis_of<NY, false>(y_tables[e], y_slope);
      unroll<POINTS>([&](int n) INLINED {
        *points++ = sum_of<NY>([&](int j) INLINED { return y[n % 2 * NY + j] * lines[j][n / 2]; });
      });
    }
  }

  INLINE void test(Real* row, Size begin, Size end, const Vector* points, Vector alive) {
    for (Size e = begin; e < end + NY - 1; ++e, row += row_stride, points += POINTS, move_on()) {
      if (e < end) {
        const Real* y = basis_of<NY, true>(y_tables[e], y_slope);
        unroll<POINTS * NY>([&](int i) INLINED {
          const int n = i % POINTS, j = i / POINTS;
          lines[j][n / 2] += y[n % 2 * NY + j] * points[n];
        });
      }
      // Past the last element, the program may have made anything of the zeros there.
      unroll<4>([&](int n) INLINED { lines[0][n] = alive > 0 ? lines[0][n] : Vector{}; });
      unroll<NX>([&](int i) INLINED {
        Vector window[NZ] = {};
        unroll<2>([&](int qz) INLINED {
          spread<NZ>(window, z + qz * NZ, x[i] * lines[0][qz] + x[NX + i] * lines[0][2 + qz]);
        });
        S::add_contiguous(row + i * plane_stride, window);
      });
    }
  }
};

template <bool TEST>
NOINLINE void visit(const S& strip, const RowOfJet& jet, Size begin, Size end, Vector* points) {
  const Size offset = strip.offset(jet.unknown, begin);
  for_constant<4>([&](auto kind) INLINED {  // u, v, w, or a scalar
    if (kind != (jet.unknown < 3 ? jet.unknown : 3)) return;
    Jet<2 + (kind == 0), 2 + (kind == 1), 2 + (kind == 2), TEST> own(strip, jet.along);
    if constexpr (TEST)
      own.test(static_cast<Real*>(strip.layer.residual) + offset, begin, end, points, strip.alive);
    else
      own.sample(static_cast<const Real*>(strip.layer.state) + offset, begin, end, points);
  });
}

bool is_uniform(const RowOfData& data) {
  return !(data.strides[0][1] | data.strides[1][1] | data.strides[2][1]);
}

void fill(const RowOfData& data, Size layer, Size column, Size begin, Size end, Vector* points) {
  const Size *x = data.strides[0], *y = data.strides[1], *z = data.strides[2];
  const Real* first = static_cast<const Real*>(data.values) + layer * x[0] + column * z[0];
  for (Size e = begin; e < end; ++e)
    unroll<POINTS>([&](int n) INLINED {
      const Real* at = first + n / 4 * x[1] + e * y[0] + n % 2 * y[1] + n / 2 % 2 * z[1];
      *points++ = z[0] ? load(at) : splat(*at);
    });
}

void reduce(const S& strip, bool maximum, Size begin, Size end, const Vector* points, double& result) {
  const Vector none = splat(maximum ? -std::numeric_limits<Real>::infinity() : 0);
  Vector found = none;
  for (Size e = begin; e < end; ++e, points += POINTS) {
    if (maximum) {
      Vector most[] = {none, none};
      unroll<POINTS>([&](int n) INLINED { most[n % 2] = larger(points[n], most[n % 2]); });
      found = larger(larger(most[0], most[1]), found);
    } else {
      const Real weight = static_cast<const S::Plain*>(strip.layer.y_tables)[e].weight[0];
      found += weight * sum_of<POINTS>([&](int n) INLINED { return points[n]; });
    }
  }
  found = strip.alive > 0 ? found : none;
  if (maximum) return raise_to_largest(result, found);
  result += total(found * strip.x.weight[0] * strip.z.weight[0]);
}

}  // namespace

void PARALES_POINTWISE(const Arguments& arguments) {
  const Layer& layer = layer_of(arguments);
  const Integrand& form = *layer.integrand;
  const auto row = [&](Size number) { return static_cast<Vector*>(form.rows[number]); };
  const auto each = [](auto list, auto use) {
    for (Size i = 0; i < list.count; ++i) use(list.items[i], i);
  };
  each(form.data, [&](const RowOfData& data, Size) {
    if (is_uniform(data)) fill(data, 0, 0, 0, form.run, row(data.row));
  });
  S::cover(layer, [&](const S& strip, Size first, Size last) {
    for (Size begin = first, end; begin < last; begin = end) {
      end = begin + form.run < last ? begin + form.run : last;
      each(form.inputs, [&](const RowOfJet& jet, Size) {
        visit<false>(strip, jet, begin, end, row(jet.row));
      });
      each(form.data, [&](const RowOfData& data, Size) {
        if (!is_uniform(data)) fill(data, layer.number, strip.start, begin, end, row(data.row));
      });
      assembly::interpret(form.program.items, form.program.count,
                          reinterpret_cast<Real* const*>(form.rows), (end - begin) * POINTS * LANES);
      each(form.outputs, [&](const RowOfJet& jet, Size) {
        visit<true>(strip, jet, begin, end, row(jet.row));
      });
      each(form.reductions, [&](assembly::Reduction wanted, Size i) {
        reduce(strip, wanted.maximum, begin, end, row(wanted.row), layer.measures[i]);
      });
    }
  });
}

}  // namespace parales
