"""The array type, the memory layout that the vector kernels expect, and dense algebra."""

from math import prod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from parales.sparse import Sparse

Array = NDArray[Any]
Matrix = Array | Sparse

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
    """Solve matrix V = metric V Λ with Vᴴ metric V = I. Returns Λ, in rising order, and V.

    Both are Hermitian, or stacks of Hermitian matrices.
    """
    whiten = np.linalg.inv(np.linalg.cholesky(metric))
    adjoint = whiten.swapaxes(-1, -2).conj()
    values, vectors = np.linalg.eigh(whiten @ matrix @ adjoint)
    return values, adjoint @ vectors


def apply_along(matrix: Matrix, array: Array, axis: int) -> Array:
    """Multiply every line of `array` along `axis` by `matrix`."""
    before, length, after = array.shape[:axis], array.shape[axis], array.shape[axis + 1 :]
    if length != matrix.shape[1]:
        raise ValueError(f"a matrix of {matrix.shape[1]} columns cannot take lines of {length}")
    if isinstance(matrix, Sparse):
        blocks, dtype = matrix.blocks, np.result_type(float, array)
    else:
        cover = _blocks(matrix, worth_finding=array.size > _SMALL)
        blocks, dtype = [(*part, matrix[part]) for part in cover], np.result_type(matrix, array)
    lines = array.reshape(prod(before), length, prod(after))
    product = np.empty((len(lines), len(matrix), prod(after)), dtype)
    for rows, columns, block in blocks:
        if after:
            np.matmul(block, lines[:, columns], out=product[:, rows])
        else:
            np.matmul(lines[:, columns, 0], block.T, out=product[:, rows, 0])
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
