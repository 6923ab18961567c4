"""Tensor grids of quadrature points on this rank's block, with the basis and the geometry there."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from parales._kernels.assembly import PACK_BYTES
from parales.arrays import Array, padded
from parales.space import Segment, Space
from parales.space.geometry import Geometry
from parales.splines import gauss_rule, points_per_element

T = TypeVar("T")
End = tuple[int, int]  # an axis, and a side of it


class Place(NamedTuple):
    """The elements; the interior facets normal to `axis`; or the face at one `side` of `axis`."""

    axis: int | None = None
    side: int | None = None
    #: A face. If it is given, only the layer of elements along it counts.
    beside: End | None = None

    def elements(self, space: Space) -> tuple[range, ...] | None:
        """This rank's part, along each axis; None if it has none."""
        ranges = [segment.elements for segment in space.segments]
        for axis, side in (self[:2], self.beside or (None, None)):
            if axis is not None and side is not None:
                if (end := side * (space.elements[axis] - 1)) not in ranges[axis]:
                    return None
                ranges[axis] = range(end, end + 1)
        return tuple(ranges)


ELEMENTS = Place()


def in_three(values: Sequence[T], filler: T) -> tuple[T, ...]:
    """The kernels know three axes only: a 2-D problem gets a trivial one in the middle."""
    return tuple(values) if len(values) == 3 else (values[0], filler, values[1])


def fractions_of(degree: int, rule: str) -> tuple[Array, Array]:
    """Points in [0, 1] and their weights. "nodes" includes the ends, for finding extremes."""
    if rule == "nodes":
        return np.linspace(0, 1, degree + 1), np.full(degree + 1, 1 / (degree + 1))
    counts = {"centre": 1, "linear": degree + 2}
    return gauss_rule(counts.get(rule) or points_per_element(degree, rule))


class BasisTable(NamedTuple):
    values: Array  # [point, function, cell]
    low: int
    high: int


class AxisPoints:
    """The same fractions of several elements of one axis: a Rule of integral.hpp.

    The final element is repeated, with no weight, until the cells fill whole packs of `lanes`.
    The window of a face spans two elements, so that a field can be sampled away from it.
    """

    def __init__(
        self,
        segment: Segment,
        elements: range,
        rule: tuple[Array, Array],
        side: int | None,
        lanes: int,
        dtype: "np.dtype[Any]",
    ) -> None:
        self._axis, self._side, (self.fractions, weights) = segment.axis, side, rule
        count = padded(len(elements), lanes)
        self.elements = np.minimum(elements.start + np.arange(count), elements[-1])
        weights = weights[:, self.elements] * (np.arange(count) < len(elements))
        self.weights = np.ascontiguousarray(weights[None], dtype)
        self.cells, self.stride = len(elements), self._axis.multiplicity
        extra = self.stride * (side is not None and len(segment.elements) > 1)
        self._offsets = (extra, 0) if side else (0, extra)  # of the face's element, and the next
        self.first = elements.start * self.stride - segment.start - self._offsets[0]
        self.window = self._axis.window + extra
        widths = self._axis.widths[self.elements]
        lower = self._axis.breakpoints[self.elements]
        self.coordinates = np.ravel(lower + np.outer(self.fractions, widths))
        self._tables: dict[tuple[int, str], BasisTable] = {}

    def by_element(self, values: Array) -> Array:
        """One number for each element of the axis, at each of the points."""
        return np.tile(values[self.elements], len(self.fractions))

    def table(self, kind: int, part: str) -> BasisTable:
        """One of the parts that `Jet` lists, of the basis of one kind."""
        if (kind, part) not in self._tables:
            found = self._functions(kind, part)
            values = np.zeros((len(self.elements), len(self.fractions), self.window))
            values[..., self._offsets[part == "sample"] :][..., : found.shape[-1]] = found
            used = np.flatnonzero(values.any(axis=(0, 1))).tolist() or [0]
            values = np.ascontiguousarray(values.transpose(1, 2, 0), self.weights.dtype)
            self._tables[kind, part] = BasisTable(values, used[0], used[-1] + 1)
        return self._tables[kind, part]

    def _functions(self, kind: int, part: str) -> Array:
        basis, elements = self._axis.bases[kind], self.elements[:, None]
        if part == "cell":
            return np.ones(1)
        if part == "jump":
            return np.asarray(self._axis.jumps[elements])
        if part == "sample":
            return basis.values(elements + (-1 if self._side else 1), 1 - self.fractions)
        return basis.values(elements, self.fractions, int(part == "derivative"))


class _NoAxis:
    """The middle axis of a 2-D problem."""

    cells, first, stride, window = 1, 0, 1, 1

    def __init__(self, dtype: "np.dtype[Any]") -> None:
        self.weights = np.ones((1, 1, 1), dtype)
        self.only_table = BasisTable(self.weights, 0, 1)


class PointGrid:
    """The points of one rule in some elements, or on their facets or their face.

    `order` lists the axes of the space from the kernel's outer axis to its inner one.
    """

    def __init__(
        self,
        space: Space,
        geometry: Geometry,
        place: Place,
        rule: str,
        elements: Sequence[range],
        order: Sequence[int],
        dtype: "np.dtype[Any]",
    ) -> None:
        self.space, self.place, self.order, self.dtype = space, place, tuple(order), dtype
        self.elements, self._geometry = elements, geometry
        self.axes: list[AxisPoints] = []
        for axis, segment in enumerate(space.segments):
            fractions, weights = fractions_of(space.degree, rule)
            weights = np.outer(weights, segment.axis.widths)
            side = place.side if axis == place.axis else None
            if axis == place.axis:
                fractions, weights = np.array([side != 0], float), np.ones((1, weights.shape[1]))
            lanes = PACK_BYTES // dtype.itemsize if axis == order[-1] else 1
            self.axes.append(
                AxisPoints(segment, elements[axis], (fractions, weights), side, lanes, dtype)
            )
        self.lines = [points.coordinates for points in self.axes]
        self._none = _NoAxis(dtype)
        self.rules = in_three(list[Any](self.axes[axis] for axis in order), self._none)
        self._metric: dict[str, Array] = {}

    def tables(self, kinds: Sequence[int], parts: Sequence[str]) -> tuple[BasisTable, ...]:
        tables = [self.axes[axis].table(kinds[axis], parts[axis]) for axis in self.order]
        return in_three(tables, self._none.only_table)

    def for_kernel(self, array: Array) -> Array:
        """A view of an array with the axes of the space, as [outer, middle, inner]."""
        array = array.transpose(self.order)
        return array if array.ndim == 3 else array[:, None]

    def datum(self, name: str, index: tuple[int, ...]) -> Array:
        """An entry of the `Metric`; or along one axis the "coordinate", or an element's "width"."""
        if name in ("coordinate", "width", "facet_width"):
            axis, points = self.space.axes[index[0]], self.axes[index[0]]
            widths = axis.widths if name == "width" else axis.facet_widths
            line = points.coordinates if name == "coordinate" else points.by_element(widths)
            return line.reshape([-1 if a == index[0] else 1 for a in range(len(self.axes))])
        if name not in self._metric:  # by layers, which keeps the temporaries small
            layers = np.array_split(self.lines[0], -(-len(self.lines[0]) // 8))
            metrics = (self._geometry.at(np.ix_(layer, *self.lines[1:])) for layer in layers)
            parts = [getattr(metric, name) for metric in metrics]
            self._metric[name] = np.concatenate(parts, axis=-len(self.axes))
        return np.asarray(self._metric[name][index])
