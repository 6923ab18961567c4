// The vector type of this build, from the compiler's own vector extension.
// Everything is in an unnamed namespace, so that the linker never mixes instruction sets.
#pragma once

#include <limits>
#include <type_traits>
#include <utility>

#include "layer.hpp"

#if defined(__AVX2__)
#include <immintrin.h>
#endif

#define INLINE inline __attribute__((always_inline))
#define INLINED __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))

namespace parales {
namespace {

#if defined(__AVX512F__)
constexpr int BYTES = 64, REGISTERS = 32;
#elif defined(__AVX2__)
constexpr int BYTES = 32, REGISTERS = 16;
#else
constexpr int BYTES = 16, REGISTERS = 16;
#endif

using Real = PARALES_REAL;
constexpr bool SINGLE = sizeof(Real) == 4;
constexpr int LANES = BYTES / sizeof(Real);
using Integer = std::conditional_t<SINGLE, std::int32_t, std::int64_t>;
typedef Real Vector __attribute__((vector_size(BYTES)));
typedef Real Unaligned __attribute__((vector_size(BYTES), aligned(sizeof(Real))));
typedef Integer Bits __attribute__((vector_size(BYTES)));

template <int N>
using Constant = std::integral_constant<int, N>;

template <class Body, int... I>
INLINE void for_each_of(Body& body, std::integer_sequence<int, I...>) {
  (body(Constant<I>()), ...);
}

// A loop whose index is a constant expression. It compiles far more slowly than `unroll`.
template <int N, class Body>
INLINE void for_constant(Body body) {
  for_each_of(body, std::make_integer_sequence<int, N>());
}

template <int N, class Body>
INLINE void unroll(Body body) {
#pragma GCC unroll 32
  for (int i = 0; i < N; ++i) body(i);
}

// Unrolled if short. Long loops stay loops, or high degrees would take minutes to compile.
template <int N, int SHORT = 3, class Body>
INLINE void repeat(Body body) {
  if constexpr (N <= SHORT) {
    unroll<N>(body);
  } else {
#pragma GCC unroll 1
    for (int i = 0; i < N; ++i) body(i);
  }
}

INLINE Vector load(const Real* at) { return *reinterpret_cast<const Unaligned*>(at); }
INLINE Vector& aligned(Real* at) { return *reinterpret_cast<Vector*>(at); }
// Marching down a column of a large plane defeats the processor's own prefetcher.
INLINE void fetch(const Real* at) { __builtin_prefetch(at); }
// Nor does it keep up with many streams at once.
INLINE void fetch_ahead(const void* at) { __builtin_prefetch(static_cast<const char*>(at) + 1536); }
INLINE Vector splat(Real number) { return number - Vector{}; }

// Keeps a product from being fused into a later sum. Ranks with blocks of different shapes run
// different copies of a loop, and must round alike to agree on the coefficients that they share.
INLINE Vector settled(Vector v) {
#if defined(__x86_64__)
  asm("" : "+v"(v));
#elif defined(__aarch64__)
  asm("" : "+w"(v));
#endif
  return v;
}

INLINE Vector absolute(Vector v) { return (Vector)((Bits)v & std::numeric_limits<Integer>::max()); }
INLINE Vector smaller(Vector a, Vector b) { return a < b ? a : b; }
INLINE Vector larger(Vector a, Vector b) { return a > b ? a : b; }

INLINE Vector root(Vector v) {
#if defined(__AVX512F__)
  return SINGLE ? (Vector)_mm512_sqrt_ps((__m512)v) : (Vector)_mm512_sqrt_pd((__m512d)v);
#elif defined(__AVX2__)
  return SINGLE ? (Vector)_mm256_sqrt_ps((__m256)v) : (Vector)_mm256_sqrt_pd((__m256d)v);
#else
  for (int lane = 0; lane < LANES; ++lane) v[lane] = __builtin_sqrt(v[lane]);
  return v;
#endif
}

INLINE bool any_below(Vector a, Vector b) {
#if defined(__AVX512F__)
  return SINGLE ? _mm512_cmp_ps_mask((__m512)a, (__m512)b, _CMP_LT_OQ)
                : _mm512_cmp_pd_mask((__m512d)a, (__m512d)b, _CMP_LT_OQ);
#elif defined(__AVX2__)
  return _mm256_movemask_ps((__m256)(a < b));
#else
  const Bits below = a < b;
  Integer any = 0;
  for (int lane = 0; lane < LANES; ++lane) any |= below[lane];
  return any;
#endif
}

INLINE double total(Vector v) {
  double sum = 0;
  for (int lane = 0; lane < LANES; ++lane) sum += v[lane];
  return sum;
}

INLINE void raise_to_largest(double& most, Vector v) {
  for (int lane = 0; lane < LANES; ++lane) most = v[lane] > most ? v[lane] : most;
}

// Lane i of the result is lane Pick::from(i) of a followed by b.
template <class Pick, int... I>
INLINE Vector shuffle_by(Vector a, Vector b, std::integer_sequence<int, I...>) {
#if defined(__clang__)
  return __builtin_shufflevector(a, b, Pick::from(I)...);
#else
  return __builtin_shuffle(a, b, Bits{Pick::from(I)...});
#endif
}

template <class Pick>
INLINE Vector shuffle(Vector a, Vector b) {
  return shuffle_by<Pick>(a, b, std::make_integer_sequence<int, LANES>());
}

template <int START>
struct Window {
  static constexpr int from(int lane) { return START + lane; }
};

// The lanes from START on, of a followed by b.
template <int START>
INLINE Vector window(Vector a, Vector b) {
#if defined(__AVX512F__)
  return (Vector)_mm512_alignr_epi32((__m512i)b, (__m512i)a, START * sizeof(Real) / 4);
#else
  return shuffle<Window<START>>(a, b);
#endif
}

}  // namespace
}  // namespace parales
