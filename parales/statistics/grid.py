"""Where statistics live: at points along the axes that are kept, averaged along the rest."""

from collections.abc import Collection

import numpy as np

from parales.arrays import Array
from parales.space import Space
from parales.storage.hdf5 import Block


def points_per_kept_element(degree: int, kept_axes: int) -> int:
    """A profile has k + 1 Gauss points in each element; a plane or a volume has the midpoints."""
    return degree + 1 if kept_axes == 1 else 1


class AveragingGrid:
    """Its arrays keep every axis, with length one if averaged, and may have more axes after them.

    Each rank holds the points in its own elements, `count` Gauss points to an element.
    """

    def __init__(self, space: Space, averaged: Collection[int], count: int | None = None) -> None:
        self.space = space
        self.averaged = tuple(sorted(averaged))
        self.kept = tuple(axis for axis in range(space.dimension) if axis not in averaged)
        self.count = count or points_per_kept_element(space.degree, len(self.kept))
        self.shape = tuple(
            len(segment.elements) * self.count if axis in self.kept else 1
            for axis, segment in enumerate(space.segments)
        )
        self._whole = tuple(
            n * self.count if axis in self.kept else 1 for axis, n in enumerate(space.elements)
        )
        #: The shape over all ranks, without the averaged axes.
        self.kept_shape = tuple(self._whole[axis] for axis in self.kept)

    @property
    def axis_names(self) -> dict[str, str]:
        """The attributes by which a file tells the two sets of axes."""
        groups = {"averaged_axes": self.averaged, "kept_axes": self.kept}
        return {key: "".join("xyz"[axis] for axis in axes) for key, axes in groups.items()}

    def sum_shares(self, values: Array) -> Array:
        """Add up, in place, the shares of the ranks that have the same points. Collective."""
        for axis in self.averaged:
            self.space.decomposition.lines[axis].reduce_in_place(values)
        return values

    def block(self, values: Array, *, squeezed: bool = False) -> Block:
        """A view for a file. Of the ranks that have the same points, the first stands for all."""
        split = self.space.decomposition
        own = [slice(0 if a in self.averaged and at else None) for a, at in enumerate(split.place)]
        return Block(
            values[tuple(own)],
            (*self._whole, *values.shape[self.space.dimension :]),
            start=split.elements[0].start * self.count if 0 in self.kept else 0,
            line=split.lines[1],
            dropped=self.averaged if squeezed else (),
        )

    def gather(self, arrays: dict[str, Array]) -> dict[str, Array]:
        """Whole arrays of `kept_shape` on the root, and none elsewhere. Collective."""
        split = self.space.decomposition
        stands_for_all = not any(split.place[axis] for axis in self.averaged)
        own = (split.elements[axis] for axis in self.kept)
        place = tuple(slice(run.start * self.count, run.stop * self.count) for run in own)
        parts = self.space.comm.gather_some((place, arrays) if stands_for_all else None)
        whole = {name: np.empty(self.kept_shape) for name in arrays if parts}
        for place, part in parts:
            for name, values in part.items():
                whole[name][place] = values.squeeze(self.averaged)
        return whole

    def coordinates(self) -> dict[str, Array]:
        """The points of each whole kept axis, and weights that integrate over it."""
        found = {}
        for axis in self.kept:
            points, weights = self.space.axes[axis].gauss(self.count)
            found[f"points/{'xyz'[axis]}"] = points.ravel()
            found[f"weights/{'xyz'[axis]}"] = weights.ravel()
        return found
