"""The look of every figure. No pyplot and no rcParams, so a user's own plots stay as they are."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import LogLocator, NullFormatter

from parales.analysis.outline import edges
from parales.analysis.references import Curve
from parales.arrays import Array
from parales.case import Case
from parales.post import _typesetting as typeset
from parales.space import axes_of
from parales.space.geometry import Geometry

# Okabe and Ito's colours, which readers with a colour-vision deficiency can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":")
_MOST_POINTS_AS_MARKERS = 30
_ROUND_OFF = 1e-11


def new_figure(
    rows: int = 1, columns: int = 1, panel: tuple[float, float] = (5.6, 4.0), grid: bool = True
) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, row by row. `panel` is the size of each in inches."""
    layout = ConstrainedLayoutEngine(h_pad=0.08, w_pad=0.06)
    figure = Figure(figsize=(panel[0] * columns, panel[1] * rows), layout=layout)
    FigureCanvasAgg(figure)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    if grid:
        for axes in panels:
            axes.grid(color="0.9", linewidth=0.6)
            axes.set_axisbelow(True)
    return figure, panels


def figure_of(
    count: int, columns: int, panel: tuple[float, float], grid: bool = True
) -> tuple[Figure, list[Axes]]:
    """As `new_figure`, for `count` panels, of which the last row may have fewer."""
    columns = min(columns, count)
    figure, panels = new_figure(-(-count // columns), columns, panel, grid)
    for axes in panels[count:]:
        axes.remove()
    return figure, panels[:count]


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def line(index: int, family: int = 0) -> dict[str, Any]:
    """The style of the index-th curve in a panel. Each `family` of curves has its own dashes."""
    dashes = _DASHES[(family + index // len(_COLOURS)) % len(_DASHES)]
    return {"color": colour(index), "linestyle": dashes}


def draw_reference(axes: Axes, curve: Curve, labelled: bool = True) -> None:
    """A reference in black: a line, or markers if it has few points. Each table has its own."""
    tables = list(dict.fromkeys([*(drawn.get_gid() for drawn in axes.lines), curve.label]))
    index = [table for table in tables if table is not None].index(curve.label) % len(_DASHES)
    look: dict[str, Any] = {"linewidth": 1.1, "linestyle": _DASHES[index]}
    if len(curve.x) <= _MOST_POINTS_AS_MARKERS:
        look = {
            "linestyle": "",
            "marker": "os^D"[index],
            "markersize": 4,
            "markerfacecolor": "none",
        }
    name = typeset.plain(curve.label) if labelled else "_"
    axes.plot(curve.x, curve.y, color="black", label=name, gid=curve.label, **look)


def draw_band(
    axes: Axes, x: Array, y: Array, error: Array, label: str, index: int, upright: bool = False
) -> None:
    """A curve, shaded one standard error to each side. If `upright`, x runs up the page."""
    axes.plot(*((y, x) if upright else (x, y)), label=label, **line(index))
    shade = axes.fill_betweenx if upright else axes.fill_between
    shade(x, y - error, y + error, color=colour(index), alpha=0.25, linewidth=0)


def draw_outline(axes: Axes, case: Case, turned: bool = False) -> None:
    """The boundary of a curved 2-D domain. That of a box is the panel's frame."""
    if case.mesh.map is not None:
        for edge in edges(Geometry(axes_of(case), case.mesh.map)):
            x, y = edge.T[:: -1 if turned else 1]
            axes.plot(x, y, color="black", linewidth=1, scalex=False, scaley=False)


def colormap_for(low: float, high: float) -> str:
    """One that diverges if zero is the middle of the range, and otherwise one that rises."""
    return "RdBu_r" if abs(low + high) < 1e-6 * (high - low) else "viridis"


def legend(axes: Axes, **options: Any) -> None:
    options.setdefault("loc", "best")
    axes.legend(fontsize="small", framealpha=0.85, edgecolor="none", **options)


def swap_axes(axes: Axes) -> None:
    """Turn a panel of curves, so that their argument runs up the page."""
    for curve in axes.lines:
        curve.set_data(*curve.get_data()[::-1])
    axes.set(
        xlim=axes.get_ylim(),
        ylim=axes.get_xlim(),
        xlabel=axes.get_ylabel(),
        ylabel=axes.get_xlabel(),
    )


def logarithmic(axes: Axes) -> None:
    """Both axes. Wavenumbers span a decade or two, where Matplotlib's own labels collide."""
    axes.set(xscale="log", yscale="log")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def round_off(shown: Iterable[Array]) -> float:
    """The size below which differences in a figure of these values are noise."""
    return _ROUND_OFF * max(float(np.nanmax(np.abs(values), initial=0)) for values in shown)


def visible_range(low: float, high: float, noise: float) -> tuple[float, float]:
    """The range, widened if it is all `noise`, so that a constant is drawn as one."""
    if high - low > noise:
        return low, high
    middle = (low + high) / 2
    margin = 0.05 * abs(middle) if abs(middle) > noise else 1.0
    return middle - margin, middle + margin


def panel_of_aspect(width: float, height: float, margin: float = 0.8) -> tuple[float, float]:
    """A panel that a picture of this shape fills. `margin` is the room beside it, in inches."""
    inches = min(10.0 / width, 5.2 / height)
    return max(width * inches + margin, 5.0), max(height * inches + 0.9, 2.0)
