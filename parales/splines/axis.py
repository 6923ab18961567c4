"""One axis of the knot mesh, with its pair of spline spaces."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from parales.arrays import Array
from parales.sparse import Sparse
from parales.splines.basis import Basis
from parales.splines.gauss import gauss_rule


class Axis:
    """Breakpoints and two bases on them: S0 of degree k, and S1, whose derivatives fill S0.

    Element e, with the facet at its upper end, touches only the `window` coefficients from
    e*multiplicity on, in both bases.
    """

    def __init__(
        self, breakpoints: ArrayLike, degree: int, continuity: int, periodic: bool
    ) -> None:
        self.breakpoints = np.asarray(breakpoints, dtype=float)
        self.degree, self.continuity, self.periodic = degree, continuity, periodic
        self.elements = len(self.breakpoints) - 1
        self.length = float(self.breakpoints[-1] - self.breakpoints[0])
        self.multiplicity = degree - continuity
        self.window = degree + 2
        self.halo = self.window - self.multiplicity
        self.widths = self._widths_without_round_off()
        self.uniform = bool(np.all(self.widths == self.widths[0]))
        self.bases = tuple(
            Basis(self.breakpoints, self.widths, degree + extra, self.multiplicity, periodic)
            for extra in (0, 1)
        )

    def __repr__(self) -> str:
        low, high = self.breakpoints[[0, -1]]
        ends = "periodic" if self.periodic else "closed"
        return f"Axis([{low:g}, {high:g}], {self.elements} elements, degree {self.degree}, {ends})"

    def _widths_without_round_off(self) -> Array:
        """Widths made exactly equal or mirrored if they nearly are: fast transforms need that."""
        widths = np.diff(self.breakpoints)
        noise = 16 * np.finfo(float).eps * np.abs(self.breakpoints).max()
        if np.ptp(widths) <= noise:
            return np.full(self.elements, self.length / self.elements)
        if np.abs(widths - widths[::-1]).max() <= noise:
            return np.asarray((widths + widths[::-1]) / 2)
        return widths

    @property
    def fundamental(self) -> float:
        """The lowest wavenumber. A closed axis holds half a wave."""
        return (2 if self.periodic else 1) * np.pi / self.length

    def gauss(self, count: int) -> tuple[Array, Array]:
        """Gauss points and weights: [element, point]."""
        points, weights = gauss_rule(count)
        widths = self.widths[:, None]
        return self.breakpoints[:-1, None] + widths * points, widths * weights

    @cached_property
    def sparse_derivative(self) -> Sparse:
        """The two-diagonal matrix D from S1 coefficients to those of their derivative in S0.

        (D c)ᵢ = (cᵢ₊₁ - cᵢ) / ∫ Nᵢ, where Nᵢ is a function of S0.
        """
        s0, s1 = self.bases
        rows = np.arange(s0.size)[:, None]
        values = np.array([-1, 1]) / s0.integrals[rows]
        return Sparse((s0.size, s1.size), rows, (rows + np.arange(2)) % s1.size, values)

    @cached_property
    def facet_widths(self) -> Array:
        """The mean width of the two elements at each element's upper facet."""
        return np.asarray((self.widths + np.roll(self.widths, -1)) / 2)

    @cached_property
    def jumps(self) -> Array:
        """The jump in S0's derivative of order continuity + 1 at each upper facet.

        Above minus below, as [element, window]; zero at the end of a closed axis.
        """
        sides = self.bases[0].table([0.0, 1.0], self.continuity + 1)
        jumps = np.zeros((self.elements, self.window))
        jumps[:, :-1] -= sides[:, 1]
        jumps[:, self.multiplicity :] += np.roll(sides[:, 0], -1, axis=0)[:, : self.halo]
        if not self.periodic:
            jumps[-1] = 0
        return jumps
