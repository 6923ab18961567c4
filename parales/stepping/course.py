"""How fast one datum changes, and when it jumps, from an adaptive partition of time into panels.

A panel is halved until a Chebyshev series of degree 8 resolves the datum f on it. The series then
gives f's derivatives, and the panel's *pace* is the largest of (|f⁽ⁿ⁾|/A)^(1/n) for n = 1 to 4,
where A is half of f's range. For A sin ωt, that is about ω. A panel that never becomes resolved
holds a jump, which bisection finds.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from parales.arrays import Array

#: From an array of times to the values [time, point], at some points in space.
Sampler = Callable[[Array], Array]

_NODES = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2
_TO_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _NODES - 1, len(_NODES) - 1))
_ORDERS, _FACTORIALS = np.arange(1, 5), np.array([1, 2, 6, 24])
_FIRST_PANELS, _MOST_PANELS, _PANELS_AT_ONCE = 512, 2048, 256
# As shares of A: the last two terms of a resolved series, a term that may be noise, and a
# variation that matters to a result.
_RESOLVED, _NOISE, _MATTERS = 1e-4, 1e-6, 0.02
_NARROWEST, _NUDGE = 1e-10, 1e-13  # as shares of the time
_PACE_OF_NOISE = 25  # over the span of a window


class Switch(NamedTuple):
    """A jump or a kink at `time`. The data have their old form up to `before`."""

    time: float
    before: float
    after: float


class _Panels(NamedTuple):
    """In order. `terms` is [panel, degree]: the largest Chebyshev coefficient over the points."""

    starts: Array
    ends: Array
    terms: Array
    broken: Array
    amplitude: float


def _series(sample: Sampler, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
    """Each panel's terms, and each point's least and largest value."""
    terms, lows, highs = [], [], []
    for first in range(0, len(starts), _PANELS_AT_ONCE):
        some = slice(first, first + _PANELS_AT_ONCE)
        values = sample(_nodes(starts[some], ends[some]).ravel())
        lows.append(values.min(axis=0))
        highs.append(values.max(axis=0))
        terms.append(np.abs(_TO_SERIES @ values.reshape(-1, len(_NODES), values.shape[1])).max(2))
    return np.concatenate(terms), np.min(lows, axis=0), np.max(highs, axis=0)


def _nodes(starts: Array, ends: Array) -> Array:
    return np.outer(starts, 1 - _NODES) + np.outer(ends, _NODES)


def _partition(sample: Sampler, cuts: Array, amplitude: float = 0.0) -> _Panels:
    """Panels from the first cut on. Where too many would be needed, they end before the last."""
    starts, ends, horizon = cuts[:-1], cuts[1:], cuts[-1]
    low, high, done = np.array(inf), np.array(-inf), []
    while len(starts):
        if len(starts) > _MOST_PANELS:
            horizon = starts[_MOST_PANELS // 2]
            starts, ends = starts[: _MOST_PANELS // 2], ends[: _MOST_PANELS // 2]
        terms, least, largest = _series(sample, starts, ends)
        low, high = np.minimum(low, least), np.maximum(high, largest)
        amplitude = max(amplitude, np.max(high - low) / 2, 1e-8 * np.abs([low, high]).max(), 1e-100)
        rough = terms[:, -2:].sum(axis=1) > _RESOLVED * amplitude
        split = rough & (ends - starts > _NARROWEST * np.maximum(ends, 1e-3 * horizon))
        done.append([part[~split] for part in (starts, ends, terms, rough)])
        edges = np.stack([starts, (starts + ends) / 2, ends], axis=1)[split]
        starts, ends = edges[:, :2].ravel(), edges[:, 1:].ravel()
    starts, ends, terms, rough = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(starts)[: np.count_nonzero(starts < horizon)]
    return _Panels(starts[order], ends[order], terms[order], rough[order], amplitude)


def _bisect(sample: Sampler, before: Array, after: Array) -> tuple[Array, Array]:
    """Close in on the largest change within each interval."""
    if not len(before):
        return before, after
    old, new = sample(before), sample(after)
    for _ in range(60):
        middle = (before + after) / 2
        if not ((before < middle) & (middle < after)).any():
            break
        value = sample(middle)
        later = np.abs(value - old).max(axis=1) <= np.abs(value - new).max(axis=1)
        before, after = np.where(later, middle, before), np.where(later, after, middle)
        old, new = np.where(later[:, None], value, old), np.where(later[:, None], new, value)
    return before, after


def _zeros(guide: Sampler, panels: _Panels) -> tuple[Array, Array]:
    def positive(times: Array) -> Array:
        return np.asarray(guide(times) > 0, float)

    times = _nodes(panels.starts, panels.ends).ravel()
    changes = np.flatnonzero(np.diff(positive(times)[:, 0]))
    return _bisect(positive, times[changes], times[changes + 1])


class TimeCourse:
    """One datum from t = 0 to `end`. It is examined in windows, as far ahead as it is asked about.

    Each of `guides` is a sampler and whether its zeros are switches; panels end at all its zeros.
    `amplitude`, if it is given, stands for A, and only the first derivative counts.
    """

    def __init__(
        self,
        sample: Sampler,
        end: float,
        guides: Sequence[tuple[Sampler, bool]] = (),
        amplitude: float | None = None,
    ) -> None:
        self._sample, self._end, self._guides, self._given = sample, end, guides, amplitude
        self._horizon, self._window, self._amplitude = 0.0, end, 0.0
        #: The panels on which the datum changes: start, end, pace, and whether the change matters.
        self._panels: list[tuple[float, float, float, bool]] = []
        self._switches: list[Switch] = []

    def pace(self, time: float, radians: float, least: float, only_large: bool = False) -> float:
        """The fastest pace within a step of `radians`/pace from `time`, and at least `least`."""
        pace, index = least, bisect_right(self._panels, time, key=lambda panel: panel[1])
        while True:
            reach = min(time + radians / pace, self._end) if pace else self._end
            if index == len(self._panels):
                if self._horizon >= reach:
                    return pace
                self._examine_next_window()
                continue
            start, end, own, matters = self._panels[index]
            if start >= reach:
                return pace
            if end > time and (matters or not only_large):  # stop short of a faster panel
                pace = max(pace, min(own, radians / (start - time)) if start > time else own)
            index += 1

    def switches(self, start: float, end: float) -> list[Switch]:
        while self._horizon <= end and self._horizon < self._end:
            self._examine_next_window()
        first, last = (bisect_right(self._switches, (time, inf)) for time in (start, end))
        return self._switches[first:last]

    def _examine_next_window(self) -> None:
        start = self._horizon
        cuts = np.linspace(start, min(start + self._window, self._end), _FIRST_PANELS + 1)
        brackets = []
        for guide, switches in self._guides:
            panels = _partition(guide, cuts)
            before, after = _zeros(guide, panels)
            cuts = np.union1d(cuts[cuts < panels.ends[-1]], [*after, panels.ends[-1]])
            brackets += [*zip(before, after, strict=True)] * switches
        panels = _partition(self._sample, cuts, self._amplitude)
        starts, ends, terms, broken, self._amplitude = panels
        self._horizon, self._window = float(ends[-1]), 4 * float(ends[-1] - start)
        if np.sum((ends - starts)[broken]) > (self._horizon - start) / 4:  # random numbers
            self._horizon = self._end
            self._panels.append((start, self._end, _PACE_OF_NOISE / (self._end - start), False))
            return
        brackets += zip(*_bisect(self._sample, starts[broken], ends[broken]), strict=True)
        self._add_switches(sorted(pair for pair in brackets if pair[1] <= self._horizon))

        amplitude, orders = self._given or self._amplitude, 1 if self._given else len(_ORDERS)
        sizes = np.maximum(terms[:, _ORDERS] / amplitude - _NOISE, 0)
        turns = 4 * (_FACTORIALS * sizes / 2) ** (1 / _ORDERS)
        paces = turns[:, :orders].max(axis=1) / (ends - starts) * ~broken
        columns = (starts, ends, paces, sizes.sum(axis=1) > _MATTERS / 2)
        self._panels += zip(*(column[paces > 0].tolist() for column in columns), strict=True)

    def _add_switches(self, brackets: Sequence[tuple[float, float]]) -> None:
        for before, after in brackets:
            time = float(f"{after:.14g}") if before else 0.0
            switch = Switch(time, float(before * (1 - _NUDGE)), float(after * (1 + _NUDGE)))
            if self._switches and switch.before <= (last := self._switches[-1]).after:
                switch = self._switches.pop()._replace(after=max(switch.after, last.after))
            self._switches.append(switch)
