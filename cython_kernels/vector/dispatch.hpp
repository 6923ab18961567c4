// Picks the build for the processor at hand, and replays recorded calls.
#pragma once

#include <array>
#include <chrono>
#include <cstring>
#include <string>
#include <vector>

#include "calls.hpp"

#if PARALES_X86
#include <xmmintrin.h>
#endif

namespace parales {

extern const Build portable_double, portable_float;
extern const Build avx2_double, avx2_float, avx512_double, avx512_float;

// Null if this processor lacks the instruction set.
inline const Build* find_build(const std::string& name, bool single) {
#if PARALES_X86
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
  if (name == "avx512" && avx512) return single ? &avx512_float : &avx512_double;
  if (name == "avx2" && avx2) return single ? &avx2_float : &avx2_double;
#endif
  if (name == "portable") return single ? &portable_float : &portable_double;
  return nullptr;
}

// A mass solve spreads a load as a geometric tail, and denormal numbers are very slow on x86.
struct FlushDenormals {
#if PARALES_X86
  const unsigned saved = _mm_getcsr();
  FlushDenormals() { _mm_setcsr(saved | 0x8040); }
  ~FlushDenormals() { _mm_setcsr(saved); }
#endif
};

struct Call {
  Kernel kernel;  // null for a Repeat
  int label;
  Arguments arguments;
};

using Words = std::array<std::uintptr_t, sizeof(Arguments) / sizeof(std::uintptr_t)>;

inline Words words_of(const Call& call) {
  Words words;
  std::memcpy(&words, &call.arguments, sizeof words);
  return words;
}

// `calls` holds the same calls three times: for turns 0, 1 and `last`. Finds by how much each word
// of their arguments moves in a turn. False if the last turn does not bear that out.
inline bool infer_steps(const std::vector<Call>& calls, Size last,
                        std::vector<std::uintptr_t>& steps) {
  const std::size_t count = calls.size() / 3;
  for (std::size_t i = 0; i < count; ++i) {
    const Call &first = calls[i], &second = calls[count + i], &third = calls[2 * count + i];
    if (!first.kernel || second.kernel != first.kernel || third.kernel != first.kernel) return false;
    const Words a = words_of(first), b = words_of(second), c = words_of(third);
    for (std::size_t w = 0; w < a.size(); ++w) {
      steps.push_back(b[w] - a[w]);
      if (c[w] != a[w] + last * steps.back()) return false;
    }
  }
  return calls.size() == 3 * count;
}

// If `seconds` is not null, each call's time is added to its label's entry.
inline void replay(const std::vector<Call>& calls, double* seconds) {
  using Clock = std::chrono::steady_clock;
  [[maybe_unused]] const FlushDenormals flush;
  auto before = seconds ? Clock::now() : Clock::time_point();
  const auto run = [&](const Call& call, const Arguments& arguments) {
    call.kernel(arguments);
    if (!seconds) return;
    const auto now = Clock::now();
    seconds[call.label] += std::chrono::duration<double>(now - before).count();
    before = now;
  };
  for (const Call& call : calls) {
    if (call.kernel) {
      run(call, call.arguments);
      continue;
    }
    const Repeat& repeat = call.arguments.repeat;
    const std::uintptr_t* step = repeat.steps;
    for (const Call* first = repeat.calls; first < repeat.calls + repeat.count; ++first) {
      Words words = words_of(*first);
      for (std::uintptr_t& word : words) word += repeat.turn * *step++;
      Arguments moved;
      std::memcpy(&moved, &words, sizeof words);
      run(*first, moved);
    }
  }
}

}  // namespace parales
