"""Colour maps on a plane."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from matplotlib.figure import Figure

from parales.analysis import Run, cuts
from parales.analysis.references import PathName
from parales.arrays import Array
from parales.post import _style as style
from parales.post._arguments import Names, command, for_each_run, listed
from parales.post._figure import MapOptions
from parales.post._output import Result, ResultWriter
from parales.post._window import Window

_SATURATED_PERCENT = 1.0


@for_each_run
@command
def slice(
    run: Run,
    *,
    time: float | None = None,
    normal: str | None = None,
    position: float | None = None,
    quantity: Names = None,
    quantities: Names = None,
    window: Sequence[float] | None = None,
    refine: int = 2,
    out: PathName | None = None,
    **figure: Unpack[MapOptions],
) -> Result:
    """Draw `quantities` on the plane where the coordinate `normal` equals `position`.

    The default plane halves the last axis; a 2-D run is drawn whole. The default quantities are
    the speed, the vorticity, the pressure and any scalars. `window` holds the lowest and highest
    of each coordinate to show. `values` holds the CSV file's columns as 2-D arrays.
    """
    output = ResultWriter.of(run, out, "slice", figure=figure)
    snapshot = run.snapshot(time)
    dimension = snapshot.case.dimension
    spin = "vorticity" if dimension == 3 else "vorticity_z"
    names = list(
        dict.fromkeys(listed(quantity, quantities) or ("speed", spin, *snapshot.fields[dimension:]))
    )
    tabulated = list(dict.fromkeys([*snapshot.fields, *names]))
    plane = cuts.plane(snapshot._sampler, normal, position, refine, tabulated)

    def write() -> None:
        x, y = (plane.columns[name] for name in plane.across)
        maps = {style.symbol(name): plane.columns[name] for name in names}
        figure = draw_maps(x, y, plane.across, maps, window)
        for axes in figure.axes if dimension == 2 else ():
            style.draw_outline(axes, snapshot)
        fixed = [name for name in "xyz"[:dimension] if name not in plane.across]
        where = "".join(f"${n}$ = {round(plane.columns[n].flat[0], 12) + 0:.4g}" for n in fixed)
        if where or style.instant(snapshot):
            subject = f"The plane {where}" if where else "The flow"
            figure.suptitle(subject + style.instant(snapshot))
        output.save_figure(figure)
        output.save_table(plane.columns)
        output.result.values = dict(plane.columns)

    return output.finish(write)


def draw_maps(
    x: Array,
    y: Array,
    across: Sequence[str],
    maps: Mapping[str, Array],
    limits: Sequence[float] | None = None,
) -> Figure:
    """A colour map on the grid `x`, `y` for each title in `maps`."""
    window = Window.on(x, y, limits)
    rows, columns, panel = _layout(*window.size, len(maps))
    figure, panels = style.new_figure(rows, columns, panel, grid=False)
    for axes in panels[len(maps) :]:
        axes.remove()
    noise = style.round_off(maps.values())
    for axes, (title, values) in zip(panels, maps.items(), strict=False):
        colours = _colours(values[window.inside], noise)
        mesh = axes.pcolormesh(x, y, values, shading="gouraud", rasterized=True, **colours)
        bar = axes.inset_axes((1.03, 0, 0.25 / panel[0], 1))
        figure.colorbar(mesh, cax=bar, extend="both")
        axes.set(xlabel=f"${across[0]}$", ylabel=f"${across[1]}$", title=title)
        window.frame(axes)
    return figure


def _layout(width: float, height: float, count: int) -> tuple[int, int, tuple[float, float]]:
    """Rows, columns and panel size: wide domains are stacked, others stand side by side."""
    panel = style.panel_of_aspect(width, height, margin=2.0)
    if count == 1:
        return 1, 1, panel
    columns = 1 if width > 2.2 * height else 2 if count == 4 or width > 1.4 * height else 3
    columns = min(columns, count)
    shrink = 1.0 if columns == 1 else 0.68
    return -(-count // columns), columns, (panel[0] * shrink, panel[1] * shrink)


def _colours(values: Array, noise: float) -> dict[str, Any]:
    """Centred on zero if both signs matter. A singular corner must not take up the whole scale."""
    low, high = np.nanpercentile(values, [_SATURATED_PERCENT, 100 - _SATURATED_PERCENT])
    low, high = style.visible_range(low, high, noise)
    if min(-low, high) > 0.05 * (high - low):
        reach = max(-low, high)
        return {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
    return {"cmap": "viridis", "vmin": low, "vmax": high}
