"""The resolved dissipation of a box-filtered velocity, exactly.

The filter is a product of 1-D averages, so it turns each 1-D basis into another piecewise
polynomial one, and the dissipation into a sum of Kronecker products.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from parales.analysis.dense import bilinear
from parales.arrays import Array
from parales.errors import InputError
from parales.space import Field
from parales.splines import Axis, gauss_rule

Function = tuple[int, int]  # a kind of basis, and an order of derivative
Products = dict[tuple[Function, Function], Array]

_FUNCTIONS = list(product((0, 1), (0, 1)))
_NARROWEST = 1e-6  # of the axis; differences over less are round-off


def filtered_dissipation(
    velocity: Sequence[Field], viscosity: float, width: float, along: Sequence[int]
) -> float:
    """2ν ⟨S̄:S̄⟩ after averaging over `width` along each of the axes `along`. Collective."""
    space = velocity[0].space
    lengths = [space.axes[axis].length for axis in along]
    if not _NARROWEST * max(lengths) <= width <= min(lengths):
        raise InputError(
            f"The filter's width must be positive and fit in the box: from "
            f"{_NARROWEST * max(lengths):.3g} to {min(lengths):.6g}, not {width:g}."
        )
    products = [
        _filtered(axis, width) if a in along else _unfiltered(axis)
        for a, axis in enumerate(space.axes)
    ]

    def slopes(i: int, j: int, m: int, n: int) -> float:
        """The integral of ∂_j ū_i ∂_n ū_m."""
        matrices = [
            by_pair[(int(a == i), int(a == j)), (int(a == m), int(a == n))]
            for a, by_pair in enumerate(products)
        ]
        return bilinear(velocity[i], matrices, velocity[m])

    total = 0.0
    for i, j in product(range(space.dimension), repeat=2):
        total += (2 if i == j else 1) * slopes(i, j, i, j)
        if i < j:
            total += 2 * slopes(i, j, j, i)
    return viscosity * total / space.volume


def _unfiltered(axis: Axis) -> Products:
    return {
        (a, b): axis.bases[a[0]].products(axis.bases[b[0]], (a[1], b[1]))
        for a, b in product(_FUNCTIONS, repeat=2)
    }


def _filtered(axis: Axis, width: float) -> Products:
    """Integrals of products of the filtered functions, by a Gauss rule between their kinks."""
    shifted = np.concatenate([axis.breakpoints + shift for shift in (-width / 2, width / 2)])
    kinks = np.unique([*_fold(axis, shifted)[0], *axis.breakpoints[[0, -1]]])
    fractions, shares = gauss_rule(axis.degree + 3)
    points = (kinks[:-1, None] + np.diff(kinks)[:, None] * fractions).ravel()
    weights = np.outer(np.diff(kinks), shares).reshape(-1, 1)
    values = {}
    for kind in (0, 1):
        upper, lower = (_extended(axis, kind, points + s) for s in (width / 2, -width / 2))
        for order in (0, 1):
            values[kind, order] = (upper[order] - lower[order]) / width
    return {(a, b): values[a].T @ (weights * values[b]) for a, b in product(_FUNCTIONS, repeat=2)}


def _fold(axis: Axis, points: Array) -> tuple[Array, Array]:
    """The image of each point within the axis, and the copy that it lies in: -1, 0 or 1."""
    low = axis.breakpoints[0]
    copies, offsets = np.divmod(points - low, axis.length)
    if not axis.periodic:
        offsets = np.where(copies == 0, offsets, axis.length - offsets)
    return low + offsets, copies


def _extended(axis: Axis, kind: int, points: Array) -> tuple[Array, Array]:
    """Antiderivatives and values of a basis that is repeated, or mirrored (S1 changing sign)."""
    images, copies = _fold(axis, points)
    integrals, values = _antiderivative(axis, kind, images), axis.bases[kind].collocation(images)
    whole = copies[:, None] * _antiderivative(axis, kind, axis.breakpoints[-1:])
    if axis.periodic:
        return integrals + whole, values
    mirrored = np.where(copies == 0, 1, -1)[:, None]
    if kind == 1:
        return integrals, mirrored * values
    return mirrored * integrals + 2 * np.maximum(whole, 0), values


def _antiderivative(axis: Axis, kind: int, points: Array) -> Array:
    """The integral of each function from the lower end of the axis: [point, function]."""
    basis = axis.bases[kind]
    fractions, shares = gauss_rule(basis.degree // 2 + 1)

    def integrals(starts: Array, spans: Array) -> Array:
        terms = (
            share * spans[:, None] * basis.collocation(starts + fraction * spans)
            for fraction, share in zip(fractions, shares, strict=True)
        )
        return np.asarray(sum(terms))

    by_element = integrals(axis.breakpoints[:-1], axis.widths)
    elements, _ = basis.locate(points)
    starts = axis.breakpoints[elements]
    before = np.cumsum(by_element, axis=0) - by_element
    return np.asarray(before[elements] + integrals(starts, points - starts))
