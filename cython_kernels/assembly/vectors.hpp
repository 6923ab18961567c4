// A form's residual: the transpose of the sum factorisation in sweep.hpp, and reductions.
#pragma once

#include "sweep.hpp"

namespace parales::assembly {
namespace {

// The transpose of `interpolate`.
inline void spread(const Rule& rule, const Table& table, int cell, int point, const Real* from,
                   int length, Real* to, std::ptrdiff_t pitch, std::ptrdiff_t step) {
  to += table.low * pitch;
  with_weights(rule, table, cell, point, [&](const Real* weights, auto count) {
    int i = 0;
    for (; step == 1 && i + LANES <= length; i += LANES) {
      const Pack value = load(from + i);
      for (int f = 0; f < count; ++f) add(to + f * pitch + i, weights[f] * value);
    }
    for (; i < length; ++i)
      for (int f = 0; f < count; ++f) to[f * pitch + i * step] += weights[f] * from[i];
  });
}

// Adds a line of points, tested against the basis along it, to a row of coefficients.
inline void from_points(const Rule rule, const Table table, const Real* from, Real* row) {
  const auto sum = [&](auto points, int stride) {
    for (int f = table.low; f < table.high; ++f) {
      for (int cell = 0; cell < rule.padded; cell += LANES) {
        Pack value{};
        for (int point = 0; point < points; ++point) {
          value += load(numbers(table.values) + (point * rule.window + f) * rule.padded + cell) *
                   load(from + point * rule.padded + cell);
        }
        add(row + cell * stride + f, value, stride);
      }
    }
  };
  if (rule.stride > 1) return sum(rule.points, rule.stride);
  unrolled(rule.points, [&](auto points) { sum(points, 1); });
}

class VectorAssembler {
 public:
  explicit VectorAssembler(Sweep& sweep)
      : sweep_(sweep), integral_(sweep.integral),
        planes_(integral_.outputs, std::size_t(sweep.rows) * sweep.length), row_(sweep.span) {}

  void run(int begin, int end, double* results) {
    sweep_.begin();
    for (int cell0 = begin; cell0 < end; ++cell0) {
      for (int point0 = 0; point0 < sweep_.outer.points; ++point0) {
        sweep_.enter_plane(cell0, point0);
        std::fill(planes_.values.begin(), planes_.values.end(), Real(0));
        for (int cell1 = 0; cell1 < sweep_.middle.cells; ++cell1) {
          for (int point1 = 0; point1 < sweep_.middle.points; ++point1) {
            sweep_.enter_line(cell1, point1);
            test_line(cell1, point1);
            reduce_line(results);
          }
        }
        test_planes(cell0, point0);
      }
    }
  }

 private:
  Sweep& sweep_;
  const Integral& integral_;
  Planes planes_;
  Buffer row_;

  void test_line(int cell, int point) {
    const int length = sweep_.length;
    for (std::size_t j = 0; j < integral_.outputs.size(); ++j) {
      const Jet& jet = integral_.outputs[j];
      const Table& table = jet.tables[1];
      Real* to = planes_[planes_.of_jet[j]] + (cell * sweep_.middle.stride + table.low) * length;
      with_weights(sweep_.middle, table, cell, point, [&](const Real* weights, auto count) {
        for (int i = 0; i < length; i += LANES) {
          const Pack value = sweep_.weighted(jet.row, i);
          for (int f = 0; f < count; ++f) add(to + f * length + i, weights[f] * value);
        }
      });
    }
  }

  // Lines are summed in double precision, whatever the build's.
  void reduce_line(double* result) const {
    for (const auto [row, maximum] : integral_.reductions) {
      Pack found = maximum ? splat(-std::numeric_limits<Real>::infinity()) : Pack{};
      for (int i = 0; i < sweep_.length; i += LANES) {
        const Pack next = maximum ? sweep_.value(row, i, found) : sweep_.weighted(row, i);
        found = maximum ? (next > found ? next : found) : found + next;
      }
      double total = *result;
      for (int lane = 0; lane < LANES; ++lane)
        total = maximum ? std::max<double>(total, found[lane]) : total + found[lane];
      *result++ = total;
    }
  }

  void test_planes(int cell, int point) {
    for (std::size_t plane = 0; plane < planes_.distinct.size(); ++plane) {
      const Jet& jet = planes_.distinct[plane];
      const Block& load = integral_.loads[jet.field];
      sweep_.each_row(jet, load, cell, [&](int row, Real* start, int count) {
        for (int i = 0; i < sweep_.span; i += LANES) store(&row_[i], Pack{});
        from_points(sweep_.inner, jet.tables[2], planes_[plane] + row * sweep_.length, row_.data());
        spread(sweep_.outer, jet.tables[0], cell, point, row_.data(), count, start, load.strides[0],
               load.strides[2]);
      });
    }
  }
};

}  // namespace
}  // namespace parales::assembly
