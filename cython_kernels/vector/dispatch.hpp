// Picks the build for the processor at hand, and replays recorded calls.
#pragma once

#include <array>
#include <chrono>
#include <cstring>
#include <string>
#include <vector>

#include "calls.hpp"
#include "integrand.hpp"
#include "meeting.hpp"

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

// Calls that are made once for each turn, with some words of their arguments moved on by a step.
struct Repetition {
  using Words = std::array<std::uintptr_t, sizeof(Arguments) / sizeof(std::uintptr_t)>;
  struct Moving {
    std::size_t call, word;
    std::uintptr_t first, step;
  };
  std::vector<Call> calls;
  std::vector<Moving> moving;

  // `thrice` holds the calls for turns 0, 1 and `last`. False if the last does not bear out the
  // steps between the first two.
  bool infer(const std::vector<Call>& thrice, Size last) {
    const std::size_t count = thrice.size() / 3;
    calls.assign(thrice.begin(), thrice.begin() + count);
    for (std::size_t i = 0; i < count; ++i) {
      Words words[3];
      for (int turn = 0; turn < 3; ++turn) {
        const Call& call = thrice[turn * count + i];
        if (!call.kernel || call.kernel != calls[i].kernel) return false;
        std::memcpy(&words[turn], &call.arguments, sizeof(Words));
      }
      for (std::size_t w = 0; w < words[0].size(); ++w) {
        const std::uintptr_t step = words[1][w] - words[0][w];
        if (words[2][w] != words[0][w] + last * step) return false;
        if (step) moving.push_back({i, w, words[0][w], step});
      }
    }
    return thrice.size() == 3 * count;
  }

  const std::vector<Call>& of_turn(Size turn) {
    for (const Moving& part : moving) {
      const std::uintptr_t word = part.first + turn * part.step;
      char* arguments = reinterpret_cast<char*>(&calls[part.call].arguments);
      std::memcpy(arguments + part.word * sizeof word, &word, sizeof word);
    }
    return calls;
  }
};

// If `seconds` is not null, each call's time is added to its label's entry.
inline void replay(const std::vector<Call>& calls, double* seconds) {
  using Clock = std::chrono::steady_clock;
  [[maybe_unused]] const FlushDenormals flush;
  auto before = seconds ? Clock::now() : Clock::time_point();
  const auto run = [&](const Call& call) {
    call.kernel(call.arguments);
    if (!seconds) return;
    const auto now = Clock::now();
    seconds[call.label] += std::chrono::duration<double>(now - before).count();
    before = now;
  };
  for (const Call& call : calls) {
    if (call.kernel)
      run(call);
    else
      for (const Call& each : call.arguments.repeat.calls->of_turn(call.arguments.repeat.turn))
        run(each);
  }
}

}  // namespace parales
