"""Closed surfaces of triangles: reading them, and telling which points they enclose."""

from pathlib import Path

import numpy as np

from parales import limits
from parales.arrays import Array
from parales.errors import InputError

_MERGED = 2.0**-22  # of the surface's size: corners as near as this are one
_PAIRS_AT_ONCE, _MOST_SAMPLES = 2**20, 2**18
# Points are moved by this share of the size, so that no ray meets an edge exactly.
_NUDGE = 1e-8 * np.sqrt([2.0, 3.0, 5.0])
_ON_THE_SURFACE = 1e-6  # of the distance from the middle; STL holds seven digits


def read_triangles(path: Path) -> Array:
    """The corners of a closed surface, as [triangle, corner, axis], from any file of PyVista's."""
    if not path.is_file():
        raise InputError(f"there is no file {path}.")
    if path.stat().st_size > limits.SURFACE_BYTES:
        raise InputError(f"{path} is over the limit of {limits.SURFACE_BYTES >> 30} GiB.")
    points, corners = _read(path)
    if len(corners) > limits.TRIANGLES:
        raise InputError(
            f"{path} has {len(corners):,} triangles, and the limit is {limits.TRIANGLES:,}. "
            "Decimate it: detail finer than the mesh has no effect."
        )
    if not len(corners) or not np.isfinite(points).all() or not np.ptp(points, axis=0).any():
        raise InputError(f"{path} holds no surface. Is it a whole STL, OBJ or PLY file?")
    rounded = np.rint(points / (_MERGED * np.ptp(points, axis=0).max())).astype(np.int64)
    _, first, merged = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    points, corners = points[first], merged.ravel()[corners]
    corners = corners[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]
    _require_closed(path, points, corners)
    return np.asarray(points[corners])


def _read(path: Path) -> tuple[Array, Array]:
    import pyvista
    from vtkmodules.vtkCommonCore import vtkLogger

    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)  # the InputError says it all
    try:
        data = pyvista.get_reader(path).read()
        if isinstance(data, pyvista.MultiBlock):
            data = data.combine()
        if not data.n_cells:
            return np.zeros((0, 3)), np.zeros((0, 3), int)
        surface = data if isinstance(data, pyvista.PolyData) else data.extract_surface()
        surface = surface.triangulate()
        return np.array(surface.points, float), np.array(surface.faces).reshape(-1, 4)[:, 1:]
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(f"{path} cannot be read as a surface: {error}") from None
    finally:
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_WARNING)


def _require_closed(path: Path, points: Array, corners: Array) -> None:
    ends = np.sort(np.stack([corners, np.roll(corners, 1, axis=1)], -1), -1).reshape(-1, 2)
    edges, uses = np.unique(ends[:, 0] * len(points) + ends[:, 1], return_counts=True)
    if (loose := edges[uses % 2 == 1]).size:
        where = ", ".join(f"{x:.6g}" for x in points[loose[0] // len(points)])
        raise InputError(
            f"the surface in {path} is not closed, so it has no inside: {loose.size} edges border "
            f"a hole, one of them at ({where}). Fill the holes."
        )


class ClosedSurface:
    """A point is inside if a ray from it along x crosses an odd number of triangles.

    So it does not matter which way the triangles face. They are sorted into bins across the ray.
    """

    def __init__(self, triangles: Array) -> None:
        self.low, self.high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
        self._triangles, self._bins = triangles, 1 + int(np.sqrt(len(triangles)))
        while True:  # long, slanting triangles fall into many bins
            first, last = (self._bin(f(triangles[..., 1:], axis=1)) for f in (np.min, np.max))
            spans = last - first + 1
            if spans.prod(axis=1).sum() <= 16 * len(triangles) + _PAIRS_AT_ONCE:
                break
            self._bins = (self._bins + 1) // 2
        members, within = _expand(spans.prod(axis=1))
        cells = first[members] + np.stack(np.divmod(within, spans[members, 1]), -1)
        flat = cells @ [self._bins, 1]
        self._members = members[np.argsort(flat, kind="stable")]
        self._counts = np.bincount(flat, minlength=self._bins**2)
        self._starts = np.cumsum(self._counts) - self._counts

    def _bin(self, across: Array) -> Array:
        scaled = (across - self.low[1:]) / np.maximum(self.high - self.low, 1e-300)[1:]
        return np.asarray(np.clip((scaled * self._bins).astype(int), 0, self._bins - 1))

    def contains(self, points: Array) -> Array:
        """For points given as [point, axis]."""
        middle = (self.low + self.high) / 2
        points = points + _ON_THE_SURFACE * (middle - points) + _NUDGE * (self.high - self.low)
        near = np.flatnonzero(((points > self.low) & (points < self.high)).all(axis=1))
        bins = self._bin(points[near, 1:]) @ [self._bins, 1]
        inside = np.zeros(len(points), bool)
        parts = 1 + int(self._counts[bins].sum()) // _PAIRS_AT_ONCE
        for chosen, own in zip(*(np.array_split(a, parts) for a in (near, bins)), strict=True):
            ray, within = _expand(self._counts[own])
            corners = self._triangles[self._members[self._starts[own][ray] + within]]
            hits = ray[_crosses(corners - points[chosen][ray, None])]
            inside[chosen] = np.bincount(hits, minlength=len(chosen)) % 2
        return inside

    def samples(self, dimension: int, spacing: float) -> Array:
        """Points all over the surface, or in 2-D its section at z = 0, well within this spacing."""
        pieces = self._triangles if dimension == 3 else _section(self._triangles)
        sides = (pieces[:, 1:] - pieces[:, :1]).swapaxes(0, 1)
        sizes = np.linalg.norm(np.cross(*sides) if dimension == 3 else sides[0], axis=1)
        if not sizes.any():
            return np.zeros((0, 3))
        count = int(min(16 * sizes.sum() / spacing ** (dimension - 1), _MOST_SAMPLES))
        random = np.random.default_rng(0)
        chosen = pieces[random.choice(len(pieces), count, p=sizes / sizes.sum())]
        weights = random.dirichlet(np.ones(dimension), count)
        return np.asarray(np.einsum("pc,pca->pa", weights, chosen))


def _section(triangles: Array) -> Array:
    """The segments in which they cross z = 0, as [segment, end, axis]."""
    following = np.roll(triangles, 1, axis=1)
    crosses = (triangles[..., 2] > 0) != (following[..., 2] > 0)
    start, end = triangles[crosses], following[crosses]
    points = start + (end - start) * start[:, 2:] / (start - end)[:, 2:]
    return np.asarray(points.reshape(-1, 2, 3))


def _crosses(corners: Array) -> Array:
    """Whether each triangle meets the positive x axis."""
    x, y, z = corners.T
    areas = y[[1, 2, 0]] * z[[2, 0, 1]] - z[[1, 2, 0]] * y[[2, 0, 1]]  # barycentric, unscaled
    ahead = (areas * x).sum(axis=0)
    return np.asarray(((areas > 0).all(0) & (ahead > 0)) | ((areas < 0).all(0) & (ahead < 0)))


def _expand(counts: Array) -> tuple[Array, Array]:
    """Every pair (i, j) with j < counts[i]."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
