"""Figures of averages: panels of curves with error bands."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.figure import Figure

from parales.arrays import Array
from parales.post import _style as style


@dataclass
class Panel:
    x_label: str
    y_label: str
    #: The argument, the value and its error, by label.
    curves: dict[str, tuple[Array, Array, Array]] = field(default_factory=dict)
    #: Whether the argument runs up the page.
    upright: bool = False


def draw_panels(panels: Sequence[Panel], title: str, columns: int = 2) -> Figure:
    size = (5.2, 3.6) if min(columns, len(panels)) < 3 else (4.5, 3.6)
    figure, slots = style.figure_of(len(panels), columns, size)
    for axes, panel in zip(slots, panels, strict=True):
        upright = panel.upright
        for index, (label, curve) in enumerate(panel.curves.items()):
            style.draw_band(axes, *curve, label, index, upright)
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


def root_of(variance: Array, error: Array) -> tuple[Array, Array]:
    """The r.m.s. value with its error."""
    root = np.sqrt(np.maximum(variance, 0))
    return root, np.sqrt(root**2 + error) - root
