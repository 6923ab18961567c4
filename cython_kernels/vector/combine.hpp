// Matrix products down the columns of arrays of [row][column]:
//
//     target[i][:] = Σ_j weight(i, j) source[j][:]
//
// `combine` takes a sparse matrix as a list of instructions, whose rows may lie in several arrays,
// and `dense` takes a full matrix. Each sum is one chain in a fixed order, so every column rounds
// alike whatever the width.
#pragma once

#include "calls.hpp"
#include "vector.hpp"

namespace parales {
namespace {

// Four rows of this many vectors fit in registers, beside one source row and a weight.
constexpr int TILE = REGISTERS == 32 ? 6 : 3;

// Rows as long as whole planes defeat the processor's own prefetcher.
template <int WIDTH>
INLINE void fetch_next_tile(const Vector* row) {
  unroll<WIDTH>([&](int v) INLINED { __builtin_prefetch(row + WIDTH + v); });
}

template <int WIDTH, int HEIGHT>
INLINE void sum_rows(const std::int64_t*& code, const Real*& weights, char* const* operands,
                     bool long_rows) {
  const auto next_row = [&]() INLINED {
    const std::int64_t place = *code++;
    Vector* row = reinterpret_cast<Vector*>(operands[place & (MAX_OPERANDS - 1)] + place);
    asm("" : "+r"(row));  // one address register, which keeps each load fused with its product
    return row;
  };
  Vector sums[HEIGHT][WIDTH];
  const auto add_source = [&](auto first) INLINED {
    const Vector* source = next_row();
    if (long_rows) fetch_next_tile<WIDTH>(source);
    unroll<WIDTH>([&](int v) INLINED {
      const Vector value = source[v];
      unroll<HEIGHT>([&](int h) INLINED {
        sums[h][v] = first ? settled(weights[h] * value) : sums[h][v] + weights[h] * value;
      });
    });
    weights += HEIGHT;
  };
  Size count = *code++;
  add_source(std::true_type());
  while (--count) add_source(std::false_type());
  unroll<HEIGHT>([&](int h) INLINED {
    Vector* target = next_row();
    unroll<WIDTH>([&](int v) INLINED { target[v] = sums[h][v]; });
  });
}

// Runs every instruction on each of `tiles` runs of WIDTH vectors.
template <int WIDTH>
NOINLINE void combine_tiles(const Combine& call, Size first, Size tiles) {
  char* operands[MAX_OPERANDS];
  for (int i = 0; i < MAX_OPERANDS; ++i) operands[i] = call.operands[i] - i + first * BYTES;
  const bool long_rows = tiles > 4;
  for (; tiles; --tiles) {
    const std::int64_t* code = call.code;
    const Real* weights = static_cast<const Real*>(call.weights);
    for (Size left = call.instructions; left; --left) {
      const Size height = *code++;
      if (__builtin_expect(height == 1, 1))
        sum_rows<WIDTH, 1>(code, weights, operands, long_rows);
      else if (height == 4)
        sum_rows<WIDTH, 4>(code, weights, operands, long_rows);
      else if (height == 2)
        sum_rows<WIDTH, 2>(code, weights, operands, long_rows);
      else
        sum_rows<WIDTH, 3>(code, weights, operands, long_rows);
    }
    for (int i = 0; i < MAX_OPERANDS; ++i) operands[i] += WIDTH * BYTES;
  }
}

// Cuts a row into runs of at most `most` vectors, as equal as can be: run(width, first, count).
template <int MOST, class Run>
INLINE void in_tiles(Size width, Run run, Size most = MOST) {
  const Size vectors = width / LANES, tiles = (vectors + most - 1) / most;
  if (!tiles) return;
  const Size narrow = vectors / tiles, wide_tiles = vectors % tiles;
  for_constant<MOST>([&](auto i) INLINED {
    const Constant<i + 1> tile;
    if (tile == narrow) run(tile, 0, tiles - wide_tiles);
    if (i == narrow && wide_tiles) run(tile, (tiles - wide_tiles) * narrow, wide_tiles);
  });
}

// A lone instruction with one target, whose rows and weights can stay in registers from end to end.
template <int COUNT>
NOINLINE void stream(const Combine& call) {
  Vector *rows[COUNT + 1], weights[COUNT];
  unroll<COUNT + 1>([&](int i) INLINED {
    const std::int64_t place = call.code[2 + i], operand = place & (MAX_OPERANDS - 1);
    rows[i] = reinterpret_cast<Vector*>(call.operands[operand] + (place - operand));
  });
  unroll<COUNT>([&](int i) INLINED { weights[i] = splat(static_cast<const Real*>(call.weights)[i]); });
  for (Size v = 0, end = call.width / LANES; v < end; ++v) {
    Vector sum = settled(weights[0] * rows[0][v]);
    unroll<COUNT - 1>([&](int i) INLINED { sum += weights[i + 1] * rows[i + 1][v]; });
    rows[COUNT][v] = sum;
  }
}

void combine(const Arguments& arguments) {
  const Combine& call = arguments.combine;
  constexpr int LONGEST = 7;
  if (call.instructions == 1 && call.code[0] == 1 && call.code[1] <= LONGEST) {
    for_constant<LONGEST>([&](auto i) INLINED {
      if (call.code[1] == 1 + i) stream<1 + i>(call);
    });
    return;
  }
  in_tiles<TILE>(call.width, [&](auto tile, Size first, Size count) INLINED {
    combine_tiles<tile>(call, first, count);
  });
}

// HEIGHT rows of a dense product, on WIDTH vectors from `column` on.
template <int WIDTH, int HEIGHT>
INLINE void dense_rows(const Dense& call, Size row, Size column) {
  const Real* weights = static_cast<const Real*>(call.matrix) + row * call.source_rows;
  const Real* source = static_cast<const Real*>(call.source) + column;
  Vector sums[HEIGHT][WIDTH];
  const auto add_source = [&](auto first) INLINED {
    Vector values[WIDTH];
    unroll<WIDTH>([&](int v) INLINED { values[v] = load(source + v * LANES); });
    unroll<HEIGHT>([&](int h) INLINED {
      const Vector weight = splat(weights[h * call.source_rows]);
      unroll<WIDTH>([&](int v) INLINED {
        sums[h][v] = first ? settled(weight * values[v]) : sums[h][v] + weight * values[v];
      });
    });
    ++weights, source += call.source_stride;
  };
  add_source(std::true_type());
  for (Size left = call.source_rows; --left;) add_source(std::false_type());
  Real* target = static_cast<Real*>(call.target) + row * call.target_stride + column;
  unroll<HEIGHT>([&](int h) INLINED {
    unroll<WIDTH>([&](int v) INLINED {
      aligned(target + h * call.target_stride + v * LANES) = sums[h][v];
    });
  });
}

template <int WIDTH>
NOINLINE void dense_tiles(const Dense call, Size first, Size tiles) {
  for (Size column = first * LANES; tiles; --tiles, column += WIDTH * LANES) {
    // The last four rows may overlap those before them, which are then found twice alike.
    if (const Size last = call.target_rows - 4; last >= 0)
      for (Size row = 0; row < last + 4; row += 4)
        dense_rows<WIDTH, 4>(call, row < last ? row : last, column);
    else
      for (Size row = 0; row < call.target_rows; ++row) dense_rows<WIDTH, 1>(call, row, column);
  }
}

void dense(const Arguments& arguments) {
  in_tiles<TILE>(arguments.dense.width, [&](auto tile, Size first, Size count) INLINED {
    dense_tiles<tile>(arguments.dense, first, count);
  });
}

}  // namespace
}  // namespace parales
