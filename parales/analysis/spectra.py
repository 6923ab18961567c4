"""Energy spectra from the exact Fourier coefficients of the splines.

A periodic axis is expanded in sines and cosines. A slip axis is unfolded by mirroring, which
leaves sines for the normal component and cosines for the others. Any other axis is averaged over.
"""

from collections.abc import Sequence
from functools import reduce
from math import ceil, pi

import numpy as np

from parales.analysis.dense import planes, within
from parales.arrays import Array
from parales.space import Field
from parales.splines import Axis, gauss_rule

# A spline has modes beyond its mesh's cut-off. These are the multiples of the cut-off to try,
# until the modes hold all but this share of the energy.
_REACHES = (1.5, 3, 6, 12)
_ENERGY_LEFT_OUT = 5e-4


def cutoff(axis: Axis) -> float:
    """The wavenumber of the shortest wave that the coefficients can tell apart."""
    return pi * axis.elements * axis.multiplicity / axis.length


def shell_spectrum(velocity: Sequence[Field], along: Sequence[int]) -> tuple[Array, Array]:
    """k and the density E(k), in shells over the axes `along`. Collective.

    The shells are as wide as the lowest wavenumber, and centred on its multiples.
    """
    width = min(velocity[0].space.axes[axis].fundamental for axis in along)
    enough = (1 - _ENERGY_LEFT_OUT) * sum(field.mean_square() for field in velocity) / 2
    for reach in _REACHES:
        shells = _shell_energies(velocity, along, reach, width)
        if shells.sum() >= enough:
            break
    return width * np.arange(len(shells)), shells / width


def _shell_energies(
    velocity: Sequence[Field], along: Sequence[int], reach: float, width: float
) -> Array:
    space = velocity[0].space
    # Every rank builds these matrices whole, so axes that are alike share them.
    keys = [(a in along, x.periodic, x.breakpoints.tobytes()) for a, x in enumerate(space.axes)]
    distinct = dict(zip(keys, space.axes, strict=True))
    built = {key: _modes(x, reach) if key[0] else _average(x) for key, x in distinct.items()}
    wavenumbers, transforms = zip(*(built[key] for key in keys), strict=True)
    squares = [(k / width) ** 2 for k in wavenumbers]
    in_plane = reduce(np.add.outer, squares[:-1]).ravel()
    shells = np.zeros(int(np.sqrt(in_plane.max() + squares[-1].max())) + 2)
    matrices = [[pair[k] for pair, k in zip(transforms, f.kinds, strict=True)] for f in velocity]
    dealt = [planes(field, own[-1]) for field, own in zip(velocity, matrices, strict=True)]
    for components in zip(*dealt, strict=True):
        for index, row in enumerate(components[0][0]):
            power = sum(
                within(stack[index], own[:-1]).ravel() ** 2
                for (_, stack), own in zip(components, matrices, strict=True)
            )
            # The margin settles modes that lie on the edge of a shell, whatever the round-off.
            shell = (np.sqrt(in_plane + squares[-1][row]) + (0.5 + 1e-9)).astype(np.intp)
            shells += np.bincount(shell, power, len(shells))
    return space.comm.sum(shells) / 2


def _modes(axis: Axis, reach: float) -> tuple[Array, list[Array]]:
    """Wavenumbers, and for S0 and S1 the matrix from coefficients to orthonormal modes."""
    k = axis.fundamental * np.arange(ceil(reach * cutoff(axis) / axis.fundamental - 1e-9) + 1)
    count = axis.degree + 8 + ceil(k[-1] * axis.widths.max() / 2)
    points, weights = axis.gauss(count)
    scale = np.where(k > 0, np.sqrt(2), 1.0) / axis.length
    phases = (points - axis.breakpoints[0])[..., None] * k

    def transform(kind: int, waves: Array) -> Array:
        basis = axis.bases[kind]
        tested = basis.table(gauss_rule(count)[0]) * weights[..., None]
        matrix = np.zeros((basis.size, len(k)))
        rows = basis.functions(np.arange(axis.elements)) % basis.size
        np.add.at(matrix, rows, tested.transpose(0, 2, 1) @ waves)
        return np.ascontiguousarray((matrix * scale).T)

    cosines, sines = np.cos(phases), np.sin(phases)
    if not axis.periodic:
        return k, [transform(0, cosines), transform(1, sines)]
    both = [np.vstack([transform(kind, cosines), transform(kind, sines)]) for kind in (0, 1)]
    return np.tile(k, 2), both


def _average(axis: Axis) -> tuple[Array, list[Array]]:
    """Like `_modes`, with rows of wavenumber zero whose squares sum to the mean square."""
    rows = axis.bases[1].size
    roots = [np.linalg.cholesky(basis.mass / axis.length).T for basis in axis.bases]
    return np.zeros(rows), [np.pad(root, [(0, rows - len(root)), (0, 0)]) for root in roots]
