// A pack of numbers, one for each of several neighbouring points, in this build's precision.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <new>
#include <type_traits>

#include "integral.hpp"

namespace parales::assembly {
namespace {

using Real = PARALES_REAL;
constexpr bool SINGLE = sizeof(Real) == 4;
constexpr int LANES = PACK_BYTES / sizeof(Real);
typedef Real Pack __attribute__((vector_size(PACK_BYTES)));
typedef std::conditional_t<SINGLE, std::uint32_t, std::uint64_t> Bits
    __attribute__((vector_size(PACK_BYTES)));
// Aligned as one number, and aliasing nothing but numbers, so that stores leave loop bounds alone.
typedef Real LoosePack __attribute__((vector_size(PACK_BYTES), aligned(alignof(Real))));

inline Pack splat(Real number) { return number - Pack{}; }
inline Pack load(const Real* from) { return *reinterpret_cast<const LoosePack*>(from); }
inline void store(Real* to, Pack pack) { *reinterpret_cast<LoosePack*>(to) = pack; }
inline const Real* numbers(const void* start) { return static_cast<const Real*>(start); }

inline Pack load(const Real* from, int stride) {
  if (stride == 1) return load(from);
  Pack pack;
  for (int lane = 0; lane < LANES; ++lane) pack[lane] = from[lane * stride];
  return pack;
}

inline void add(Real* to, Pack pack, int stride = 1) {
  if (stride == 1) return store(to, load(to) + pack);
  for (int lane = 0; lane < LANES; ++lane) to[lane * stride] += pack[lane];
}

template <class T>
struct OnCacheLines {
  using value_type = T;
  static constexpr std::align_val_t LINE{64};
  T* allocate(std::size_t count) { return static_cast<T*>(operator new(count * sizeof(T), LINE)); }
  void deallocate(T* memory, std::size_t) { operator delete(memory, LINE); }
  bool operator==(const OnCacheLines&) const { return true; }
  bool operator!=(const OnCacheLines&) const { return false; }
};

using Buffer = std::vector<Real, OnCacheLines<Real>>;

// Calls use(count), with a constant where the count is a common one, so that its loops unroll.
template <class Use>
void unrolled(int count, const Use& use) {
  switch (count) {
    case 1: return use(std::integral_constant<int, 1>{});
    case 2: return use(std::integral_constant<int, 2>{});
    case 3: return use(std::integral_constant<int, 3>{});
    case 4: return use(std::integral_constant<int, 4>{});
    default: return use(count);
  }
}

// Runs `work`, inlined whole, with the widest instructions that suit this processor.
#if defined(__x86_64__)
template <class Work>
__attribute__((target("avx2,fma"), flatten, noinline)) void with_avx2(const Work& work) {
  work();
}
#endif

template <class Work>
__attribute__((flatten, noinline)) void portably(const Work& work) {
  work();
}

template <class Work>
void vectorised(const Work& work) {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return with_avx2(work);
#endif
  portably(work);
}

}  // namespace
}  // namespace parales::assembly
