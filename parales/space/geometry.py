"""The smooth map F from the box to the physical domain, and the Piola transform that it defines.

Velocity maps as u = DF û / |det DF|, which keeps fluxes and so the divergence. Pressure and scalars
map as p = p̂. Nothing here is collective. Vectors and matrices have their indices first and their
points last.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from parales.arrays import Array
from parales.formula import Formula
from parales.splines import Axis

BOX_NAMES = ("xi", "eta", "zeta")

_SEEDS_PER_AXIS = {2: 256, 3: 48}
_SEEDS_TRIED = 8
_NEWTON_STEPS = 30
_ON_THE_MAP = 1e-9  # as a share of the domain's size


class Geometry:
    """A map of the box that `axes` span. Without formulas it is the identity."""

    def __init__(self, axes: Sequence[Axis], formulas: Sequence[Formula] | None = None) -> None:
        self.axes, self.dimension = tuple(axes), len(axes)
        self.formulas = None if formulas is None else tuple(formulas)
        self.curved = formulas is not None

    def __repr__(self) -> str:
        return f"Geometry({', '.join(f.text for f in self.formulas or ()) or 'box'})"

    def at(self, coordinates: Sequence[ArrayLike]) -> "Metric":
        """The map at box coordinates, which broadcast against each other."""
        return Metric(self, coordinates)

    @cached_property
    def first_derivatives(self) -> list[list[Formula]]:
        names = BOX_NAMES[: self.dimension]
        return [[part.derivative(name) for name in names] for part in self.formulas or ()]

    @cached_property
    def second_derivatives(self) -> list[list[list[Formula]]]:
        names = BOX_NAMES[: self.dimension]
        return [[[f.derivative(n) for n in names] for f in row] for row in self.first_derivatives]

    def locate(self, points: ArrayLike) -> Array:
        """Box coordinates of physical points, both [point, axis]. NaN outside the domain."""
        targets = np.atleast_2d(np.asarray(points, dtype=float))
        if not self.curved:
            inside = np.abs(self._into_box(targets.T, wrap=False).T - targets) <= self._tolerance
            return np.where(inside.all(axis=1, keepdims=True), targets, np.nan)
        from scipy.spatial import cKDTree

        seeds, images = self._seeds
        nearest = cKDTree(images.T).query(np.nan_to_num(targets), k=_SEEDS_TRIED)[1]
        found = np.full(targets.shape, np.nan)
        for choice in nearest.T:  # the nearest seed may lie across a thin gap in the domain
            missing = np.flatnonzero(np.isnan(found[:, 0]))
            found[missing] = self._invert(targets[missing].T, seeds[:, choice[missing]]).T
        return found

    @cached_property
    def size(self) -> float:
        """The diagonal of the domain's bounding box."""
        return float(np.linalg.norm(np.ptp(self._seeds[1], axis=1)))

    @cached_property
    def shifts(self) -> Array:
        """How far the domain moves in one period of each axis: [axis, component]."""
        low, high = self._corners
        ends = np.where(np.eye(self.dimension, dtype=bool), high, low)
        shifts = (self.at(list(ends)).position - self.at(list(low)).position).T
        periodic = np.array([[axis.periodic] for axis in self.axes])
        return np.where(periodic & (np.abs(shifts) > self._tolerance), shifts, 0.0)

    @property
    def _tolerance(self) -> float:
        return _ON_THE_MAP * self.size

    @cached_property
    def _corners(self) -> Array:
        return np.array([axis.breakpoints[[0, -1]] for axis in self.axes]).T[..., None]

    @cached_property
    def _seeds(self) -> tuple[Array, Array]:
        """Box points, graded like the mesh, and their images."""
        fractions = np.linspace(0, 1, _SEEDS_PER_AXIS[self.dimension] if self.curved else 2)
        lines = [graded_line(axis, fractions) for axis in self.axes]
        seeds = np.reshape(np.meshgrid(*lines, indexing="ij"), (self.dimension, -1))
        return seeds, self.at(list(seeds)).position

    def _into_box(self, coordinates: Array, *, wrap: bool) -> Array:
        """Clip to the box, but go round any axis that closes on itself."""
        low, high = self._corners
        if wrap:
            closes = np.array([a.periodic for a in self.axes]) & ~self.shifts.any(axis=1)
            wrapped = low + (coordinates - low) % (high - low)
            coordinates = np.where(closes[:, None], wrapped, coordinates)
        return np.clip(coordinates, low, high)

    def _invert(self, targets: Array, guesses: Array) -> Array:
        """Newton's method, kept inside the box."""
        moving = np.arange(targets.shape[1])
        for _ in range(_NEWTON_STEPS):
            here = guesses[:, moving]
            metric = self.at(list(here))
            step = multiply(metric.inverse, targets[:, moving] - metric.position)
            guesses[:, moving] = moved = self._into_box(here + step, wrap=True)
            distance = np.abs(moved - here) / np.ptp(self._corners, axis=0)
            moving = moving[distance.max(axis=0) > 1e-10]
            if not len(moving):
                break
        miss = np.linalg.norm(self.at(list(guesses)).position - targets, axis=0)
        return np.where(miss <= self._tolerance, guesses, np.nan)


def graded_line(axis: Axis, fractions: Array) -> Array:
    """Points at fractions of the axis's element count, and so graded like the mesh."""
    return np.interp(fractions * axis.elements, np.arange(axis.elements + 1), axis.breakpoints)


def multiply(matrix: Array, vector: ArrayLike) -> Array:
    """A matrix times a vector, at every point."""
    return np.asarray(np.einsum("ij...,j...->i...", matrix, np.asarray(vector)))


class Metric:
    """The map and its derivatives at some points. Each is computed when first asked for."""

    def __init__(self, geometry: Geometry, coordinates: Sequence[ArrayLike]) -> None:
        self._geometry, self._dimension = geometry, geometry.dimension
        self._box = [np.asarray(along, dtype=float) for along in coordinates]
        self.shape = np.broadcast_shapes(*(along.shape for along in self._box))

    def _evaluate(self, formulas: Sequence[Formula]) -> Array:
        return self.stack([f(**dict(zip(BOX_NAMES, self._box, strict=False))) for f in formulas])

    def stack(self, parts: Sequence[ArrayLike]) -> Array:
        """One array from parts that broadcast against the points."""
        return np.array([np.broadcast_to(part, self.shape) for part in parts], dtype=float)

    @cached_property
    def position(self) -> Array:
        formulas = self._geometry.formulas
        return self.stack(self._box) if formulas is None else self._evaluate(formulas)

    @property
    def coordinates(self) -> dict[str, Array]:
        """x, y and z, to call a formula with."""
        return dict(zip("xyz", self.position if self._geometry.curved else self._box, strict=False))

    @cached_property
    def jacobian(self) -> Array:
        """DF: [i, a] is ∂xᵢ/∂ξₐ."""
        if not self._geometry.curved:
            return np.eye(self._dimension).reshape(self._dimension, -1, *[1] * len(self.shape))
        return np.array([self._evaluate(row) for row in self._geometry.first_derivatives])

    @cached_property
    def _adjugate(self) -> Array:
        f = self.jacobian
        if self._dimension == 2:
            return np.array([[f[1, 1], -f[0, 1]], [-f[1, 0], f[0, 0]]])
        return np.array([np.cross(f[:, a - 2], f[:, a - 1], axis=0) for a in range(3)])

    @cached_property
    def determinant(self) -> Array:
        """det DF, which is negative for a left-handed map."""
        return np.asarray((self._adjugate[0] * self.jacobian[:, 0]).sum(axis=0))

    @cached_property
    def volume(self) -> Array:
        """Physical volume per volume of the box."""
        return np.asarray(np.abs(self.determinant))

    @cached_property
    def inverse(self) -> Array:
        """[a, i] is ∂ξₐ/∂xᵢ."""
        return np.asarray(self._adjugate / self.determinant)

    @cached_property
    def piola(self) -> Array:
        """The matrix that takes û to u."""
        return np.asarray(self.jacobian / self.volume)

    @cached_property
    def piola_derivative(self) -> Array:
        """[i, c, a] is the derivative of `piola[i, c]` along ξₐ."""
        if not self._geometry.curved:
            return np.zeros((self._dimension, *self.jacobian.shape))
        second = self._geometry.second_derivatives
        hessian = np.array([[self._evaluate(line) for line in plane] for plane in second])
        swelling = np.einsum("ci...,ica...->a...", self.inverse, hessian)  # ∂ₐ log |det DF|
        return np.asarray(hessian / self.volume - self.piola[:, :, None] * swelling)

    def velocity(self, box_velocity: ArrayLike) -> Array:
        """Cartesian components, from û[c]."""
        if not self._geometry.curved:
            return np.asarray(box_velocity)
        return multiply(self.piola, box_velocity)

    def velocity_gradient(self, box_velocity: ArrayLike, box_gradient: ArrayLike) -> Array:
        """[i, j] is ∂uᵢ/∂xⱼ, from û[c] and from ∂û_c/∂ξₐ as [c, a]."""
        if not self._geometry.curved:
            return np.asarray(box_gradient)
        along_box = np.einsum("ica...,c...->ia...", self.piola_derivative, np.asarray(box_velocity))
        along_box += np.einsum("ic...,ca...->ia...", self.piola, np.asarray(box_gradient))
        return np.asarray(np.einsum("ia...,aj...->ij...", along_box, self.inverse))

    def box_velocity(self, velocity: Sequence[ArrayLike]) -> Array:
        """û, from Cartesian components."""
        return multiply(self.inverse * self.volume, self.stack(velocity))
