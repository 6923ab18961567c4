"""Fingerprints, by which callables are compared: a few weighted means of their sampled values.

They are compared with a tolerance, unlike a hash, since two machines may round differently.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from parales.arrays import Array

#: The mean magnitude of the values, and then two weighted means. Empty if they are random.
Fingerprint = Sequence[float]

_TOLERANCE = 1e-11
_TIMES = 1000


def scattered(name: str, shape: int | tuple[int, ...]) -> Array:
    """Random numbers in [0, 1), the same for one name in every process and version of NumPy."""
    return np.random.RandomState(list(name.encode())).random_sample(shape)


def any_values(name: str, shape: tuple[int, ...]) -> Array:
    """For a variable with no known range: both signs, and sizes from 0.01 to 1000."""
    return np.asarray(0.01 * np.sinh(12.2 * (2 * scattered(name, shape) - 1)))


def fingerprint(
    function: Callable[[Mapping[str, Any]], Any], points: Mapping[str, Array], end: float
) -> Fingerprint:
    """Of `function(values)`: on all points at t = 0, and on one row at each of many times to `end`.

    The arrays in `points` have one shape, [row, ...].
    """
    shape = np.broadcast_shapes((1,), *(array.shape for array in points.values()))

    def sample(time: float, rows: slice = slice(None)) -> Array:
        values = {name: array[rows] for name, array in points.items()}
        zeros = np.zeros(shape)[rows]
        try:
            with np.errstate(all="ignore"):
                return np.ravel(zeros + function({**values, "t": np.asarray(time)}))
        except Exception:  # a table of data raises outside its range
            return np.ravel(zeros)

    if not np.array_equal(sample(end / 2), sample(end / 2), equal_nan=True):
        return []
    samples = [sample(0.0)]
    for index, time in enumerate(_times_until(end) if end else ()):
        row = index % shape[0]
        samples.append(sample(time, slice(row, row + 1)))
    # asinh keeps a few huge values from hiding a change in the others.
    values = np.arcsinh(np.nan_to_num(np.concatenate(samples), posinf=0, neginf=0))
    weights = scattered("weights", (2, values.size))
    return [float(np.mean(part)) for part in (np.abs(values), *(weights * values))]


def _times_until(end: float) -> Array:
    """One in each of many equal intervals, and some more that crowd towards the start."""
    even = (np.arange(_TIMES) + scattered("t", _TIMES)) / _TIMES
    early = 1e-6 ** scattered("early", _TIMES // 10)
    return np.asarray(end * np.concatenate([even, early]))


def agree(first: Fingerprint, second: Fingerprint) -> bool:
    """Random values cannot be compared, and count as equal to other random values."""
    if not (first and second):
        return not (first or second)
    return all(abs(a - b) <= _TOLERANCE * first[0] for a, b in zip(first, second, strict=True))
