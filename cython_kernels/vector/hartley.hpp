// The discrete Hartley transform down the columns of a block, of any length n, in O(n log n):
//
//     target[k] = c Σ_j source[j] (cos + sin)(2π j k / n),      c = 2 for even n, and 1 for odd n.
//
// It is its own inverse but for a factor, and diagonalises every symmetric circulant matrix. That
// of an even sequence is the cosine transform DCT-I. Each lane is one column, so all round alike.
//
// The samples are packed into a complex sequence, which Stockham's mixed-radix FFT transforms
// between two buffers. A length with a large prime factor goes through Bluestein's convolution.
// `Hartley` in calls.hpp lists the tables, which parales/kronecker/hartley.py makes.
#pragma once

#include "calls.hpp"
#include "vector.hpp"

namespace parales {
namespace {

struct Complex {
  Vector re, im;
};

INLINE Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
INLINE Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
INLINE Complex operator*(Real factor, Complex a) { return {factor * a.re, factor * a.im}; }
INLINE Complex conjugate(Complex a) { return {a.re, -a.im}; }
INLINE Complex times_minus_i(Complex a) { return {a.im, -a.re}; }
// `w` points to a real and an imaginary part.
INLINE Complex times(Complex a, const Real* w) {
  return {w[0] * a.re - w[1] * a.im, w[0] * a.im + w[1] * a.re};
}

// One column's samples, as pairs of rows that make the complex numbers.
struct Samples {
  const Real* column;
  const std::int64_t* offsets;
  INLINE Complex operator[](Size j) const {
    return {load(column + offsets[2 * j]), load(column + offsets[2 * j + 1])};
  }
};

// The DFT of an odd length p: put(q, Σ_r get(r) exp(-2πi q r / p)). `roots` is [q][r][cos, sin],
// for 1 ≤ q, r ≤ (p - 1)/2. P is p, or zero if that is not known until run time.
template <int P, class Get, class Put>
INLINE void odd_dft(Size p, const Real* roots, Get get, Put put) {
  constexpr int MOST = (P ? P : MAX_RADIX) / 2;
  const auto each_pair = [&](auto body) INLINED {
    if constexpr (P > 0)
      unroll<MOST>(body);
    else
      for (int r = 0; r < p / 2; ++r) body(r);
  };
  Complex sums[MOST], differences[MOST];
  const Complex first = get(0);
  Complex total = first;
  each_pair([&](int r) INLINED {
    const Complex low = get(1 + r), high = get(p - 1 - r);
    sums[r] = low + high, differences[r] = low - high, total = total + sums[r];
  });
  put(0, total);
  each_pair([&](int q) INLINED {
    Complex even = first, odd = {};
    each_pair([&](int r) INLINED {
      even = even + roots[0] * sums[r], odd = odd + roots[1] * differences[r], roots += 2;
    });
    put(1 + q, even + times_minus_i(odd)), put(p - 1 - q, even - times_minus_i(odd));
  });
}

// The DFT of length R, in the same manner.
template <int R, class Get, class Put>
INLINE void dft(Size radix, const Real* roots, Get get, Put put) {
  if constexpr (R == 0 || R % 2) {
    odd_dft<R>(R ? R : radix, roots, get, put);
  } else if constexpr (R == 2) {
    const Complex a = get(0), b = get(1);
    put(0, a + b), put(1, a - b);
  } else {
    constexpr int HALF = R / 2;
    constexpr Real ROOT_HALF = 0.70710678118654752440;
    // If HALF is odd, the odd samples start from get(HALF), and need no twiddle factors.
    constexpr int START = HALF % 2 ? HALF : 1;
    Complex even[HALF];
    dft<HALF>(
        HALF, roots, [&](int r) INLINED { return get(2 * r); },
        [&](int q, Complex value) INLINED { even[q] = value; });
    dft<HALF>(
        HALF, roots, [&](int r) INLINED { return get((2 * r + START) % R); },
        [&](int q, Complex odd) INLINED {
          if (R % 4) {
            put(q + q % 2 * HALF, even[q] + odd), put(q + (1 - q % 2) * HALF, even[q] - odd);
          } else {
            if (4 * q >= R) odd = times_minus_i(odd);
            if (4 * q % R) odd = ROOT_HALF * (odd + times_minus_i(odd));
            put(q, even[q] + odd), put(q + HALF, even[q] - odd);
          }
        });
  }
}

// One pass of the FFT. It joins `radix` transforms of length `done` at a time: `from` is
// [done][radix][left], and `to` is [radix][done][left]. The first pass has no twiddle factors.
template <int R, bool FIRST, class From>
NOINLINE void fft_pass(Complex* __restrict to, From from, Size radix, Size done, Size left,
                       const Real* __restrict roots, const Real* __restrict twiddles) {
  if constexpr (R > 0) radix = R;
  if constexpr (FIRST) done = 1;
  for (Size k = 0; k < done; ++k, twiddles += 2 * (radix - 1)) {
    for (Size j = 0; j < left; ++j) {
      const auto get = [&](Size r) INLINED {
        const Complex value = from[(k * radix + r) * left + j];
        return FIRST || !r ? value : times(value, twiddles + 2 * (r - 1));
      };
      dft<R>(radix, roots, get,
             [&](Size q, Complex value) INLINED { to[(q * done + k) * left + j] = value; });
    }
  }
}

template <bool FIRST, class From>
INLINE void fft_pass_of(Size radix, Complex* to, From from, Size done, Size left,
                        const Real* roots, const Real* twiddles) {
  const auto run = [&](auto r) INLINED {
    fft_pass<r, FIRST>(to, from, radix, done, left, roots, twiddles);
  };
  if constexpr (FIRST) {
    if (radix == 6) return run(Constant<6>());
    if (radix == 8) return run(Constant<8>());
  }
  switch (radix) {
    case 2: return run(Constant<2>());
    case 3: return run(Constant<3>());
    case 4: return run(Constant<4>());
    case 5: return run(Constant<5>());
    case 7: return run(Constant<7>());
    default: return run(Constant<0>());  // an odd prime
  }
}

// The FFT of `samples`, of length call.fft_length. Returns the buffer that holds it.
Complex* fft(const Hartley& call, Samples samples, Complex* to, Complex* spare) {
  const Real* tables = static_cast<const Real*>(call.tables);
  for (const std::int64_t* pass = call.passes; pass[0]; pass += 5, std::swap(to, spare)) {
    const Size radix = pass[0], done = pass[1], left = pass[2];
    const Real *roots = tables + pass[3], *twiddles = tables + pass[4];
    if (done == 1)
      fft_pass_of<true>(radix, to, samples, done, left, roots, twiddles);
    else
      fft_pass_of<false, const Complex*>(radix, to, spare, done, left, roots, twiddles);
  }
  return spare;
}

// The DFT of length call.length, as a convolution with a chirp by two longer FFTs.
NOINLINE Complex* bluestein(const Hartley& call, Samples samples, Complex* first, Complex* second) {
  const Real *chirp = static_cast<const Real*>(call.chirp), *filter = chirp + 2 * call.length;
  const auto transformed = [&](Complex* values) {
    const Samples in_order = {reinterpret_cast<Real*>(values), call.offsets + 2 * call.length};
    return fft(call, in_order, values == first ? second : first, values);
  };
  for (Size j = 0; j < call.fft_length; ++j)
    first[j] = j < call.length ? times(samples[j], chirp + 2 * j) : Complex{};
  Complex* values = transformed(first);
  for (Size k = 0; k < call.fft_length; ++k)
    values[k] = conjugate(times(values[k], filter + 2 * k));
  values = transformed(values);
  for (Size k = 0; k < call.length; ++k) values[k] = times(conjugate(values[k]), chirp + 2 * k);
  return values;
}

// Twice the terms k and length + k of the real samples' DFT, from terms k and length - k of the
// packed samples' DFT.
INLINE std::pair<Complex, Complex> real_dft(Complex own, Complex mirrored, const Real* turn) {
  const Complex even = own + conjugate(mirrored);
  const Complex odd = times(times_minus_i(own - conjugate(mirrored)), turn);
  return {even + odd, even - odd};
}

// From the DFT z of the packed samples to the real transform: put(k, value).
template <class Put>
INLINE void unpack(const Hartley& call, const Complex* z, Put put) {
  const Size half = call.length;
  const Real* turn = static_cast<const Real*>(call.tables);
  if (call.rows == half) {  // an odd length, packed as (1 + i) source
    for (Size k = 0; k < half; ++k) put(k, z[k].re);
    return;
  }
  put(0, Real(2) * (z[0].re + z[0].im)), put(half, Real(2) * (z[0].re - z[0].im));
  if (call.rows == half + 1) {  // an even sequence, whose DFT is real
    for (Size k = 1; 2 * k <= half; ++k) {
      const auto [low, high] = real_dft(z[k], z[half - k], turn + 2 * k);
      put(k, low.re), put(half - k, high.re);
    }
    return;
  }
  for (Size k = 1; 2 * k <= half; ++k) {
    const auto [low, high] = real_dft(z[k], z[half - k], turn + 2 * k);
    put(k, low.re - low.im), put(2 * half - k, low.re + low.im);
    put(half + k, high.re - high.im), put(half - k, high.re + high.im);
  }
}

// A cosine transform of x[0 … n] by a real DFT of length n, and not 2 n. It transforms
//     y[j] = (x[j] + x[n - j]) - 2 sin(πj/n) (x[j] - x[n - j]).
// The real parts are the even outputs, and the imaginary parts are the steps between odd ones.
// Those are summed inwards from both ends, to keep the sums short.
template <class Put>
INLINE void folded_cosine(const Hartley& call, const Real* x, Complex* first, Complex* second,
                          Put put) {
  const Size half = call.length, n = 2 * half, stride = call.source_stride;
  const Real *folds = static_cast<const Real*>(call.folds),
             *turn = static_cast<const Real*>(call.tables);
  Vector* y = reinterpret_cast<Vector*>(second);
  y[0] = load(x) + load(x + n * stride), y[half] = Real(2) * load(x + half * stride);
  Vector rising = load(x) - load(x + n * stride), falling = rising;  // the ends' odd outputs
  for (Size j = 1; j < half; ++j) {
    const Vector low = load(x + j * stride), high = load(x + (n - j) * stride);
    const Vector sum = low + high, difference = low - high;
    y[j] = sum - folds[2 * j + 1] * difference, y[n - j] = sum + folds[2 * j + 1] * difference;
    rising += folds[2 * j] * difference, falling = folds[2 * j] * difference - falling;
  }
  rising *= Real(2), falling *= Real(half % 2 ? 2 : -2);

  const Complex* z = fft(call, {reinterpret_cast<Real*>(y), call.offsets}, first, second);
  put(0, Real(2) * (z[0].re + z[0].im)), put(n, Real(2) * (z[0].re - z[0].im));
  put(1, rising), put(n - 1, falling);
  for (Size k = 1; 2 * k <= half; ++k) {
    const auto [low, high] = real_dft(z[k], z[half - k], turn + 2 * k);
    put(2 * k, low.re), put(n - 2 * k, high.re);
    if (2 * k < half) put(2 * k + 1, rising -= low.im), put(n - 2 * k - 1, falling -= high.im);
  }
}

// The transpose of that algorithm, which gives the same transform. With s[m] the sum of the
// odd terms beyond x[2 m], take the DFT R of y[m] = x[2 m] + s[m], y[n - m] = x[2 m] - s[m]. Then
//     output[j], output[n - j] = Re R[j] ± (2 s[0] cos(πj/n) + 2 sin(πj/n) Im R[j]).
// The sums are small where x is a decaying spectrum, so a smooth pressure gets less round-off.
template <class Put>
INLINE void folded_spectrum(const Hartley& call, const Real* x, Complex* first, Complex* second,
                            Put put) {
  const Size half = call.length, n = 2 * half, stride = call.source_stride;
  const Real *folds = static_cast<const Real*>(call.folds),
             *turn = static_cast<const Real*>(call.tables);
  Vector* y = reinterpret_cast<Vector*>(second);
  y[0] = load(x), y[half] = load(x + n * stride);
  Vector sum = load(x + (n - 1) * stride);
  for (Size m = half - 1; m > 0; --m) {
    const Vector even = load(x + 2 * m * stride);
    y[m] = even + sum, y[n - m] = even - sum;
    sum += load(x + (2 * m - 1) * stride);
  }
  sum *= Real(2);

  const Complex* z = fft(call, {reinterpret_cast<Real*>(y), call.offsets}, first, second);
  const auto put_pair = [&](Size j, Complex twice_r) INLINED {
    const Vector odd = settled(folds[2 * j] * sum) + folds[2 * j + 1] * twice_r.im;
    put(j, twice_r.re + odd), put(n - j, twice_r.re - odd);
  };
  put_pair(0, {Real(2) * (z[0].re + z[0].im), Vector{}});
  put(half, Real(2) * (z[0].re - z[0].im));
  for (Size k = 1; 2 * k <= half; ++k) {
    const auto [low, high] = real_dft(z[k], z[half - k], turn + 2 * k);
    put_pair(k, low), put_pair(half - k, conjugate(high));
  }
}

void hartley(const Arguments& arguments) {
  const Hartley call = arguments.hartley;
  Complex *first = static_cast<Complex*>(call.workspace), *second = first + call.fft_length + 1;
  for (Size column = 0; column < call.width; column += LANES) {
    const Real* source = static_cast<const Real*>(call.source) + column;
    Real* target = static_cast<Real*>(call.target) + column;
    const auto put = [&](Size k, Vector value) INLINED {
      aligned(target + k * call.target_stride) = value;
    };
    if (call.source_stride > 16 * LANES)  // across planes
      for (Size k = 0; k < call.rows; ++k) fetch(source + k * call.source_stride + 2 * LANES);
    const auto transform = call.chirp ? bluestein : fft;
    if (call.folds && call.decaying)
      folded_spectrum(call, source, first, second, put);
    else if (call.folds)
      folded_cosine(call, source, first, second, put);
    else
      unpack(call, transform(call, {source, call.offsets}, first, second), put);
  }
}

}  // namespace
}  // namespace parales
