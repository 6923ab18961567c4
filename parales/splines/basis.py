"""A B-spline basis on the elements of one axis."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from parales.arrays import Array
from parales.sparse import Sparse
from parales.splines.gauss import gauss_rule


@dataclass(frozen=True, eq=False)
class Basis:
    """B-splines with open or periodic knots.

    Element e carries the functions e*multiplicity + (0 … degree). Counting on past the end of a
    periodic axis gives the *unwrapped* index; modulo `size`, that is the global one.
    """

    breakpoints: Array
    widths: Array
    degree: int
    multiplicity: int
    periodic: bool
    _tables: dict[tuple[bytes, int], Array] = field(default_factory=dict, init=False, repr=False)

    @property
    def elements(self) -> int:
        return len(self.widths)

    @property
    def unwrapped_size(self) -> int:
        return (self.elements - 1) * self.multiplicity + self.degree + 1

    @property
    def size(self) -> int:
        """The number of independent coefficients."""
        return self.elements * self.multiplicity if self.periodic else self.unwrapped_size

    @cached_property
    def knots(self) -> Array:
        """The knot vector of the unwrapped functions."""
        index = np.arange(self.unwrapped_size + self.degree + 1) - self.degree
        breaks = -(-index // self.multiplicity)
        if not self.periodic:
            return np.asarray(self.breakpoints[np.clip(breaks, 0, self.elements)])
        turns, within = np.divmod(breaks, self.elements)
        length = self.breakpoints[-1] - self.breakpoints[0]
        return np.asarray(self.breakpoints[within] + turns * length)

    @cached_property
    def _local_knots(self) -> Array:
        """The 2(degree + 1) knots around each element, measured from its lower end.

        Summed from widths, so that equal elements get tables that are equal to the last bit.
        """
        reach = self.degree + 1
        neighbours = np.arange(self.elements)[:, None] + np.arange(-reach, reach)
        widths = self.widths[neighbours % self.elements]
        if not self.periodic:
            widths = widths * ((neighbours >= 0) & (neighbours < self.elements))
        below = -np.cumsum(widths[:, :reach][:, ::-1], axis=1)[:, ::-1]
        above = np.cumsum(widths[:, reach:], axis=1)
        breaks = np.hstack([below, np.zeros((self.elements, 1)), above])
        return breaks[:, reach - (-np.arange(1 - reach, reach + 1) // self.multiplicity)]

    @cached_property
    def integrals(self) -> Array:
        """The integral of each unwrapped function."""
        spans = self._local_knots[:, self.degree + 1 :] - self._local_knots[:, : self.degree + 1]
        integrals = np.empty(self.unwrapped_size)
        integrals[self.functions(np.arange(self.elements))] = spans / (self.degree + 1)
        return integrals

    def functions(self, elements: Array) -> Array:
        """Unwrapped indices of the functions on each element: [element, function]."""
        return np.asarray(elements[..., None] * self.multiplicity + np.arange(self.degree + 1))

    def global_index(self, unwrapped: Array) -> Array:
        """Global indices; -1 past the end of a closed axis."""
        if self.periodic:
            return np.asarray(unwrapped % self.size)
        return np.where(unwrapped < self.size, unwrapped, -1)

    def values(self, elements: Array, fractions: ArrayLike, derivative: int = 0) -> Array:
        """The functions of each of `elements` at a fraction of its width: [..., function]."""
        knots, p = self._local_knots[elements], self.degree
        x = (np.asarray(fractions) * self.widths[elements])[..., None]
        values = np.ones(x.shape) if derivative <= p else np.zeros(x.shape)
        for order in range(1, p + 1):  # Cox-de Boor; the last rounds differentiate instead
            low, high = knots[..., p - order + 1 : p + 1], knots[..., p + 1 : p + order + 1]
            scaled = values / (high - low)
            rising, falling = (order, -order) if order > p - derivative else (x - low, high - x)
            values = np.zeros((*x.shape[:-1], order + 1))
            values[..., 1:] += rising * scaled
            values[..., :-1] += falling * scaled
        return values

    def table(self, fractions: ArrayLike, derivative: int = 0) -> Array:
        """`values` at the same fractions of every element: [element, point, function]."""
        fractions = np.atleast_1d(np.asarray(fractions, float))
        if (key := (fractions.tobytes(), derivative)) not in self._tables:
            self._tables[key] = self.values(
                np.arange(self.elements)[:, None], fractions, derivative
            )
            self._tables[key].flags.writeable = False
        return self._tables[key]

    def locate(self, points: ArrayLike, within: range | None = None) -> tuple[Array, Array]:
        """Element and fraction of each point. A breakpoint belongs to the element above it."""
        within = within or range(self.elements)
        elements = np.searchsorted(self.breakpoints, points, side="right") - 1
        elements = np.clip(elements, within.start, within.stop - 1)
        return elements, (points - self.breakpoints[elements]) / self.widths[elements]

    def sparse_collocation(self, points: ArrayLike, derivative: int = 0) -> Sparse:
        """The matrix from global coefficients to values at `points`: [point, function]."""
        elements, fractions = self.locate(points)
        rows, columns = np.arange(len(elements))[:, None], self.functions(elements) % self.size
        values = self.values(elements, fractions, derivative)
        return Sparse((len(elements), self.size), rows, columns, values)

    def collocation(self, points: ArrayLike, derivative: int = 0) -> Array:
        """`sparse_collocation` as a dense matrix."""
        return self.sparse_collocation(points, derivative).dense()

    def element_products(self, trial: "Basis", derivatives: tuple[int, int] = (0, 0)) -> Array:
        """∫ Nᵢ⁽ᵃ⁾ Tⱼ⁽ᵇ⁾ over each element, as [element, i, j], where (a, b) = `derivatives`.

        N is this basis and T is `trial`. The integrals are exact.
        """
        points, weights = gauss_rule(max(self.degree, trial.degree) + 1)
        own = self.table(points, derivatives[0]) * (self.widths[:, None] * weights)[..., None]
        return np.asarray(own.transpose(0, 2, 1) @ trial.table(points, derivatives[1]))

    def sparse_products(self, trial: "Basis", derivatives: tuple[int, int] = (0, 0)) -> Sparse:
        """`element_products`, assembled into a global matrix."""
        elements = np.arange(self.elements)
        rows = self.functions(elements)[:, :, None] % self.size
        columns = trial.functions(elements)[:, None, :] % trial.size
        values = self.element_products(trial, derivatives)
        return Sparse((self.size, trial.size), rows, columns, values)

    def products(self, trial: "Basis", derivatives: tuple[int, int] = (0, 0)) -> Array:
        """`sparse_products` as a dense matrix."""
        return self.sparse_products(trial, derivatives).dense()

    @cached_property
    def sparse_mass(self) -> Sparse:
        """The mass matrix, ∫ Nᵢ Nⱼ."""
        return self.sparse_products(self)

    @cached_property
    def mass(self) -> Array:
        """`sparse_mass` as a dense matrix."""
        return self.sparse_mass.dense()
