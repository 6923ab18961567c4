"""Figures of averages: panels of curves with error bands, and the typeset names of datasets."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from parales.analysis.averages import Averages
from parales.arrays import Array
from parales.post import _style as style

_COMPONENTS = {"radial": "u_r", "azimuthal": r"u_\theta", "axial": "u_a"}


@dataclass
class Panel:
    x_label: str
    y_label: str
    #: The argument, the value and its error, by label.
    curves: dict[str, tuple[Array, Array, Array]] = field(default_factory=dict)
    #: Whether the argument runs up the page.
    upright: bool = False


def draw_panels(panels: Sequence[Panel], title: str, columns: int = 2) -> Figure:
    columns = min(columns, len(panels))
    size = (5.2, 3.6) if columns < 3 else (4.5, 3.6)
    figure, slots = style.new_figure(-(-len(panels) // columns), columns, size)
    for axes in slots[len(panels) :]:
        axes.remove()
    for axes, panel in zip(slots, panels, strict=False):
        upright = panel.upright
        for index, (label, (x, y, error)) in enumerate(panel.curves.items()):
            look: dict[str, Any] = {"color": style.colour(index), "alpha": 0.25, "linewidth": 0}
            axes.plot(*((y, x) if upright else (x, y)), label=label, **style.line(index))
            (axes.fill_betweenx if upright else axes.fill_between)(x, y - error, y + error, **look)
        labels = panel.x_label, panel.y_label
        axes.set(xlabel=labels[upright], ylabel=labels[not upright])
        if upright:  # long numbers would run into each other
            axes.locator_params(axis="x", nbins=4)
        if any(panel.curves):
            style.legend(axes)
    figure.suptitle(title)
    return figure


def element_means(curve: tuple[Array, Array, Array], degree: int) -> tuple[Array, Array, Array]:
    """At degree 1 a mean's gradient is a staircase, and fluxes balance only over each element."""
    if degree > 1 or len(curve[0]) < 4:
        return curve
    x, y, error = (part[: len(part) // 2 * 2].reshape(-1, 2).mean(axis=1) for part in curve)
    return x, y, error


def letter(name: str) -> str:
    """A component or a scalar, for the inside of a formula."""
    return _COMPONENTS.get(name) or style._math(name)


def mean_symbol(name: str) -> str:
    return rf"$\langle {letter(name)} \rangle$"


def covariance_symbol(first: str, second: str) -> str:
    rest = "^2" if first == second else f" {{{letter(second)}}}'"
    return rf"$\langle {{{letter(first)}}}'{rest} \rangle$"


def stress_names(averages: Averages) -> dict[str, str]:
    """The symbol of each Reynolds stress, by its name in statistics.h5; normal stresses first."""
    velocity = averages.components
    pairs = [(a, b) for index, a in enumerate(velocity) for b in velocity[index:]]
    pairs.sort(key=lambda pair: pair[0] != pair[1])
    return {f"{a}_{b}": covariance_symbol(a, b) for a, b in pairs}


def span(averages: Averages) -> str:
    return f"Averaged from $t$ = {averages.start:.4g} to {averages.end:.4g}"


def plus_minus(value: float, error: float) -> str:
    return f"{value:.4g}" + (f" ± {error:.2g}" if np.isfinite(error) else "")
