"""Isosurfaces of Q. Each rank contours its own block, by the flying-edges algorithm."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, sqrt
from typing import Any

import numpy as np

from parales.analysis.sampling import Sampler, check_refine, magnitude, nodes
from parales.arrays import Array
from parales.errors import InputError
from parales.parallel.communicator import Communicator


@dataclass(frozen=True)
class Isosurface:
    """Triangles that index `points`, with |ω| at each point."""

    points: Array
    triangles: Array
    vorticity: Array

    @property
    def area(self) -> float:
        area = 0.0
        for triangles in np.array_split(self.triangles, 1 + len(self.triangles) // 2**16):
            a, b, c = self.points[triangles.T].astype(float)
            area += np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
        return float(area)

    @property
    def pieces(self) -> int:
        """The number of connected parts. Periodic faces cut them."""
        return int(self.components.max(initial=-1)) + 1

    @property
    def components(self) -> Array:
        """For each point, the number of the connected part that it lies in."""
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import connected_components

        if not len(self.points):
            return np.empty(0, np.int32)
        edges = self.triangles[:, :2].ravel(), self.triangles[:, 1:].ravel()
        graph = coo_matrix((np.ones(len(edges[0]), bool), edges), shape=(len(self.points),) * 2)
        return np.asarray(connected_components(graph, directed=False)[1])

    def to_pyvista(self) -> Any:
        """A `pyvista.PolyData` with the point array `vorticity`."""
        import pyvista

        mesh = pyvista.PolyData()
        if len(self.points):
            mesh = pyvista.PolyData.from_regular_faces(self.points, self.triangles)
        mesh.point_data["vorticity"] = self.vorticity
        return mesh


class DistributedIsosurface:
    """The surface Q = `level`, with each rank's part on that rank. All methods are collective."""

    def __init__(self, sampler: Sampler, level: float, refine: int) -> None:
        space = sampler.space
        if space.dimension != 3:
            raise InputError("A Q surface needs a 3-D run. In 2-D, use `slice --quantity q`.")
        if not np.isfinite(level):
            raise InputError(f"The level of Q must be a finite number, not {level}.")
        check_refine(refine)
        self._space, self._geometry, self._level = space, sampler.geometry, level
        self._lines = [nodes(segment.breakpoints, refine) for segment in space.segments]
        self._origin = np.array([s.elements.start * refine for s in space.segments], float)
        self._q, self._vorticity = _sample(sampler, self._lines)
        #: This rank's part.
        self.own, self._indices = self._part(stride=1)
        #: The number of triangles on all ranks.
        self.triangles = self._count(self.own)

    def area(self) -> float:
        return self._space.comm.sum(self.own.area)

    def pieces(self) -> int:
        """The number of connected parts. The lowest label of each spreads across the seams."""
        comm, components = self._space.comm, self.own.components
        initial = (comm.rank << 32) + np.arange(components.max(initial=-1) + 1, dtype=np.int64)
        labels = initial.copy()
        seams = [self._seam(axis, side) for axis in (0, 1) for side in (-1, 1)]
        while True:
            before = labels.copy()
            for seam in seams:
                seam.take_lowest(labels, components)
            if not comm.max(float((labels != before).any())):
                return int(comm.sum(float((labels == initial).sum())))

    def joined(self) -> Isosurface | None:
        """The whole surface on the first rank; None on the others."""
        return self._joined(self.own, self._indices)

    def coarsened(self, most_triangles: int) -> Isosurface | None:
        """The same from every n-th sample, with n so large that it has at most so many."""
        stride = max(2, ceil(sqrt(self.triangles / most_triangles)))
        longest = self._space.comm.max(float(max(self._q.shape)))
        while True:
            part, indices = self._part(stride)
            if self._count(part) <= most_triangles or stride >= longest:
                return self._joined(part, indices)
            stride += 1

    def _count(self, part: Isosurface) -> int:
        return int(self._space.comm.sum(float(len(part.triangles))))

    def _part(self, stride: int) -> tuple[Isosurface, Array]:
        """This rank's part, and its points in cells of the block's grid, [point, axis]."""
        q, vorticity = self._q, self._vorticity
        kept = [np.append(np.arange(0, count - 1, stride), count - 1) for count in q.shape]
        if stride > 1:
            q, vorticity = q[np.ix_(*kept)], vorticity[np.ix_(*kept)]
        indices, triangles, colours = _contour(q, vorticity, self._level)
        if stride > 1:
            indices = np.stack(list(map(_look_up, kept, indices.T)), axis=1)
        in_box = list(map(_look_up, self._lines, indices.T))
        position = self._geometry.at(in_box).position if self._geometry.curved else in_box
        points = np.stack(list(position), axis=1, dtype=np.float32)
        return Isosurface(points, triangles, colours), indices

    def _on_seam(self, indices: Array, axis: int, side: int) -> Array:
        """Which points lie on the face that this block shares with the one below (-1) or above."""
        segment = self._space.segments[axis]
        shared = 0 <= segment.place + side < len(segment.blocks)
        face = 0 if side < 0 else len(self._lines[axis]) - 1
        return np.asarray((indices[:, axis] == face) & shared)

    def _seam(self, axis: int, side: int) -> "_Seam":
        own, sent = (np.flatnonzero(self._on_seam(self._indices, axis, s)) for s in (side, -side))
        places = (self._indices[points] + self._origin for points in (own, sent))
        return _Seam(self._space.segments[axis].line, side, own, sent, *places)

    def _joined(self, part: Isosurface, indices: Array) -> Isosurface | None:
        faces = [self._on_seam(indices, axis, side) for axis in (0, 1) for side in (-1, 1)]
        seam = np.flatnonzero(np.any(faces, axis=0))
        parts = self._space.comm.gather_large((part, seam, indices[seam] + self._origin))
        return _join(parts) if parts else None


def q_surface(sampler: Sampler, level: float, refine: int) -> Isosurface | None:
    """The surface Q = `level` on the first rank; None on the others. Collective."""
    return DistributedIsosurface(sampler, level, refine).joined()


class _Seam:
    """Pairs the points `own`, on one `side` of a block, with those of the block beyond.

    The points `sent` lie on the opposite face. Places are on the whole grid, [point, axis].
    """

    def __init__(
        self,
        line: Communicator,
        side: int,
        own: Array,
        sent: Array,
        own_places: Array,
        sent_places: Array,
    ) -> None:
        self._line, self._side, self._own, self._sent = line, side, own, sent
        theirs = line.shift(sent_places, -side)
        places = [own_places] if theirs is None else [own_places, theirs]
        _, numbers = np.unique(np.vstack(places), axis=0, return_inverse=True)
        self._own_places, self._their_places = np.split(numbers.ravel(), [len(self._own)])

    def take_lowest(self, labels: Array, components: Array) -> None:
        """Lower each component's label to those of the components that it touches."""
        theirs = self._line.shift(labels[components[self._sent]], -self._side)
        if theirs is not None:
            lowest = np.full(len(self._own) + len(theirs), np.iinfo(np.int64).max)
            np.minimum.at(lowest, self._their_places, theirs)
            np.minimum.at(labels, components[self._own], lowest[self._own_places])


def _sample(sampler: Sampler, lines: Sequence[Array]) -> tuple[Array, Array]:
    """Q and |ω| on the grid of this rank's block, [x, y, z]."""
    q, vorticity = (np.empty(tuple(map(len, lines)), np.float32, order="F") for _ in range(2))
    for layers, sample in sampler.slabs(lines):
        q[..., layers], vorticity[..., layers] = sample.q, magnitude(sample.vorticity)
    if sampler.solid:  # no surface may enclose what is inside a body
        np.nan_to_num(q, copy=False, nan=0.0)
        np.nan_to_num(vorticity, copy=False, nan=0.0)
    # Neighbours must contour the very same bits on the face between them, or cracks may open.
    for axis, segment in enumerate(sampler.space.segments[:-1]):
        if (shared := segment.line.shift(np.moveaxis(q, axis, 0)[-1], 1)) is not None:
            np.moveaxis(q, axis, 0)[0] = shared
    return q, vorticity


def _look_up(table: Array, indices: Array) -> Array:
    """Entries at fractional indices."""
    return np.asarray(np.interp(indices, np.arange(len(table)), table))


def _contour(q: Array, colours: Array, level: float) -> tuple[Array, Array, Array]:
    """Points in units of grid cells, triangles, and the colour at each point."""
    from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

    grid = vtkImageData()
    grid.SetDimensions(*q.shape)
    for name, values in (("q", q), ("colours", colours)):
        array = numpy_to_vtk(values.ravel(order="F"))
        array.SetName(name)
        grid.GetPointData().AddArray(array)
    grid.GetPointData().SetActiveScalars("q")
    contour = vtkFlyingEdges3D()
    contour.SetInputData(grid)
    contour.SetValue(0, level)
    contour.ComputeNormalsOff()
    contour.InterpolateAttributesOn()
    contour.Update()
    mesh = contour.GetOutput()
    if mesh.GetNumberOfPoints() == 0:
        return np.empty((0, 3), np.float32), np.empty((0, 3), np.int32), np.empty(0, np.float32)
    return (
        vtk_to_numpy(mesh.GetPoints().GetData()).copy(),
        vtk_to_numpy(mesh.GetPolys().GetConnectivityArray()).reshape(-1, 3).astype(np.int32),
        vtk_to_numpy(mesh.GetPointData().GetArray("colours")).copy(),
    )


def _join(parts: Sequence[tuple[Isosurface, Array, Array]]) -> Isosurface:
    """One surface from parts, each with its points on seams and their places on the whole grid."""
    surfaces, seams, names = zip(*parts, strict=True)
    if len(surfaces) == 1:
        return parts[0][0]
    *starts, count = np.cumsum([0, *(len(surface.points) for surface in surfaces)])
    seam = np.concatenate([own + start for own, start in zip(seams, starts, strict=True)])
    _, first, twin = np.unique(np.vstack(names), axis=0, return_index=True, return_inverse=True)
    original = seam[first][twin.ravel()]
    kept = np.ones(count, dtype=bool)
    kept[seam] = seam == original
    integer: Any = np.int32 if count < 2**31 else np.int64
    numbers = np.cumsum(kept, dtype=integer) - 1
    numbers[seam] = numbers[original]
    owned = list(zip(surfaces, starts, strict=True))
    return Isosurface(
        np.concatenate([surface.points for surface in surfaces]).compress(kept, axis=0),
        np.concatenate([numbers[start:].take(surface.triangles) for surface, start in owned]),
        np.concatenate([surface.vorticity for surface in surfaces])[kept],
    )
