"""The array type, the memory layout that the vector kernels expect, and dense algebra."""

from math import prod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]

_CACHE_LINE = 64
_BLOCK, _SMALL = 16, 2**15


def padded(length: int, lanes: int) -> int:
    """`length`, rounded up to whole vectors."""
    return -(-length // lanes) * lanes


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line, with a spare vector on each side for shifted loads."""
    size, spare = prod(shape), _CACHE_LINE // np.dtype(dtype).itemsize
    storage = np.zeros(size + 3 * spare, dtype)
    start = spare + -storage.ctypes.data % _CACHE_LINE // storage.itemsize
    return storage[start : start + size].reshape(shape)


def aligned_copy(array: Array, dtype: DTypeLike) -> Array:
    copy = aligned_zeros(array.shape, dtype)
    copy[...] = array
    return copy


def diagonalise(matrix: Array, metric: Array) -> tuple[Array, Array]:
    """Rising eigenvalues, and eigenvectors that are orthonormal in `metric`."""
    whiten = np.linalg.inv(np.linalg.cholesky(metric))
    values, vectors = np.linalg.eigh(whiten @ matrix @ whiten.T)
    return values, whiten.T @ vectors


def apply_along(matrix: Array, array: Array, axis: int) -> Array:
    """Multiply every line of `array` along `axis` by `matrix`."""
    before, length, after = array.shape[:axis], array.shape[axis], array.shape[axis + 1 :]
    lines = array.reshape(prod(before), length, prod(after))
    product = np.empty((len(lines), len(matrix), prod(after)), np.result_type(matrix, array))
    for rows, columns in _blocks(matrix, worth_finding=array.size > _SMALL):
        if after:
            np.matmul(matrix[rows, columns], lines[:, columns], out=product[:, rows])
        else:
            np.matmul(lines[:, columns, 0], matrix[rows, columns].T, out=product[:, rows, 0])
    return product.reshape(*before, len(matrix), *after)


def _blocks(matrix: Array, worth_finding: bool) -> list[tuple[slice, slice]]:
    """Dense blocks that cover a long banded matrix, so that its cost grows as its length."""
    whole = [(slice(None), slice(None))]
    count = min(matrix.shape) // _BLOCK
    if count < 3 or not worth_finding:
        return whole
    blocks, height = [], -(-len(matrix) // count)
    for first in range(0, len(matrix), height):
        used = np.flatnonzero(matrix[first : first + height].any(axis=0))
        if not len(used) or used[-1] - used[0] > 2 * matrix.shape[1] // 3:
            return whole
        blocks.append((slice(first, first + height), slice(used[0], used[-1] + 1)))
    return blocks
