"""The tables of the fast Hartley transform in cython_kernels/vector/hartley.hpp."""

from itertools import count

import numpy as np

from parales._kernels.vector import LARGEST_RADIX
from parales.arrays import Array
from parales.kronecker.layout import PaddedLayout

# Folding halves the work of a cosine transform, but its round-off grows as the root of the length.
_LONGEST_FOLDED = {4: 96, 8: 256}  # by the bytes of a number


def radices(length: int) -> list[int] | None:
    """The factors of `length` for the FFT's passes; None if a prime factor is too large.

    The largest comes first, where it has no twiddle factors to compete for registers.
    """
    factors = []
    for radix in (4, 2, *range(3, LARGEST_RADIX + 1, 2)):
        while length % radix == 0:
            factors.append(radix)
            length //= radix
    if 2 in factors and max(factors) <= 4 and len(factors) > 1:  # a pass of 6 or 8 saves one of 2
        factors.remove(2)
        factors[-1] *= 2
    return sorted(factors, reverse=True) if length == 1 else None


def _unit(numerators: Array, denominator: int) -> Array:
    """exp(-2πi numerators / denominator), reduced exactly before it is rounded."""
    nearest = (numerators + denominator // 2) % denominator - denominator // 2
    return np.asarray(np.exp(-2j * np.pi * (nearest / denominator)))


class HartleyPlan:
    """What `Tape.hartley` needs to transform `rows` samples.

    With `even`, the samples are the first rows of an even sequence of period 2 (rows - 1).
    Transforming twice multiplies by `scale`.
    """

    def __init__(self, layout: PaddedLayout, rows: int, even: bool) -> None:
        self.rows = rows
        period = 2 * (rows - 1) if even else rows
        self.scale = period if period % 2 else 4 * period
        intervals = rows - 1
        fold = even and intervals % 2 == 0 and intervals <= _LONGEST_FOLDED[layout.dtype.itemsize]
        if fold := fold and radices(intervals // 2) is not None:
            period = intervals
        samples = np.arange(period).repeat(1 + period % 2)
        self._samples = np.minimum(samples, period - samples) if even and not fold else samples
        #: Of the complex sequence, and of the FFT that transforms it.
        self.length = self.fft_length = len(samples) // 2
        self._lanes = layout.lanes
        self._offsets: dict[int, Array] = {}

        complex_type = np.result_type(layout.dtype, np.complex64)
        self.chirp: Array | None = None
        self.folds: Array | None = None
        if fold:
            self.folds = (2 * _unit(-np.arange(self.length), 2 * period)).astype(complex_type)
        if radices(self.length) is None:
            smooth = (n for n in count(2 * self.length - 1) if 30**40 % n == 0)
            self.fft_length = next(smooth)
            self.chirp = self._bluestein().astype(complex_type)

        tables, passes, done = [_unit(np.arange(self.length // 2 + 1), period)], [], 1
        for radix in radices(self.fft_length) or ():
            odd = radix // (radix & -radix)
            pairs = np.arange(1, odd // 2 + 1)
            roots = _unit(-np.outer(pairs, pairs), odd)
            twiddles = _unit(np.outer(np.arange(done), np.arange(1, radix)), done * radix)
            start = 2 * sum(table.size for table in tables)
            left = self.fft_length // (done * radix)
            passes += [radix, done, left, start, start + 2 * roots.size]
            tables += [roots, twiddles]
            done *= radix
        self.tables = np.concatenate(tables, axis=None).astype(complex_type)
        self.passes = np.array([*passes, 0], np.int64)
        self.workspace = layout.scratch("fft", 4 * (self.fft_length + 1), layout.lanes)

    def _bluestein(self) -> Array:
        """The chirp exp(-iπ j²/length), then the DFT of its conjugate divided by `fft_length`."""
        index = np.arange(self.length)
        chirp = _unit(index**2, 2 * self.length)
        wrapped = np.zeros(self.fft_length, complex)
        wrapped[index] = wrapped[-index] = chirp.conj()
        return np.concatenate([chirp, np.fft.fft(wrapped) / self.fft_length])

    def offsets(self, stride: int) -> Array:
        """Where each sample lies in a source with this stride; then each row of a buffer."""
        if stride not in self._offsets:
            in_buffer = np.arange(0 if self.chirp is None else 2 * self.fft_length) * self._lanes
            samples = self._samples * (stride if self.folds is None else self._lanes)
            offsets = np.concatenate([samples, in_buffer])
            self._offsets[stride] = offsets.astype(np.int64)
        return self._offsets[stride]
