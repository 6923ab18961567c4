"""The tables of the fast Hartley transform in cython_kernels/vector/hartley.hpp."""

from functools import cache
from itertools import count

import numpy as np

from parales._kernels.vector import LARGEST_RADIX
from parales.arrays import Array
from parales.kronecker.layout import PaddedLayout


@cache
def radices(length: int) -> tuple[int, ...] | None:
    """The factors of `length` for the FFT's passes; None if a prime factor is too large."""
    if length == 1:
        return ()
    for prime in range(LARGEST_RADIX, 7, -2):
        if length % prime == 0 and all(prime % factor for factor in (3, 5, 7)):
            rest = radices(length // prime)
            return None if rest is None else (prime, *rest)
    choices = [(radix, radices(length // radix)) for radix in range(8, 1, -1) if not length % radix]
    plans = [(radix, *rest) for radix, rest in choices if rest is not None]
    return min(plans, key=lambda plan: (len(plan), sum(plan)), default=None)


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
        samples = np.arange(period).repeat(1 + period % 2)
        self._samples = np.minimum(samples, period - samples) if even else samples
        #: Of the complex sequence, and of the FFT that transforms it.
        self.length = self.fft_length = len(samples) // 2
        self._lanes = layout.lanes
        self._offsets: dict[int, Array] = {}

        complex_type = np.result_type(layout.dtype, np.complex64)
        self.chirp: Array | None = None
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
            offsets = np.concatenate([self._samples * stride, in_buffer])
            self._offsets[stride] = offsets.astype(np.int64)
        return self._offsets[stride]
