// Sum factorisation from coefficients to lines of points, which vectors and matrices both start with.
//
// A jet at point (p, q, r) is Σ A[p][i] B[q][j] C[r][l] u[i][j][l], for its three tables. The sums
// over i and l give a plane, [j][r], for each p; the sum over j then gives a line, [r], for each q.
#pragma once

#include "program.hpp"

namespace parales::assembly {
namespace {

inline Real entry(const Rule& rule, const Table& table, int cell, int point, int function) {
  return numbers(table.values)[(point * rule.window + function) * rule.padded + cell];
}

// How many coefficients a rule touches.
inline int reach(const Rule& rule) { return (rule.padded - 1) * rule.stride + rule.window; }

// Calls use(weights, count) with the functions that are not zero at one point.
template <class Use>
void with_weights(const Rule& rule, const Table& table, int cell, int point, const Use& use) {
  unrolled(table.high - table.low, [&](auto count) {
    Real weights[MOST_FUNCTIONS];
    for (int f = 0; f < count; ++f) weights[f] = entry(rule, table, cell, point, table.low + f);
    use(weights, count);
  });
}

// to = a table's row for one point, applied to rows that lie `pitch` apart, whose own numbers lie
// `step` apart.
inline void interpolate(const Rule& rule, const Table& table, int cell, int point, const Real* from,
                        std::ptrdiff_t pitch, std::ptrdiff_t step, int length, Real* to) {
  from += table.low * pitch;
  with_weights(rule, table, cell, point, [&](const Real* weights, auto count) {
    int i = 0;
    for (; step == 1 && i + LANES <= length; i += LANES) {
      Pack value = weights[0] * load(from + i);
      for (int f = 1; f < count; ++f) value += weights[f] * load(from + f * pitch + i);
      store(to + i, value);
    }
    for (; i < length; ++i) {
      Real value = weights[0] * from[i * step];
      for (int f = 1; f < count; ++f) value += weights[f] * from[f * pitch + i * step];
      to[i] = value;
    }
  });
}

// Jets of one field that differ along the middle axis alone share a plane of partial sums.
struct Planes {
  // The middle table of each spans the functions of all the jets that share it.
  std::vector<Jet> distinct;
  std::vector<int> of_jet;
  std::size_t size;
  Buffer values;

  Planes(const std::vector<Jet>& jets, std::size_t size) : size(size) {
    for (const Jet& jet : jets) {
      const auto twin = std::find_if(distinct.begin(), distinct.end(), [&](const Jet& other) {
        return jet.field == other.field && jet.tables[0].values == other.tables[0].values &&
               jet.tables[2].values == other.tables[2].values;
      });
      of_jet.push_back(int(twin - distinct.begin()));
      if (twin == distinct.end()) distinct.push_back(jet);
      Table& middle = distinct[of_jet.back()].tables[1];
      middle.low = std::min(middle.low, jet.tables[1].low);
      middle.high = std::max(middle.high, jet.tables[1].high);
    }
    values.resize(distinct.size() * size);
  }

  Real* operator[](std::size_t plane) { return values.data() + plane * size; }
};

// Walks over an integral's lines of points, and runs its program on each.
class Sweep {
 public:
  const Integral& integral;
  const Rule &outer, &middle, &inner;
  const int rows, span, length;  // coefficients along the last two axes; points on a line

  explicit Sweep(const Integral& integral)
      : integral(integral), outer(integral.rules[0]), middle(integral.rules[1]),
        inner(integral.rules[2]), rows(reach(middle)),
        span((reach(inner) + LANES - 1) / LANES * LANES), length(inner.points * inner.padded),
        planes_(integral.inputs, std::size_t(rows) * length), coefficients_(span),
        storage_(std::size_t(integral.rows) * length) {
    for (int row = 0; row < integral.rows; ++row) rows_.push_back(&storage_[row * length]);
  }

  // Calls use(row, start, count) for each row of coefficients that a plane touches.
  template <class Use>
  void each_row(const Jet& plane, const Block& block, int cell, const Use& use) const {
    const std::ptrdiff_t* strides = block.strides;
    Real* start = static_cast<Real*>(block.start) + (outer.first + cell * outer.stride) * strides[0] +
                  middle.first * strides[1] + inner.first * strides[2];
    const int count = std::min<int>(span, block.length - inner.first);
    const int end = (middle.cells - 1) * middle.stride + plane.tables[1].high;
    for (int row = plane.tables[1].low; row < end; ++row) use(row, start + row * strides[1], count);
  }

  void begin() {
    for (const Given& given : integral.given)
      if (is_uniform(given.values)) fill(given.row, *numbers(given.values.start));
  }

  void enter_plane(int cell, int point) {
    outer_index_ = point * outer.padded + cell;
    for (std::size_t plane = 0; plane < planes_.distinct.size(); ++plane) {
      const Jet& jet = planes_.distinct[plane];
      const Block& field = integral.fields[jet.field];
      each_row(jet, field, cell, [&](int row, const Real* start, int count) {
        interpolate(outer, jet.tables[0], cell, point, start, field.strides[0], field.strides[2],
                    count, coefficients_.data());
        to_points(jet.tables[2], planes_[plane] + row * length);
      });
    }
  }

  void enter_line(int cell, int point) {
    for (std::size_t j = 0; j < integral.inputs.size(); ++j) {
      const Jet& jet = integral.inputs[j];
      const Real* from = planes_[planes_.of_jet[j]] + cell * middle.stride * length;
      interpolate(middle, jet.tables[1], cell, point, from, length, 1, length, rows_[jet.row]);
    }
    const int index = point * middle.padded + cell;
    weight_ = numbers(outer.weights)[outer_index_] * numbers(middle.weights)[index];
    for (const auto& [row, values] : integral.given) {
      Real* here = static_cast<Real*>(values.start) + outer_index_ * values.strides[0] +
                   index * values.strides[1];
      if (values.strides[2]) rows_[row] = here;
      else if (!is_uniform(values)) fill(row, *here);
    }
    interpret(integral.program.data(), integral.program.size(), rows_.data(), length);
  }

  // A row at the points from i on. Where they only pad the line it may be NaN, so it is `otherwise`.
  Pack value(int row, int i, Pack otherwise = Pack{}) const {
    return load(numbers(inner.weights) + i) > 0 ? load(rows_[row] + i) : otherwise;
  }

  // The same, times the quadrature weights.
  Pack weighted(int row, int i) const {
    return weight_ * load(numbers(inner.weights) + i) * value(row, i);
  }

 private:
  Planes planes_;
  Buffer coefficients_, storage_;
  std::vector<Real*> rows_;
  int outer_index_ = 0;
  Real weight_ = 0;

  static bool is_uniform(const Block& b) { return !(b.strides[0] | b.strides[1] | b.strides[2]); }

  void fill(int row, Real number) {
    for (int i = 0; i < length; i += LANES) store(rows_[row] + i, splat(number));
  }

  void to_points(const Table table, Real* to) const {
    const Rule rule = inner;
    const Real* row = coefficients_.data() + table.low;
    const auto sum = [&](auto count, auto stride) {
      for (int point = 0; point < rule.points; ++point, to += rule.padded) {
        const Real* basis = numbers(table.values) + (point * rule.window + table.low) * rule.padded;
        for (int cell = 0; cell < rule.padded; cell += LANES) {
          Pack value{};
          for (int f = 0; f < count; ++f) {
            value += load(basis + f * rule.padded + cell) * load(row + cell * stride + f, stride);
          }
          store(to + cell, value);
        }
      }
    };
    if (rule.stride > 1) return sum(table.high - table.low, rule.stride);
    unrolled(table.high - table.low, [&](auto count) { sum(count, 1); });
  }
};

}  // namespace
}  // namespace parales::assembly
