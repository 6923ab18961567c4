"""Inverses of Kronecker products and sums, by fast diagonalisation.

In a box they are exact, with strong walls too. On a curved domain each metric factor is replaced by
the nearest product of 1-D functions, and they are preconditioners.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce

import numpy as np

from parales.arrays import Array, diagonalise
from parales.assembled.constraint import DivergenceConstraint
from parales.assembled.tensor import Eigenbasis, apply_kronecker
from parales.banded import BandedCholesky
from parales.case.boundary import ends_of
from parales.kronecker.diagonalisation import dense_arrays, reciprocal_sum, schur_complement
from parales.parallel.communicator import Communicator
from parales.space import Segment
from parales.space.geometry import Geometry, graded_line
from parales.sparse import Sparse
from parales.terms.equation import Equation
from parales.terms.nitsche import nitsche_matrix

_SAMPLES = 7  # along each other axis, to average a metric factor over


class Separable:
    """Applies M⁻¹, (shift M + diffusion)⁻¹ and the inverses of their Schur complements."""

    def __init__(
        self, equation: Equation, geometry: Geometry, constraint: DivergenceConstraint
    ) -> None:
        self._unknowns = equation.unknowns
        self._case, self._geometry, self._constraint = equation.case, geometry, constraint
        self._layout, self._axes = constraint.layout, geometry.axes
        self._rules = [[np.ravel(part) for part in a.gauss(a.degree + 2)] for a in self._axes]
        self._fit_metric()
        self._masses = [
            [self._products(field, axis, weight) for axis, weight in enumerate(weights)]
            for field, weights in enumerate(self._weights)
        ]
        self._inverse_masses = [list(map(BandedCholesky, row)) for row in self._masses]

    def _fit_metric(self) -> None:
        """1-D weights for each field's mass, and for derivatives along each axis."""
        dimension, logs, self._slopes = len(self._axes), [], []
        samples = [graded_line(a, (np.arange(_SAMPLES) + 0.5) / _SAMPLES) for a in self._axes]
        for axis, (points, _) in enumerate(self._rules):
            metric = self._geometry.at(np.ix_(*samples[:axis], points, *samples[axis + 1 :]))
            masses = (metric.jacobian**2).sum(axis=0) / metric.volume
            factors = np.log(
                metric.stack([*masses, metric.volume, (metric.inverse[axis] ** 2).sum(0)])
            )
            along = (
                np.moveaxis(factors, axis + 1, 1).reshape(len(factors), len(points), -1).mean(-1)
            )
            logs.append(along[:-1])
            self._slopes.append(np.exp(along[-1]))
        levels = np.mean([along.mean(axis=1) for along in logs], axis=0)
        shapes = [along - along.mean(axis=1, keepdims=True) for along in logs]
        # The Schur complement is a Kronecker sum only if components share their weights across.
        across = [np.delete(shape[:-1], a, axis=0).mean(axis=0) for a, shape in enumerate(shapes)]
        self._weights = [
            [np.exp(shapes[a][c] + levels[c] if a == c else across[a]) for a in range(dimension)]
            for c in range(dimension)
        ]
        scalar = [np.exp(shape[-1] + levels[-1] / dimension) for shape in shapes]
        self._weights += [scalar] * len(self._case.scalars)
        self._typical_volume = np.exp(levels[-1])

    def _products(self, field: int, axis: int, weight: Array, derivative: int = 0) -> Sparse:
        """The weighted 1-D mass matrix of a field's unknowns, or that of their derivatives."""
        points, weights = self._rules[axis]
        basis = self._axes[axis].bases[self._layout.kinds[field][axis]]
        values = basis.sparse_collocation(points, derivative)[:, self._layout.free(field, axis)]
        return values.T @ Sparse.diagonal(weights * weight) @ values

    def solve_mass(self, vector: Array) -> Array:
        parts = enumerate(zip(self._inverse_masses, self._layout.split(vector), strict=True))
        solved = [apply_kronecker(inverses, part, self._layout, f) for f, (inverses, part) in parts]
        return np.concatenate(solved, axis=None)

    def _stiffness(self, field: int, axis: int) -> Sparse:
        """The weighted 1-D stiffness matrix, with Nitsche's terms."""
        along = self._axes[axis]
        weight = self._weights[field][axis] * self._slopes[axis]
        stiffness = self._products(field, axis, weight, derivative=1)
        whole = Segment(along, [range(along.elements)], 0, Communicator())
        for side in self._unknowns[field].weak[axis]:
            face = nitsche_matrix(whole, side, len(self._axes))
            stiffness += weight[-side] * face[:-1, :-1]  # S0 ends in an unused coefficient
        return stiffness

    def _once(self, solve: Callable[..., Sequence[Array]], *matrices: Sparse) -> Sequence[Array]:
        """solve(*matrices), found once for all ranks if the axis is long. Collective."""
        key = solve.__name__, *((m.columns.tobytes(), m.values.tobytes()) for m in matrices)
        comm = self._layout.space.comm
        return dense_arrays(comm, len(matrices[0]), key, lambda: solve(*matrices))

    @cached_property
    def _diffusion(self) -> list[tuple[Eigenbasis, Array]]:
        """For each field, the eigenvectors of diffusion and their rates of decay."""
        fields = []
        for field, (masses, unknown) in enumerate(zip(self._masses, self._unknowns, strict=True)):
            pairs = [
                self._once(_eigenpairs, self._stiffness(field, axis), mass)
                for axis, mass in enumerate(masses)
            ]
            modes = Eigenbasis(self._layout, field, [vectors for _, vectors in pairs])
            rates = reduce(np.add, modes.own([np.maximum(values, 0) for values, _ in pairs]))
            fields.append((modes, unknown.diffusivity * rates))
        return fields

    def solve_diffusion(self, vector: Array, shift: float) -> Array:
        parts = zip(self._diffusion, self._layout.split(vector), strict=True)
        solved = [modes.scale(part, 1 / (shift + rates)) for (modes, rates), part in parts]
        return np.concatenate(solved, axis=None)

    def _pressure_pencil(self, axis: int) -> tuple[Array, Array, Array, Array]:
        """V, and the diagonals of Vᵀ A V, Vᵀ B V and Vᵀ M_p⁻¹ V along one axis.

        C M⁻¹ Cᵀ is the Kronecker sum of each axis's A, from the velocity along it, with the other
        axes' B, from the velocities across them.
        """
        basis, other = self._axes[axis].bases[0], axis - 1 if axis else 1
        integrals = basis.integrals[: basis.size]
        differences = integrals[:, None] * self._axes[axis].sparse_derivative
        widths = Sparse.diagonal(integrals)[:, self._layout.free(other, axis)]
        points, weights = self._rules[axis]
        values = basis.sparse_collocation(points) / integrals
        vectors, shares, sizes, balance = self._once(
            _common_eigenvectors,
            differences[:, self._layout.free(axis, axis)],
            self._masses[axis][axis],
            widths,
            self._masses[other][axis],
            values.T * (weights * self._weights[other][axis]) @ values,
        )
        shares = shares.copy()
        if all(along != axis for along, _ in ends_of(self._case, "outflow")):
            shares[0] = 0  # the constant
        shares[widths.shape[1] :] = 1  # the cells beside strong walls
        return vectors, shares / balance, 1 - shares, sizes

    @cached_property
    def _pressure(self) -> tuple[Eigenbasis, Array, Array]:
        """The eigenvectors of C M⁻¹ Cᵀ, and in them the diagonals of its inverse and of M_p⁻¹."""
        vectors, along, across, sizes = zip(
            *map(self._pressure_pencil, range(len(self._axes))), strict=True
        )
        modes = Eigenbasis(self._constraint.cells, 0, vectors)
        factors = modes.own(across)
        terms = ([*factors[:a], own, *factors[a + 1 :]] for a, own in enumerate(modes.own(along)))
        inverse = reciprocal_sum([reduce(np.multiply, term) for term in terms])
        viscous = (inverse > 0) / (self._typical_volume * reduce(np.multiply, modes.own(sizes)))
        return modes, inverse, viscous

    def solve_schur(self, cells: Array, shift: float = 1.0, viscosity: float = 0.0) -> Array:
        """Cahouet and Chabard's shift (C M⁻¹ Cᵀ)⁻¹ + viscosity M_p⁻¹, less the null modes."""
        modes, inviscid, viscous = self._pressure
        return modes.scale(
            cells, shift * inviscid + viscosity * viscous if viscosity else shift * inviscid
        )


def _eigenpairs(stiffness: Sparse, mass: Sparse) -> tuple[Array, Array]:
    return diagonalise(stiffness.dense(), mass.dense())


def _common_eigenvectors(
    differences: Sparse, along_mass: Sparse, widths: Sparse, across_mass: Sparse, mass: Sparse
) -> list[Array]:
    """V, s, diag(Vᵀ mass⁻¹ V) and b, where b Vᵀ A V = diag(s) and Vᵀ B V = diag(1 - s).

    Either of A and B may be singular, so the metric is their sum. The factor b balances them.
    """
    along, across = schur_complement(differences, along_mass), schur_complement(widths, across_mass)
    balance = len(along) * np.trace(across) / (np.trace(along) or 1.0)
    shares, vectors = diagonalise(balance * along, balance * along + across)
    sizes = np.sum(vectors * BandedCholesky(mass).solve(vectors), axis=0)
    return [vectors, shares, sizes, np.array([balance])]
