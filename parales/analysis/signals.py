"""Means and spectra of a signal that was sampled at uneven steps."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from parales.arrays import Array

_FEWEST_SAMPLES = 8
_MOST_SAMPLES = 2**21
_BATCHES = 8
_FEWEST_CYCLES = 3
_ROUND_OFF = 1e-12


@dataclass(frozen=True)
class Signal:
    """Values at rising times. Every measure is that of a cubic spline through them."""

    time: Array
    values: Array

    @classmethod
    def of(cls, time: Array, values: Array) -> "Signal":
        """Without the rows in which the quantity was not recorded, or whose time is repeated."""
        known = np.isfinite(values) & np.append(np.diff(time) > 0, True)[: len(time)]
        return cls(time[known], values[known])

    def between(self, start: float, end: float) -> "Signal":
        slack = 1e-9 * np.abs(self.time).max(initial=0)
        kept = (self.time >= start - slack) & (self.time <= end + slack)
        return Signal(self.time[kept], self.values[kept])

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    @cached_property
    def mean(self) -> float:
        return self._average(self.values)

    @cached_property
    def rms(self) -> float:
        """Of the fluctuation about the mean."""
        return math.sqrt(max(self._average((self.values - self.mean) ** 2), 0))

    @property
    def mean_error(self) -> float:
        """The standard error, from the means of equal spans. They must outlast any correlation."""
        if len(self.time) < 2 * _BATCHES:
            return math.nan
        ends = np.linspace(self.time[0], self.time[-1], _BATCHES + 1)
        integrals = self._spline(self.values - self.mean).antiderivative()(ends)
        return float(np.std(np.diff(integrals) / np.diff(ends), ddof=1) / math.sqrt(_BATCHES))

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """Frequencies f = 0, Δf, ... and the one-sided density S; S.sum() * Δf is the variance.

        It is the periodogram under a Hann window. It ends at the Nyquist frequency of the typical
        step, and is empty for a very short signal.
        """
        from scipy.signal import periodogram

        if len(self.time) < _FEWEST_SAMPLES:
            return np.zeros(0), np.zeros(0)
        frequency, density = periodogram(self._even, len(self._even) / self.duration, "hann")
        resolved = frequency <= 0.5 / self._typical_step
        return frequency[resolved], density[resolved]

    @property
    def frequency(self) -> float:
        """That of the highest peak of the spectrum; NaN for a constant, or for a mere trend."""
        frequency, density = self.spectrum
        if not len(frequency) or self.rms <= _ROUND_OFF * abs(self.mean):
            return math.nan
        peak = int(density.argmax())
        if not _FEWEST_CYCLES <= peak < len(density) - 1:
            return math.nan
        # Under a Hann window, the neighbours' amplitudes place a tone between two frequencies.
        below, middle, above = np.sqrt(density[peak - 1 : peak + 2])
        return float(frequency[1] * (peak + 2 * (above - below) / (below + 2 * middle + above)))

    @cached_property
    def _typical_step(self) -> float:
        """Half of the time is spent in steps that are longer."""
        steps = np.sort(np.diff(self.time))
        return float(steps[np.searchsorted(np.cumsum(steps), self.duration / 2)])

    @cached_property
    def _even(self) -> Array:
        """The signal at even times, as fine as its shorter steps, so that those do not alias."""
        steps = np.diff(self.time[self._knots])
        count = min(round(self.duration / np.percentile(steps, 10)), _MOST_SAMPLES)
        times = np.linspace(self.time[0], self.time[-1], max(count, len(steps)), endpoint=False)
        return np.asarray(self._spline(self.values)(times))

    @cached_property
    def _knots(self) -> Array:
        """All samples but the start of a sliver of a step, which would make a spline ring."""
        steps = np.diff(self.time)
        return np.append(steps > 0.01 * np.median(steps), True)

    def _spline(self, values: Array) -> Any:
        from scipy.interpolate import CubicSpline

        return CubicSpline(self.time[self._knots], values[self._knots])

    def _average(self, values: Array) -> float:
        if not self.duration:
            return float(values[0])
        return float(self._spline(values).integrate(*self.time[[0, -1]])) / self.duration
