"""Panels of colour maps on one plane: their layout, their colours, and which way is up."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parales.arrays import Array
from parales.case import Case
from parales.case.boundary import ends_of
from parales.errors import InputError
from parales.post import _style as style
from parales.post import _typesetting as typeset
from parales.post._window import Window
from parales.terms.buoyancy import buoyant_scalars

_SATURATED_PERCENT = 1.0
# The part of its range that the weaker sign must take for a quantity to count as signed. That of
# a scalar is higher, as one that lies between 0 and 1 may undershoot.
_WEAKER_SIGN, _WEAKER_SIGN_OF_A_SCALAR = 0.05, 0.3


class ColourRange(NamedTuple):
    low: float
    high: float

    @classmethod
    def of(cls, values: Array, noise: float, scalar: bool = False) -> "ColourRange":
        """Centred on zero if both signs matter. A singular corner must not take the whole scale."""
        low, high = np.nanpercentile(values, [_SATURATED_PERCENT, 100 - _SATURATED_PERCENT])
        if high - low <= noise:  # the flow may fill less of the plane than what saturates
            low, high = np.nanmin(values), np.nanmax(values)
        if max(-low, high) <= noise and np.nanmin(values) >= 0:
            return cls(0.0, 1.0)
        low, high = style.visible_range(low, high, noise)
        if min(-low, high) > (_WEAKER_SIGN_OF_A_SCALAR if scalar else _WEAKER_SIGN) * (high - low):
            return cls(-max(-low, high), max(-low, high))
        return cls(low, high)


def upward_axis(case: Case) -> str | None:
    """That of gravity; or in a 3-D box, the normal of the only walls."""
    for buoyancy in buoyant_scalars(case).values():
        return "xyz"[int(np.abs(buoyancy).argmax())]
    normals = {normal for normal, _ in ends_of(case, "wall")}
    if case.dimension == 3 and case.mesh.map is None and len(normals) == 1:
        return "xyz"[normals.pop()]
    return None


def is_turned(across: Sequence[str], up: str | None, case: Case) -> bool:
    """Whether the first of a plane's two coordinates is the one to draw upwards."""
    if up is not None and up not in across:
        raise InputError(f"--up {up} does not lie in this plane of {' and '.join(across)}.")
    return (up or upward_axis(case)) == across[0]


def draw_maps(
    x: Array,
    y: Array,
    across: Sequence[str],
    maps: Mapping[str, Array],
    limits: Sequence[float] | None = None,
) -> Figure:
    """A colour map on the grid `x`, `y` for each title in `maps`."""
    window, noise = Window.on(x, y, limits), style.round_off(maps.values())
    figure, panels = map_panels(window, across, len(maps))
    for axes, (title, values) in zip(panels, maps.items(), strict=True):
        draw_map(axes, x, y, values, ColourRange.of(values[window.inside], noise), title)
    return figure


def map_panels(
    window: Window, across: Sequence[str], count: int, columns: int | None = None
) -> tuple[Figure, list[Axes]]:
    """Unless `columns` is given, wide domains are stacked, and others stand side by side."""
    width, height = window.size
    panel = style.panel_of_aspect(width, height, margin=2.0)
    if columns is None:
        columns = 1 if width > 2.2 * height else 2 if count == 4 or width > 1.4 * height else 3
    if min(columns, count) > 1:
        panel = 0.68 * panel[0], 0.68 * panel[1] + 0.25
    figure, panels = style.figure_of(count, columns, panel, grid=False)
    for axes in panels:
        axes.set(xlabel=typeset.symbol(across[0]), ylabel=typeset.symbol(across[1]))
        window.frame(axes)
    return figure, panels


def draw_map(
    axes: Axes,
    x: Array,
    y: Array,
    values: Array,
    scale: ColourRange,
    title: str,
    bar_label: str = "",
) -> None:
    look = {"cmap": style.colormap_for(*scale), "vmin": scale.low, "vmax": scale.high}
    mesh = axes.pcolormesh(x, y, values, shading="gouraud", rasterized=True, **look)  # type: ignore[arg-type]
    inches = axes.get_position(original=True).width * axes.figure.bbox.width / axes.figure.dpi
    bar = axes.inset_axes((1.03, 0, min(0.2 / inches, 0.06), 1))
    axes.figure.colorbar(mesh, cax=bar, extend="both", label=bar_label)
    axes.set_title(title)
