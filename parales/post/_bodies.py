"""Solid bodies in figures: a grey shape over a map, and a surface for 3-D pictures."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from parales.arrays import Array
from parales.terms.bodies.solid_map import SolidMap

_GREY, _ABOVE_LINES = "#b4b4b4", 2.4


def draw_bodies(axes: Axes, x: Array, y: Array, distance: Array) -> None:
    """Cover the points at which the signed `distance` is negative."""
    if np.nanmin(distance) < 0:
        limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        axes.contourf(x, y, distance, [-1e9, 0], colors=[_GREY], zorder=_ABOVE_LINES)
        if np.nanmax(distance) > 0:
            axes.contour(x, y, distance, [0], colors="black", linewidths=0.7, zorder=_ABOVE_LINES)
        axes.set(**limits)


def means_on_bodies(values: Array, distance: Array) -> list[float]:
    """For each connected piece of solid on a grid, the mean of the points that border the fluid."""
    from scipy.ndimage import binary_dilation, label, mean

    pieces, _ = label(distance < 0)
    rims = pieces * binary_dilation(pieces == 0)
    return [float(mean(values, rims, piece)) for piece in np.unique(rims[rims > 0])]


def extended(values: Array) -> Array:
    """With each NaN replaced by the nearest number, so that colours reach right up to a body."""
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return np.asarray(values[tuple(nearest)])


def save_surface_of(solid: SolidMap, path: Path) -> None:
    """As a VTK file. The surface is open where a body meets a face of the box."""
    import pyvista

    grid = pyvista.ImageData(dimensions=solid.levels.shape)
    surface = grid.contour([0.0], solid.levels.ravel(order="F"), method="flying_edges")
    if surface.n_points:
        pairs = zip(surface.points.T, solid.lines, strict=True)
        surface.points = np.transpose([np.interp(at, np.arange(len(x)), x) for at, x in pairs])
    surface.clear_data()
    surface.save(path)
