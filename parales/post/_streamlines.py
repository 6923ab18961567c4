"""Streamlines of a 2-D flow, as contours of its exact stream function."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.path import Path

from parales.analysis import Run
from parales.analysis.bodies import solid_map
from parales.analysis.references import PathName
from parales.analysis.stream_function import StreamFunction
from parales.arrays import Array
from parales.post import _style as style
from parales.post import _typesetting as typeset
from parales.post._arguments import command, for_each_run
from parales.post._bodies import draw_bodies, means_on_bodies
from parales.post._maps import is_turned
from parales.post._output import Result, ResultWriter
from parales.post._window import Window

_EVEN_LEVELS = 16
_EDDY_LEVELS = (0.03, 0.25, 0.55, 0.85)  # as shares of its strength
_TABLE_POINTS = 129
_SHADES = ListedColormap(["#dcebf7", "#fbdcc6"])


@for_each_run
@command
def streamlines(
    run: Run,
    *,
    time: float | None = None,
    levels: Sequence[float] | None = None,
    window: Sequence[float] | None = None,
    size: Sequence[float] | None = None,
    title: str | None = None,
    dpi: float | None = None,
    up: str | None = None,
    out: PathName | None = None,
) -> Result:
    """Draw contours of the stream function ψ, with u = ∂ψ/∂y and ψ = 0 at the first corner.

    The default `levels` show the weak corner eddies as well as the main flow. `window` is
    (x_min, x_max, y_min, y_max). `values` holds `psi_min`, `psi_max` and `vortices`, a row
    (x, y, ψ) for each centre.
    """
    options = {"size": size, "title": title, "dpi": dpi, "up": up}
    output = ResultWriter.of(run, out, "streamlines", figure=options)
    snapshot = run.snapshot(time)
    psi, solid = snapshot.stream_function(), solid_map(snapshot.case, run.path)

    def write() -> None:
        if solid:
            psi.vortices = psi.vortices[~solid.contains(list(psi.vortices.T[:2]))]
        turned, shown = is_turned("xy", up, snapshot.case), Window.on(*psi.sample()[:2], window)
        panel = style.panel_of_aspect(*(shown.turned() if turned else shown).size)
        figure, (axes,) = style.new_figure(panel=panel, grid=False)
        x, y, values = psi.sample()
        distance = solid.at([x, y]) if solid else np.ones(x.shape)
        draw_streamlines(axes, psi, levels, window, turned, means_on_bodies(values, distance))
        style.draw_outline(axes, snapshot.case, turned)
        draw_bodies(axes, y if turned else x, x if turned else y, distance)
        when = typeset.instant(snapshot.case, snapshot.time)
        axes.set_title(rf"Streamlines{when}; blue: $\psi < 0$, orange: $\psi > 0$")
        output.save_figure(figure)
        x, y, values = psi.sample(_TABLE_POINTS)
        values = np.where(solid.contains([x, y]), np.nan, values) if solid else values
        output.save_table({"x": x, "y": y, "psi": values})
        centres = psi.vortices
        output.save_table(dict(zip(("x", "y", "psi"), centres.T, strict=True)), "_vortices")
        everywhere = np.concatenate([values.ravel(), centres[:, 2]])
        low, high = float(np.nanmin(everywhere)), float(np.nanmax(everywhere))
        output.result.values = {"psi_min": low, "psi_max": high, "vortices": centres}
        output.say(f"ψ ranges from {low:.7g} to {high:.7g}; vortex centres: {len(centres)}")

    return output.finish(write)


def draw_streamlines(
    axes: Axes,
    psi: StreamFunction,
    levels: Sequence[float] | None = None,
    limits: Sequence[float] | None = None,
    turned: bool = False,
    bodies: Sequence[float] = (),
) -> None:
    """If `turned`, x runs up the page. `bodies` holds the ψ of each."""
    x, y, values = psi.sample()
    window, scale = Window.on(x, y, limits), np.abs(values).max()
    order = -1 if turned else 1
    if scale > 0:
        # Round-off along a wall must not count as a change of sign.
        axes.contourf(
            *(x, y)[::order], values, [-2 * scale, 1e-13 * scale, 2 * scale], cmap=_SHADES
        )
        contours: Any = contour_generator(x, y, values, line_type="Separate")
        if levels is not None and len(levels):
            lines = [line for level in levels for line in contours.lines(level)]
        else:
            lines = list(_default_lines(contours.lines, values, window, psi.vortices, bodies))
        lines = [line[:, ::order] for line in lines]
        axes.add_collection(LineCollection(lines, colors="black", linewidths=0.6), autolim=False)
    axes.set(**dict(zip(("xlabel", "ylabel"), ("$x$", "$y$")[::order], strict=True)))
    (window.turned() if turned else window).frame(axes)


def _default_lines(
    lines_at: Callable[[float], Any],
    values: Array,
    window: Window,
    vortices: Array,
    bodies: Sequence[float],
) -> Iterator[Array]:
    """Even levels, and a few loops round each eddy that is too weak for those to show.

    An eddy's strength counts from the ψ of a wall or a body. Its levels are drawn round it alone,
    as elsewhere they would crowd along the walls and the dividing streamlines.
    """
    shown = values[window.inside]
    even, step = np.linspace(shown.min(), shown.max(), _EVEN_LEVELS + 2, retstep=True)
    for level in even[1:-1]:
        yield from lines_at(level)
    edges = (values[0], values[-1], values[:, 0], values[:, -1])
    walls = np.array([*(edge[0] for edge in edges if np.ptp(edge) < 1e-9 * step), *bodies])
    for index, (*centre, peak) in enumerate(vortices if len(walls) else ()):
        wall = walls[np.abs(walls - peak).argmin()]
        for share in _EDDY_LEVELS if abs(peak - wall) < len(_EDDY_LEVELS) * step else ():
            for line in lines_at(wall + share * (peak - wall)):
                loop, stronger = Path(line), vortices[:index, :2]
                if loop.contains_point(tuple(centre)) and not loop.contains_points(stronger).any():
                    yield line
