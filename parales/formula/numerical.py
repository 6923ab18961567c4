"""Numerical derivatives of callables, with a step that is fitted to the function at each point.

The function is interpolated at nine Chebyshev points on a window around the point, and the
interpolant is differentiated. Its last two Chebyshev coefficients tell whether the window resolves
the function. The window shrinks until it does, and grows while round-off is the larger error.
Chebyshev points are unevenly spaced, so no frequency can pass for a constant.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from parales.arrays import Array

Values = Mapping[str, Any]

_NODES = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 9))
#: Which node lies on the point itself.
_CENTRED, _FORWARD, _BACKWARD = 4, 0, 8
_HALF_WIDTH, _RATIO = 3e-3, 16.0
_MOST_SHRINKS, _MOST_GROWTHS = 8, 4
#: The misfits at which to stop looking, and below which the rest may be the callable's own noise.
_RESOLVED, _USABLE = 1e-10, 1e-4
_ROUND_OFF = 8 * float(np.finfo(float).eps)


class _Estimate(NamedTuple):
    """Each entry has the shape of the points."""

    value: Array
    round_off: Array
    #: The share of the variation over the window that the interpolant misses.
    misfit: Array
    #: The share of that variation that is round-off; 0 where there is no variation.
    noise: Array

    def updated(self, where: Array, other: "_Estimate") -> "_Estimate":
        return _Estimate(*(np.where(where, new, old) for new, old in zip(other, self, strict=True)))


_NO_ESTIMATE = _Estimate(*map(np.array, (np.nan, 0.0, np.inf, 0.0)))


class NumericalDerivative:
    """dⁿf/dvⁿ of `function(**values)`. The function is never called with t < 0."""

    def __init__(self, function: Callable[..., Any], variable: str, order: int = 1) -> None:
        if isinstance(function, NumericalDerivative) and function._variable == variable:
            order += function._order
            function = function._function
        self._function: Callable[..., Any] = function
        self._variable: str = variable
        self._order: int = order

    def __call__(self, **values: Any) -> Array:
        return self._estimate(values).value

    def _estimate(self, values: Values) -> _Estimate:
        centre = self._sample(values)
        best = _NO_ESTIMATE
        # At a kink, a jump or the edge of the function's domain, only one side is smooth.
        for anchor in (_CENTRED, _FORWARD, _BACKWARD):
            found = self._search(values, centre, anchor)
            best = best.updated((best.misfit > _USABLE) & (found.misfit < best.misfit / 2), found)
            if (best.misfit <= _USABLE).all():
                break
        return best

    def _search(self, values: Values, centre: tuple[Array, Array], anchor: int) -> _Estimate:
        """The best window at each point, which does not depend on the other points."""
        best = first = self._fit(values, centre, anchor, _HALF_WIDTH)
        active = first.misfit > _RESOLVED
        for level in range(1, _MOST_SHRINKS + 1):
            half_width = _HALF_WIDTH / _RATIO**level
            active = active & (half_width > 1e-10 * np.abs(values[self._variable]))
            if not active.any():
                break
            found = self._fit(values, centre, anchor, half_width)
            better = active & (found.misfit < best.misfit / 2)
            best = best.updated(better, found)
            active = active & (best.misfit > np.where(better, _RESOLVED, _USABLE))

        most_noise = 1e-9 if self._order == 1 else 1e-12
        active = first.misfit <= _RESOLVED
        for level in range(1, _MOST_GROWTHS + 1):
            active = active & (best.noise > most_noise)
            if not active.any():
                break
            found = self._fit(values, centre, anchor, _HALF_WIDTH * _RATIO**level)
            active = active & (found.misfit <= _RESOLVED)
            best = best.updated(active, found)
        return best

    def _fit(
        self, values: Values, centre: tuple[Array, Array], anchor: int, half_width: float
    ) -> _Estimate:
        position = values[self._variable]
        offsets = half_width * (_NODES - _NODES[anchor])
        if self._variable == "t" and np.any(position + offsets[0] < 0):
            if anchor != _CENTRED:
                return _NO_ESTIMATE
            return self._fit(values, centre, _FORWARD, half_width)
        value, tail, variation, noise = np.array(0.0), np.zeros(2), np.array(0.0), centre[1]
        for offset, weights in zip(offsets, _weights(anchor, self._order), strict=True):
            if offset == 0:
                continue
            try:
                sample, error = self._sample({**values, self._variable: position + offset})
            except Exception:  # a table of data raises outside its range
                return _NO_ESTIMATE
            change = sample - centre[0]
            value, tail = value + weights[0] * change, tail + weights[1:] * change[..., None]
            variation, noise = np.maximum(variation, np.abs(change)), np.maximum(noise, error)
        noise = noise + _ROUND_OFF * variation * np.abs(position) / half_width
        excess = np.abs(tail).sum(axis=-1) - noise
        misfit = np.where(excess <= 0, 0.0, excess / variation)
        scale = half_width**self._order
        return _Estimate(
            value / scale,
            noise * np.abs(_weights(anchor, self._order)[:, 0]).sum() / scale,
            np.where(np.isfinite(value), misfit, np.inf),
            np.where(variation > noise, noise / variation, 0.0),
        )

    def _sample(self, values: Values) -> tuple[Array, Array]:
        """The function's values, and a bound on their round-off."""
        if isinstance(self._function, NumericalDerivative):
            return self._function._estimate(values)[:2]
        sample = np.asarray(self._function(**values))
        return sample, _ROUND_OFF * np.abs(sample)


@cache
def _weights(anchor: int, order: int) -> Array:
    """[node, 3]: what gives the derivative at the anchor, and the last two coefficients."""
    chebyshev = np.polynomial.chebyshev
    coefficients = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
    derivative = chebyshev.chebval(_NODES[anchor], chebyshev.chebder(coefficients, order))
    return np.stack([derivative, *coefficients[-2:]], axis=1)
