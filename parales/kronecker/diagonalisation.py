"""Fast diagonalisation (Lynch, Rice and Thomas, 1964): what both routes share of it.

If A V = B V Λ with Vᵀ B V = I along each axis, then the inverse of the Kronecker sum

    Ax ⊗ By ⊗ Bz + Bx ⊗ Ay ⊗ Bz + Bx ⊗ By ⊗ Az

is (Vx ⊗ Vy ⊗ Vz) (Λx + Λy + Λz)⁻¹ (Vx ⊗ Vy ⊗ Vz)ᵀ.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import reduce

import numpy as np

from parales.arrays import Array, apply_along
from parales.banded import BandedCholesky
from parales.parallel.communicator import Communicator
from parales.parallel.shared import once_for_all
from parales.sparse import Sparse

#: Up to this many coefficients, each rank finds the eigenvectors of an axis for itself.
LARGEST_PRIVATE = 128
# Finding the eigenvectors of an n × n pencil takes this much for each n³, and for each n².
_SECONDS_PER_CUBE, _BYTES_PER_SQUARE = 7e-10, 70


def schur_complement(constraint: Sparse, mass: Sparse) -> Array:
    """C M⁻¹ Cᵀ, which is dense."""
    return apply_along(constraint, BandedCholesky(mass).solve(constraint.dense().T), 0)


def dense_arrays(
    comm: Communicator, size: int, key: Hashable, compute: Callable[[], Sequence[Array]]
) -> Sequence[Array]:
    """The eigenvalues and eigenvectors that `compute` finds for an axis of `size` coefficients.

    For a long axis one rank computes them, and each node holds one copy, which `key` names.
    Collective.
    """
    return compute() if size <= LARGEST_PRIVATE else once_for_all(comm, key, compute)


def reciprocal_sum(eigenvalues: Sequence[Array]) -> Array:
    """1 / (λx + λy + …) for arrays that broadcast, and zero for the null modes."""
    total = reduce(np.add, eigenvalues)
    return np.divide(1, total, out=np.zeros(total.shape), where=total > 0)


def cost_of_eigenvectors(size: int) -> tuple[float, float]:
    """The seconds and the peak bytes that one dense pencil takes, on the rank that solves it."""
    return _SECONDS_PER_CUBE * size**3, _BYTES_PER_SQUARE * size**2
