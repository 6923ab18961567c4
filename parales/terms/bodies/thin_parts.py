"""The parts of bodies that pass between the mesh's vertices, as a thin fin does.

The mesh knows a body by its solid vertices. So it loses a part that is far from all of them, and
makes a sieve of a sheet that holds only some. Places here are in elements, as [place, axis].
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from parales.arrays import Array
from parales.space import Space
from parales.terms.bodies.shapes import FLUID, Solid

#: In elements along any axis, from the nearest solid vertex. The corner of a cube may be this far.
_FARTHEST = {2: 1.5, 3: 1.75}
_MARGIN = 2  # elements
_ALONG_AN_EDGE = (np.arange(8) + 0.5) / 8


def thin_part_warnings(solid: Solid, space: Space) -> list[str]:
    """One for each body that has such a part. Collective."""
    search = _Search(solid, space)
    own = np.unique(np.concatenate([*search.lost(), *search.pierced()]), axis=0)
    texts = []
    if parts := space.comm.gather(own):
        found = np.unique(np.concatenate(parts), axis=0)
        for body in np.unique(found[:, 0]):
            elements = found[found[:, 0] == body, 1:]
            middle = zip(space.axes, elements[len(elements) // 2], strict=True)
            where = ", ".join(f"{axis.breakpoints[e : e + 2].mean():.3g}" for axis, e in middle)
            texts.append(
                f"Part of the body {solid.shapes[body].name}, near ({where}), is thinner than the "
                "elements there, so the fluid passes through it. Add mesh.elements, or thin them "
                "towards it by mesh.grading."
            )
    return list(space.comm.broadcast(texts))


class _Search:
    """In this rank's elements. It yields rows of a body's number and an element's indices."""

    def __init__(self, solid: Solid, space: Space) -> None:
        self._solid, self._axes, own = solid, space.axes, space.decomposition.elements
        self._starts, self._stops = np.transpose([(part.start, part.stop) for part in own])
        self._indices = [np.arange(p.start - _MARGIN, p.stop + _MARGIN + 1) for p in own]
        lines = [self._position(axis, index) for axis, index in enumerate(self._indices)]
        self._held = solid.images_on(lines) != FLUID

    def _position(self, axis: int, places: Array) -> Array:
        line = self._axes[axis].breakpoints
        wrapped = places % (len(line) - 1) if self._axes[axis].periodic else places
        return np.asarray(np.interp(wrapped, np.arange(len(line)), line))

    def _is_own(self, places: Array) -> Array:
        return np.asarray(((places >= self._starts) & (places < self._stops)).all(axis=1))

    def lost(self) -> Iterator[Array]:
        """Where a body is far from any solid vertex."""
        dimension, lines = len(self._axes), [axis.breakpoints for axis in self._axes]
        near = [x[max(i[0], 0) : i[-1] + 1] for x, i in zip(lines, self._indices, strict=True)]
        spacing = min(axis.widths.min() for axis in self._axes)
        for body, shift in zip(self._solid.bodies, self._solid.shifts, strict=True):
            moved = [line - by for line, by in zip(near, shift, strict=True)]
            points = self._solid.shapes[body].samples(moved, spacing) + shift
            pairs = zip(points.T, lines, strict=True)
            places = np.stack([np.interp(p, x, np.arange(len(x)), -1) for p, x in pairs], -1)
            places = places[self._is_own(places)]
            for offset in product((0, 1, -1, 2), repeat=dimension):
                vertices = places.astype(int) + offset
                held = self._held[tuple((vertices - self._starts + _MARGIN).T)]
                places = places[~held | (abs(vertices - places).max(axis=1) > _FARTHEST[dimension])]
            yield np.insert(places.astype(int), 0, body, axis=1)

    def pierced(self) -> Iterator[Array]:
        """Where a sheet crosses an edge between two fluid vertices, and goes on to every side.

        An edge that only grazes a thick body has the fluid on one side, and the bulk on another.
        """
        from scipy.ndimage import maximum_filter

        beside = np.argwhere(maximum_filter(self._held, 3) & ~self._held) + self._starts - _MARGIN
        beside, steps = beside[self._is_own(beside)], np.eye(len(self._axes), dtype=int)
        closed = np.array([not axis.periodic for axis in self._axes])
        wide = np.add.outer(np.arange(-_MARGIN, _MARGIN + 1), _ALONG_AN_EDGE).ravel()
        for axis, step in enumerate(steps):
            on_a_face = ((beside == 0) & closed & (step == 0)).any(axis=1)
            ends_held = self._held[tuple((beside + step - self._starts + _MARGIN).T)]
            edges = beside[~on_a_face & ~ends_held]
            images = self._images_along(axis, edges, _ALONG_AN_EDGE).max(axis=1)
            edges, images = edges[images != FLUID], images[images != FLUID]
            for side in (*steps[step == 0], *-steps[step == 0]):
                depths = (self._images_along(axis, edges + _MARGIN * side, wide) != FLUID).sum(1)
                is_thin = (depths > 0) & (depths <= len(_ALONG_AN_EDGE))
                edges, images = edges[is_thin], images[is_thin]
            yield np.insert(edges, 0, self._solid.bodies[images], axis=1)

    def _images_along(self, axis: int, starts: Array, distances: Array) -> Array:
        """As [start, distance]."""
        if not len(starts):
            return np.zeros((0, len(distances)), int)
        places = (at[:, None] + distances * (a == axis) for a, at in enumerate(starts.T))
        return self._solid.images_at([self._position(a, at) for a, at in enumerate(places)])
