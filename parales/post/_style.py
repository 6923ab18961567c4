"""The look of every figure. No pyplot and no rcParams, so a user's own plots stay as they are."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import LogLocator, NullFormatter

from parales.analysis.outline import edges
from parales.analysis.references import Curve
from parales.arrays import Array
from parales.case import Case
from parales.space import axes_of
from parales.space.geometry import Geometry

# Okabe and Ito's colours, which readers with a colour-vision deficiency can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":")
_MOST_POINTS_AS_MARKERS = 30
_ROUND_OFF = 1e-11

_SYMBOLS = {
    "u": "$u$",
    "v": "$v$",
    "w": "$w$",
    "p": "pressure $p$",
    "speed": "speed $|u|$",
    "vorticity": r"vorticity $|\omega|$",
    "vorticity_x": r"vorticity $\omega_x$",
    "vorticity_y": r"vorticity $\omega_y$",
    "vorticity_z": r"vorticity $\omega_z$",
    "q": "$Q$",
    "divergence": r"divergence $\nabla \cdot u$",
    "time": "time $t$",
    "dt": r"time step $\Delta t$",
    "cfl": "CFL number",
    "energy": "kinetic energy $E$",
    "enstrophy": r"enstrophy $\langle \omega^2 \rangle / 2$",
    "dissipation": r"total dissipation $\varepsilon$",
    "dissipation_resolved": r"resolved dissipation $\varepsilon_r$",
    "dissipation_model": r"model dissipation $\varepsilon_m$",
    "dissipation_wall": r"wall dissipation $\varepsilon_w$",
    "friction_velocity": r"friction velocity $u_\tau$",
    "nusselt": "Nusselt number $Nu$",
    "reynolds_tau": r"$Re_\tau$",
}
_FORMULA = re.compile(r"\$[^$\s](?:[^$]*[^$\s])?\$(?!\d)")
_LETTER = re.compile(r"([A-Za-z]|theta|Theta|xi|eta|zeta|phi|rho|psi|chi)(\d*)")
_WORD = r"([A-Za-z][A-Za-z0-9_]*?)"
_COMPOUNDS: tuple[tuple[str, Callable[..., str]], ...] = (
    (f"d{_WORD}_d([xyz])", lambda name, axis: rf"$\partial {_math(name)} / \partial {axis}$"),
    ("force_([xyz])_(.+)", lambda axis, place: f"force $F_{axis}$ on {_place(place)}"),
    (f"{_WORD}_flux_(.+)", lambda name, place: f"flux of ${_math(name)}$ through {_place(place)}"),
    (f"{_WORD}_mean", lambda name: rf"mean $\langle {_math(name)} \rangle$"),
    (f"{_WORD}_variance", lambda name: rf"variance $\langle {_math(name)}'^2 \rangle$"),
    (f"{_WORD}_(min|max)", lambda name, end: rf"${{{_math(name)}}}_\mathrm{{{end}}}$"),
)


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


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def line(index: int, family: int = 0) -> dict[str, Any]:
    """The style of the index-th curve in a panel. Each `family` of curves has its own dashes."""
    dashes = _DASHES[(family + index // len(_COLOURS)) % len(_DASHES)]
    return {"color": colour(index), "linestyle": dashes}


def plain(text: str) -> str:
    """A user's text, safe from Matplotlib's mathematics and its rule that hides `_labels`."""
    text = text.replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def label(text: str) -> str:
    """A user's label or title. Between dollar signs it is mathematics, if that is sound."""
    if "$" in _FORMULA.sub("", text):  # such as prices
        return plain(text)
    try:
        for row in filter(is_math_text, text.split("\n")):
            MathTextParser("path").parse(row)
    except (ValueError, RecursionError):
        return plain(text)
    return " " + text if text.startswith("_") else text


def symbol(name: str) -> str:
    """A quantity, or a column of the history or the probes, typeset."""
    if name in _SYMBOLS:
        return _SYMBOLS[name]
    if _LETTER.fullmatch(name):
        return f"${_math(name)}$"
    for pattern, form in _COMPOUNDS:
        if found := re.fullmatch(pattern, name):
            return form(*found.groups())
    return plain(name)


def _math(name: str) -> str:
    """The inside of a formula: a letter, a Greek letter or an upright word."""
    if found := _LETTER.fullmatch(name):
        letter = found[1] if len(found[1]) == 1 else f"\\{found[1]} "
        return letter + (f"_{{{found[2]}}}" if found[2] else "")
    return r"\mathrm{" + name.replace("_", r"\_") + "}"


def _place(name: str) -> str:
    """A face, such as y_min, or a body."""
    face = re.fullmatch("([xyz])_(min|max)", name)
    return rf"${face[1]}_\mathrm{{{face[2]}}}$" if face else plain(name)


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
    name = plain(curve.label) if labelled else "_"
    axes.plot(curve.x, curve.y, color="black", label=name, gid=curve.label, **look)


def draw_band(axes: Axes, x: Array, y: Array, error: Array, label: str, index: int) -> None:
    """A curve, shaded one standard error to each side."""
    axes.plot(x, y, label=label, **line(index))
    axes.fill_between(x, y - error, y + error, color=colour(index), alpha=0.25, linewidth=0)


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


def instant(case: Case, time: float) -> str:
    """The time for a title; nothing for a steady run."""
    return "" if case.time.scheme == "steady" else f" at $t$ = {time:g}"
