"""The options that every figure takes, and the last touches before it is saved."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import TypedDict

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

from parales.errors import InputError
from parales.post import _style as style
from parales.post import _typesetting as typeset
from parales.readers.text import nearest, quoted

DOTS_PER_INCH = 130
_MOST_PIXELS = 2e8


class PictureOptions(TypedDict, total=False):
    size: Sequence[float] | None  # width and height, in inches
    title: str | None
    dpi: float | None
    #: Low and high, of the colours or the vertical axis: one pair, or one for each panel.
    limits: Sequence[float | None] | Sequence[Sequence[float | None]] | None


class CurveOptions(PictureOptions, total=False):
    x_limits: Sequence[float | None] | None


class MapOptions(PictureOptions, total=False):
    colormap: str | None
    up: str | None  # the coordinate that points up the page


class FigureOptions(CurveOptions, MapOptions, total=False):
    """For a command that may draw curves or maps."""


def check_options(options: FigureOptions) -> None:
    """Refuse a bad option before any work is done."""
    size, dpi = options.get("size"), options.get("dpi")
    if size is not None and (len(size) != 2 or not all(1 <= side <= 100 for side in size)):
        raise InputError(f"--size is a width and a height of 1 to 100 inches, not {quoted(size)}.")
    if dpi is not None and not (
        10 <= dpi <= 2400 and math.prod(size or (8, 4)) * dpi**2 < _MOST_PIXELS
    ):
        raise InputError(f"--dpi must be 10 to 2400, and give under 200 megapixels; got {dpi:g}.")
    for flag, limits in (
        ("--limits", options.get("limits")),
        ("--x-limits", options.get("x_limits")),
    ):
        if np.array(limits or ()).size % 2 or any(low >= high for low, high in limit_pairs(limits)):
            raise InputError(f"{flag} takes pairs LOW,HIGH, each rising, not {quoted(limits)}.")
    if (name := options.get("colormap")) is not None and name not in matplotlib.colormaps:
        guess = nearest(name, list(matplotlib.colormaps)) or "viridis"
        raise InputError(f"Matplotlib has no colour map {quoted(name)}. Try {guess}.")
    if options.get("up") not in (None, "x", "y", "z"):
        raise InputError(f"--up is x, y or z, not {quoted(options.get('up'))}.")


def limit_pairs(limits: object) -> list[tuple[float, float]]:
    """(low, high) for each panel in turn. NaN leaves that end to the data."""
    values = np.array(() if limits is None else limits, dtype=float).ravel().tolist()
    return list(zip(values[::2], values[1::2], strict=False))


def apply_options(figure: Figure, options: FigureOptions, main: bool = True) -> None:
    """Apply the user's options. Limits and the title are for a command's `main` figure alone."""
    figure.set_dpi(options.get("dpi") or DOTS_PER_INCH)
    if size := options.get("size"):
        figure.set_size_inches(size[0], size[1])
    panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    if main:
        _set_title(figure, panels, options.get("title"))
        for axes, (low, high) in _each_panel(panels, options.get("limits"), "--limits"):
            for mesh in _maps(axes):
                mesh.set_clim(low, high)
                mesh.set_cmap(style.colormap_for(*mesh.get_clim()))
            if not _maps(axes) and not axes.images:
                axes.set_ylim(low, high)
        for axes, (low, high) in _each_panel(panels, options.get("x_limits"), "--x-limits"):
            axes.set_xlim(low, high)
    if colormap := options.get("colormap"):
        for mesh in (mesh for axes in panels for mesh in _maps(axes)):
            mesh.set_cmap(colormap)
    uncover_curves(figure)


def options_that_act(figure: Figure, main: bool) -> set[str]:
    """Those by which `apply_options`, or a rendering, changes this figure."""
    coloured = any(_maps(axes) or axes.images for axes in figure.axes)
    return {"size", "dpi", *["colormap"] * coloured, *["title", "limits", "x_limits"] * main}


def uncover_curves(figure: Figure) -> None:
    """Move each legend that covers a curve to a free place, or else beneath its panel."""
    inside = {axes: legend for axes in figure.axes if (legend := axes.get_legend())}
    while inside:  # one that moves out makes the panels smaller, so the others are checked again
        figure.draw_without_rendering()
        for axes, legend in inside.items():
            if covers_a_curve(axes, legend):
                legend.set_loc("best")
        if not (covering := [axes for axes in inside if covers_a_curve(axes, inside[axes])]):
            return
        for axes in covering:
            _move_beneath(axes, inside.pop(axes))


def covers_a_curve(axes: Axes, legend: Legend) -> bool:
    box = legend.get_window_extent()
    if not box.overlaps(axes.bbox):
        return False
    for line in axes.lines:
        path = line.get_transform().transform_path(line.get_path())
        if line.get_linestyle() == "None":
            if box.count_contains(path.vertices):
                return True
        elif path.intersects_bbox(box, filled=False):
            return True
    return False


def _move_beneath(axes: Axes, legend: Legend) -> None:
    figure = axes.figure
    labels = [text.get_text() for text in legend.get_texts()]
    columns = max(1, int(axes.bbox.width / (1.05 * legend.get_window_extent().width)))
    drop = (axes.bbox.y0 - (axes.xaxis.get_tightbbox() or axes.bbox).y0) / figure.dpi
    axes.legend(
        [handle for handle in legend.legend_handles if handle is not None],
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=axes.transAxes + ScaledTranslation(0, -drop, figure.dpi_scale_trans),
        ncols=columns,
        fontsize="small",
        frameon=False,
    )


def _maps(axes: Axes) -> list[QuadMesh]:
    return [artist for artist in axes.collections if isinstance(artist, QuadMesh)]


def _each_panel(
    panels: list[Axes], limits: object, flag: str
) -> list[tuple[Axes, tuple[float | None, float | None]]]:
    """The pairs of limits repeat, so that one row of them serves a grid of panels."""
    pairs = [
        (None if math.isnan(low) else low, None if math.isnan(high) else high)
        for low, high in limit_pairs(limits)
    ]
    if pairs and len(panels) % len(pairs):
        raise InputError(
            f"{flag} gives {len(pairs)} pairs for a figure of {len(panels)} panels. "
            "Give one pair, or one for each."
        )
    return list(zip(panels, cycle(pairs), strict=False))


def _set_title(figure: Figure, panels: list[Axes], title: str | None) -> None:
    if title is None:
        return
    if len(panels) == 1 and not figure.get_suptitle() and not _maps(panels[0]):
        panels[0].set_title(typeset.label(title))
    else:
        figure.suptitle(typeset.label(title)).set_in_layout(bool(title))
