"""Operations on whole lines of an array that is shared out along those lines."""

from collections.abc import Callable, Sequence
from math import prod

import numpy as np

from parales.arrays import Array
from parales.parallel.communicator import Communicator, end_to_end
from parales.parallel.decomposition import share


def map_lines(
    operation: Callable[[Array], Array],
    array: Array,
    axis: int,
    ranks: Communicator,
    before: Sequence[int],
    after: Sequence[int],
) -> Array:
    """Apply `operation`, which takes and gives [position, line], along one axis. Collective.

    Each of `ranks` holds a stretch of every line: `before` lists their lengths in `array`, and
    `after` in the result. An all-to-all exchange gives each rank some whole lines to work on.
    """
    moved = np.moveaxis(array, axis, 0)
    lines = moved.reshape(len(moved), prod(moved.shape[1:]))
    if ranks.size == 1:
        result = operation(lines)
    else:
        columns = share(lines.shape[1], ranks.size)
        widths, width, length = list(map(len, columns)), len(columns[ranks.rank]), after[ranks.rank]
        flat = np.concatenate([lines[:, part.start : part.stop] for part in columns], axis=None)
        whole = np.empty((sum(before), width))
        ranks.exchange(flat, _stretches(widths, len(lines)), whole, _stretches(before, width))
        whole, flat = np.ascontiguousarray(operation(whole)), np.empty(length * lines.shape[1])
        returned = _stretches(widths, length)
        ranks.exchange(whole, _stretches(after, width), flat, returned)
        parts = zip(np.split(flat, returned[1][1:]), widths, strict=True)
        result = np.hstack([part.reshape(length, count) for part, count in parts])
    return np.moveaxis(result.reshape(len(result), *moved.shape[1:]), 0, axis)


def _stretches(counts: Sequence[int], factor: int) -> tuple[list[int], list[int]]:
    return end_to_end([count * factor for count in counts])
