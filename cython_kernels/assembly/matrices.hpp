// A form's Jacobian, by sum factorisation over the whole block rather than element by element.
//
// At each point the form gives the derivative of every output with respect to every input. A line
// of those is contracted with test and trial functions into a band; the bands of a row of cells
// into a plane; and the planes of a layer of cells into the stencil. Derivatives that vanish cost
// nothing past the first stage.
#pragma once

#include <map>
#include <tuple>

#include "sweep.hpp"

namespace parales::assembly {
namespace {

// The offsets from row to column that an integral can fill, along one axis.
struct Offsets {
  int low = 1 << 20, high = -(1 << 20);
  int count() const { return high - low; }
  bool holds(int offset) const { return low <= offset && offset < high; }
};

// PartialSums sums that still wait for one pair of tables: a buffer for each point of a cell.
struct PartialSums {
  Table test, trial;
  std::vector<Buffer> sums;
  std::vector<char> used;
  std::vector<PartialSums*> parts;  // the earlier stage's, which add up to this one

  Real* open(int point, std::size_t size) {
    if (!used[point]) sums[point].assign(size, 0.0);
    used[point] = true;
    return sums[point].data();
  }
};

struct Coupling {
  Stencil stencil;
  Offsets offsets[3];
  std::vector<PartialSums*> planes;
};

struct Derivative {
  int row;
  const Jet *output, *input;
  Coupling* block;
  PartialSums* band;
};

// The sum of several weighted arrays, added to another in one pass.
class Combination {
 public:
  // Takes the partial sums that couple test function f with trial function g on a cell.
  bool collect(const std::vector<PartialSums*>& partials, const Rule& rule, int cell, int f, int g) {
    terms_.clear();
    for (const PartialSums* partial : partials) {
      for (int point = 0; point < rule.points; ++point) {
        if (!partial->used[point]) continue;
        const Real weight = entry(rule, partial->test, cell, point, f) *
                              entry(rule, partial->trial, cell, point, g);
        if (weight != 0) terms_.push_back({weight, partial->sums[point].data()});
      }
    }
    return !terms_.empty();
  }

  void add_to(Real* to, std::ptrdiff_t offset, int length) const {
    int i = 0;
    for (; i + 3 * LANES <= length; i += 3 * LANES) add_packs<3>(to + i, offset + i);
    for (; i < length; i += LANES) add_packs<1>(to + i, offset + i);
  }

 private:
  std::vector<std::pair<Real, const Real*>> terms_;

  template <int Count>
  void add_packs(Real* to, std::ptrdiff_t offset) const {
    Pack sums[Count] = {};
    for (const auto& [weight, from] : terms_) {
      for (int p = 0; p < Count; ++p) sums[p] += weight * load(from + offset + p * LANES);
    }
    for (int p = 0; p < Count; ++p) add(to + p * LANES, sums[p]);
  }
};

class MatrixAssembler {
 public:
  MatrixAssembler(Sweep& sweep, Shape shape, const std::vector<Stencil>& stencils, Real* entries)
      : integral_(sweep.integral), shape_(shape), sweep_(sweep), entries_(entries),
        line_(sweep.length) {
    for (const Stencil& stencil : stencils) blocks_[{stencil.test, stencil.trial}].stencil = stencil;
    for (const auto [row, output, input] : integral_.partials)
      plan(row, integral_.outputs[output], integral_.inputs[input]);
  }

  void run() {
    sweep_.begin();
    for (int cell0 = 0; cell0 < sweep_.outer.cells; ++cell0) {
      for (int point0 = 0; point0 < sweep_.outer.points; ++point0) {
        sweep_.enter_plane(cell0, point0);
        for (int cell1 = 0; cell1 < sweep_.middle.cells; ++cell1) {
          for (int point1 = 0; point1 < sweep_.middle.points; ++point1) fill_bands(cell1, point1);
          for (auto& [fields, block] : blocks_) fill_planes(block, cell1, point0);
        }
      }
      for (auto& [fields, block] : blocks_) fill_stencil(block, cell0);
    }
  }

 private:
  const Integral& integral_;
  const Shape shape_;
  Sweep& sweep_;
  Real* entries_;
  Buffer line_;
  std::map<std::pair<int, int>, Coupling> blocks_;
  std::map<std::tuple<const void*, const void*, const void*>, PartialSums> partials_;
  std::vector<Derivative> derivatives_;
  Combination combination_;

  PartialSums* partial(std::vector<PartialSums*>& siblings, const Jet& output, const Jet& input, int axis) {
    const Table test = output.tables[axis], trial = input.tables[axis];
    const auto [found, fresh] = partials_.try_emplace({&siblings, test.values, trial.values});
    if (fresh) {
      const int points = integral_.rules[axis].points;
      found->second = {test, trial, std::vector<Buffer>(points), std::vector<char>(points), {}};
      siblings.push_back(&found->second);
    }
    return &found->second;
  }

  void plan(int row, const Jet& output, const Jet& input) {
    Coupling& block = blocks_.at({output.field, input.field});
    for (int axis = 0; axis < 3; ++axis) {
      const Table test = output.tables[axis], trial = input.tables[axis];
      const int low = block.stencil.low[axis], high = low + block.stencil.count[axis];
      Offsets& offsets = block.offsets[axis];
      offsets.low = std::max(low, std::min(offsets.low, trial.low - test.high + 1));
      offsets.high = std::min(high, std::max(offsets.high, trial.high - test.low));
    }
    PartialSums* plane = partial(block.planes, output, input, 0);
    derivatives_.push_back({row, &output, &input, &block, partial(plane->parts, output, input, 1)});
  }

  void fill_bands(int cell, int point) {
    sweep_.enter_line(cell, point);
    for (const Derivative& derivative : derivatives_) {
      Pack squares{};
      for (int i = 0; i < sweep_.length; i += LANES) {
        const Pack value = sweep_.weighted(derivative.row, i);
        store(&line_[i], value);
        squares += value * value;
      }
      if (!all_within(squares, 0, 0)) add_to_band(derivative, line_.data(), point);
    }
  }

  // A band is [o2][i2].
  void add_to_band(const Derivative& term, const Real* values, int middle_point) {
    const Rule rule = sweep_.inner;
    const Table test = term.output->tables[2], trial = term.input->tables[2];
    const Offsets offsets = term.block->offsets[2];
    Real* band = term.band->open(middle_point, offsets.count() * sweep_.span);
    for (int f = test.low; f < test.high; ++f) {
      for (int g = trial.low; g < trial.high; ++g) {
        if (!offsets.holds(g - f)) continue;
        Real* diagonal = band + (g - f - offsets.low) * sweep_.span + f;
        for (int cell = 0; cell < rule.padded; cell += LANES) {
          Pack value{};
          for (int point = 0; point < rule.points; ++point) {
            const int at = point * rule.window * rule.padded + cell;
            value += load(numbers(test.values) + at + f * rule.padded) *
                     load(numbers(trial.values) + at + g * rule.padded) *
                     load(values + point * rule.padded + cell);
          }
          add(diagonal + cell * rule.stride, value, rule.stride);
        }
      }
    }
  }

  // Calls use(f, g - f) for each pair of functions on a cell that the partial sums couple.
  template <class Use>
  void each_pair(const std::vector<PartialSums*>& partials, const Rule& rule, Offsets offsets, int cell,
                 const Use& use) {
    for (int f = 0; f < rule.window; ++f) {
      for (int g = 0; g < rule.window; ++g) {
        if (offsets.holds(g - f) && combination_.collect(partials, rule, cell, f, g)) use(f, g - f);
      }
    }
    for (PartialSums* spent : partials) std::fill(spent->used.begin(), spent->used.end(), false);
  }

  // A plane is [i1][o1][o2][i2].
  void fill_planes(const Coupling& block, int cell, int outer_point) {
    const Offsets offsets = block.offsets[1];
    for (PartialSums* plane : block.planes) {
      const int band = block.offsets[2].count() * sweep_.span;
      each_pair(plane->parts, sweep_.middle, offsets, cell, [&](int f, int offset) {
        Real* sums = plane->open(outer_point, std::size_t(sweep_.rows) * offsets.count() * band);
        const std::ptrdiff_t row = cell * sweep_.middle.stride + f;
        combination_.add_to(sums + (row * offsets.count() + offset - offsets.low) * band, 0, band);
      });
    }
  }

  void fill_stencil(const Coupling& block, int cell) {
    const Stencil& s = block.stencil;
    each_pair(block.planes, sweep_.outer, block.offsets[0], cell, [&](int f, int o0) {
      const std::ptrdiff_t i0 = sweep_.outer.first + cell * sweep_.outer.stride + f;
      std::ptrdiff_t from = 0;
      for (int i1 = sweep_.middle.first; i1 < sweep_.middle.first + sweep_.rows; ++i1) {
        const std::ptrdiff_t sheet = (i0 * shape_.rows + i1) * s.count[0] + o0 - s.low[0];
        for (int o1 = block.offsets[1].low; o1 < block.offsets[1].high; ++o1) {
          for (int o2 = block.offsets[2].low; o2 < block.offsets[2].high; ++o2) {
            const auto diagonal = (sheet * s.count[1] + o1 - s.low[1]) * s.count[2] + o2 - s.low[2];
            Real* to = entries_ + s.start + diagonal * shape_.pitch + sweep_.inner.first;
            combination_.add_to(to, from, sweep_.span);
            from += sweep_.span;
          }
        }
      }
    });
  }
};

}  // namespace
}  // namespace parales::assembly
