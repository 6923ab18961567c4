// The interpreter of pointwise forms. Each instruction runs over a whole line of points, so that
// decoding it costs little. parales/forms/program.py compiles expressions into instructions.
#pragma once

#include "numbers.hpp"

namespace parales::assembly {
namespace {

constexpr int MANTISSA = std::numeric_limits<Real>::digits - 1;
constexpr int BIAS = std::numeric_limits<Real>::max_exponent - 1;
// Adding this rounds a number to an integer, which is then in the lowest bits of the sum.
constexpr Real ROUNDER = Real(1.5) * Real(std::uint64_t(1) << MANTISSA);
constexpr Real LOG2_HIGH = 0.693145751953125, LOG2_LOW = 1.42860682030941723212e-6;

template <class Function>
inline Pack by_lane(Pack a, Function function) {
#pragma GCC unroll 16
  for (int lane = 0; lane < LANES; ++lane) a[lane] = function(a[lane], lane);
  return a;
}

inline bool all_within(Pack a, Real low, Real high) {
  typedef std::uint64_t Words __attribute__((vector_size(PACK_BYTES)));
  const Words inside = (Words)((a >= low) & (a <= high) ? splat(0) : splat(1));
  std::uint64_t any = 0;
#pragma GCC unroll 8
  for (int word = 0; word < PACK_BYTES / 8; ++word) any |= inside[word];
  return !any;
}

// exp(a) = 2^n exp(r), with |r| <= log(2)/2 and a Taylor series in r.
inline Pack exponential(Pack a) {
  constexpr Real LIMIT = (BIAS - 2) * LOG2_HIGH;
  if (!all_within(a, -LIMIT, LIMIT)) return by_lane(a, [](Real x, int) { return std::exp(x); });
  const Pack rounded = a * (1 / (LOG2_HIGH + LOG2_LOW)) + ROUNDER, n = rounded - ROUNDER;
  const Pack r = a - n * LOG2_HIGH - n * LOG2_LOW;
  Pack series = splat(1);
#pragma GCC unroll 16
  for (int term = SINGLE ? 7 : 13; term; --term) series = 1 + r * (Real(1) / term) * series;
  return (Pack)((Bits)series + ((Bits)rounded << MANTISSA));
}

// log(a) = n log(2) + 2 atanh((m - 1)/(m + 1)), where a = 2^n m and 1/√2 <= m < √2.
inline Pack logarithm(Pack a) {
  if (!all_within(a, std::numeric_limits<Real>::min(), std::numeric_limits<Real>::max() / 2))
    return by_lane(a, [](Real x, int) { return std::log(x); });
  const Bits exponent = ((Bits)(a * Real(M_SQRT2)) >> MANTISSA) - BIAS;
  const Pack n = (Pack)((Bits)splat(ROUNDER) + exponent) - ROUNDER;
  const Pack m = (Pack)((Bits)a - (exponent << MANTISSA)), s = (m - 1) / (m + 1);
  Pack series = {};
#pragma GCC unroll 16
  for (int term = SINGLE ? 9 : 21; term > 0; term -= 2) series = Real(2) / term + s * s * series;
  return n * LOG2_HIGH + (n * LOG2_LOW + s * series);
}

// A root of a number that is not negative is common. Its exponent keeps the round-off small.
inline Pack power(Pack a, Pack b) {
  constexpr Real LEAST = std::numeric_limits<Real>::min(), MOST = 1 / LEAST;
  const Pack base = a == 0 ? splat(1) : a;
  if (!all_within(b, Real(0.01), Real(0.5)) || !all_within(base, LEAST, MOST))
    return by_lane(a, [&](Real x, int lane) { return std::pow(x, b[lane]); });
  return a == 0 ? Pack{} : exponential(b * logarithm(base));
}

// atan(a) = π/2 - atan(1/a) beyond 1. Halving the angle twice leaves a short Taylor series.
inline Pack arctangent(Pack a) {
  const Pack size = a < 0 ? -a : a;
  Pack t = size > 1 ? 1 / size : size, series = {};
  for (int halving = 0; halving < 2; ++halving)
    t /= 1 + by_lane(1 + t * t, [](Real x, int) { return std::sqrt(x); });
#pragma GCC unroll 16
  for (int term = SINGLE ? 9 : 23; term > 0; term -= 2) series = Real(4) / term - t * t * series;
  const Pack angle = size > 1 ? Real(M_PI_2) - t * series : t * series;
  return a < 0 ? -angle : angle;
}

#define TRUTH(condition) (condition ? splat(1) : Pack{})
#define LIBRARY(function) by_lane(a, [](Real x, int) { return std::function(x); })

// Each operation's name, which is that of the formulas where they have it, and its value.
#define OPERATIONS(X)                                                             \
  X("+", a + b) X("subtract", a - b) X("*", a * b) X("/", a / b) X("-", -a)       \
  X("multiply_add", a * b + c) X("multiply_subtract", c - a * b)                  \
  X("abs", a < 0 ? -a : a) X("min", a < b ? a : b) X("max", a > b ? a : b)        \
  X("<", TRUTH(a < b)) X("<=", TRUTH(a <= b)) X(">", TRUTH(a > b))                \
  X(">=", TRUTH(a >= b)) X("==", TRUTH(a == b)) X("!=", TRUTH(a != b))            \
  X("where", a != 0 ? b : c) X("sign", TRUTH(a > 0) - TRUTH(a < 0))               \
  X("sqrt", LIBRARY(sqrt)) X("exp", exponential(a)) X("log", logarithm(a))        \
  X("sin", LIBRARY(sin)) X("cos", LIBRARY(cos)) X("tanh", LIBRARY(tanh))          \
  X("cosh", LIBRARY(cosh)) X("atan", arctangent(a)) X("erf", LIBRARY(erf))        \
  X("**", power(a, b))

inline void interpret(const Instruction* program, std::size_t count, Real* const* rows, int length) {
  for (; count; --count) {
    const Instruction& step = *program++;
    Real* const target = rows[step.target];
    const Real *const first = rows[step.a], *const second = rows[step.b], *const third = rows[step.c];
    constexpr int START = __COUNTER__ + 1;
    switch (step.operation) {
#define CASE(name, value)                                                                \
  case __COUNTER__ - START:                                                              \
    for (int i = 0; i < length; i += LANES) {                                            \
      [[maybe_unused]] const Pack a = load(first + i), b = load(second + i), c = load(third + i); \
      store(target + i, value);                                                          \
    }                                                                                    \
    break;
      OPERATIONS(CASE)
    }
  }
}

}  // namespace
}  // namespace parales::assembly
