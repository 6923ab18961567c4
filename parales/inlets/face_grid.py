"""Gauss points on a face of the box, and the L² projection from them onto its splines."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from parales.arrays import Array, apply_along
from parales.banded import BandedCholesky
from parales.forms import End
from parales.formula import Formula
from parales.splines import Axis


class FaceGrid:
    """Arrays have an index for each of the axes `along` the face. Every rank holds all of it."""

    def __init__(self, axes: Sequence[Axis], end: End, points_per_element: int) -> None:
        self.normal, side = end
        self.along = [axis for axis in range(len(axes)) if axis != self.normal]
        rules = [[part.ravel() for part in axes[a].gauss(points_per_element)] for a in self.along]
        self.lines = [points for points, _ in rules]
        self.weights: Array = reduce(np.multiply.outer, [weights for _, weights in rules])
        pairs = zip(self.along, np.ix_(*self.lines), strict=True)
        self._coordinates = {"xyz"[axis]: line for axis, line in pairs}
        self._coordinates["xyz"[self.normal]] = axes[self.normal].breakpoints[-side]
        self._projectors = [
            [
                (b.sparse_collocation(points).T * weights, BandedCholesky(b.sparse_mass))
                for b in axes[a].bases
            ]
            for a, (points, weights) in zip(self.along, rules, strict=True)
        ]
        self._integrals = _integrals([axes[a] for a in self.along])

    def evaluate(self, formula: Formula, time: float = 0.0) -> Array:
        return np.broadcast_to(formula(**self._coordinates, t=time), self.weights.shape)

    def project(self, values: Array, component: int) -> Array:
        """The coefficients of a velocity component."""
        for place, axis in enumerate(self.along):
            tests, mass = self._projectors[place][axis == component]
            values = mass.solve(apply_along(tests, values, place), place)
        return values

    def flux(self, coefficients: Array) -> float:
        """Of the normal component, along its axis."""
        return float(np.vdot(self._integrals, coefficients))


def _integrals(axes: Sequence[Axis]) -> Array:
    bases = [axis.bases[0] for axis in axes]
    return reduce(np.multiply.outer, [basis.integrals[: basis.size] for basis in bases])


def flux_through(axes: Sequence[Axis], coefficients: Array) -> float:
    """The same for a plane of another mesh, with these axes along it."""
    return float(np.vdot(_integrals(axes), coefficients))
