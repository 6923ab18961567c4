"""The components in which vectors are averaged: Cartesian, or cylindrical round an axis."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from parales.arrays import Array
from parales.space.geometry import Geometry, graded_line

CYLINDRICAL = ("radial", "azimuthal", "axial")

_ON_THE_CIRCLE = 1e-8  # as a share of the domain's size


class Revolution(NamedTuple):
    """The line that a domain turns round: parallel to a Cartesian `axis`, through `centre`."""

    axis: int
    #: Along the two other Cartesian axes, in cyclic order.
    centre: Array

    def offsets(self, position: Array) -> Array:
        """From the line to each point, [2, ...]."""
        across = [position[(self.axis + step) % 3] for step in (1, 2)]
        return np.array([along - at for along, at in zip(across, self.centre, strict=True)])

    def radius(self, position: Array) -> Array:
        return np.asarray(np.hypot(*self.offsets(position)))

    def basis(self, position: Array) -> Array:
        """[a, i, ...] is Cartesian component i of the radial, azimuthal or axial unit vector."""
        cosine, sine = self.offsets(position) / self.radius(position)
        across = [(self.axis + step) % 3 for step in (1, 2)]
        basis = np.zeros((len(position), *position.shape))
        basis[0, across], basis[1, across] = (cosine, sine), (-sine, cosine)
        if len(position) == 3:
            basis[2, self.axis] = 1
        return basis


def find_revolution(geometry: Geometry, averaged: Collection[int]) -> Revolution | None:
    """The line round which an averaged axis of the box runs in circles, if there is one."""
    if not geometry.curved:
        return None
    lines = [graded_line(axis, np.linspace(0.03, 0.96, 7)) for axis in geometry.axes]
    position = geometry.at(np.ix_(*lines)).position
    for along in averaged:
        curves = np.moveaxis(position, 1 + along, -1).reshape(len(position), -1, len(lines[along]))
        for axis in range(3) if geometry.dimension == 3 else [2]:
            # A circle has |x|² = 2 c·x + constant.
            points = Revolution(axis, np.zeros(2)).offsets(curves[:, 0])
            terms = np.column_stack([*(2 * points / geometry.size), np.ones(points.shape[1])])
            fit, _, rank, _ = np.linalg.lstsq(terms, (points**2).sum(axis=0), rcond=1e-9)
            found = Revolution(axis, fit[:2] / geometry.size)
            constant = np.array([found.radius(curves), *curves[axis : axis + 1]])
            if rank == 3 and np.ptp(constant, axis=-1).max() < _ON_THE_CIRCLE * geometry.size:
                return found
    return None
