"""Statistics along one kept axis: moments, convection and budgets."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parales.analysis.averages import Averages
from parales.analysis.references import Curve
from parales.analysis.sections import coordinates_of
from parales.analysis.wall_units import WallUnits
from parales.arrays import Array
from parales.case import Case
from parales.post import _style as style
from parales.post import _typesetting as typeset
from parales.post._panels import Panel, element_means, root_of
from parales.post._typesetting import covariance_symbol, letter, mean_symbol, stress_names

#: In the order of the legend, so that each has one colour in every figure.
TERMS = (
    "production",
    "dissipation",
    "turbulent_transport",
    "pressure",
    "viscous_transport",
    "model",
    "sources",
    "mean_convection",
)
_TABULATED = ("mean", "covariance", "gradient", "skewness", "flatness")
_NEGLIGIBLE = 1e-3  # of the largest term
_WALL_LAYER = 100  # y⁺ up to which a budget is shown


class Abscissa(NamedTuple):
    """What profiles are drawn against. It may cover only their first points."""

    label: str
    values: Array
    #: The unit of a velocity's budget, and its symbol.
    unit: float = 1.0
    unit_label: str = ""
    upright: bool = False

    @classmethod
    def of(cls, averages: Averages, units: WallUnits | None, viscosity: float) -> "Abscissa":
        if units is not None:
            unit = units.friction_velocity**4 / viscosity
            return cls("$y^+$", units.columns["y_plus"], unit, r" in $u_\tau^4/\nu$")
        ((name, values),) = coordinates_of(averages).items()
        return cls("radius $r$" if name == "r" else f"${name}$", values)

    def curve(self, averages: Averages, name: str, unit: float = 1) -> tuple[Array, Array, Array]:
        values, errors = (each[: len(self.values)] / unit for each in averages.with_error(name))
        return self.values, values, errors

    def panel(self, averages: Averages, y_label: str, datasets: Mapping[str, str]) -> Panel:
        """`datasets` gives the label of each."""
        curves = {label: self.curve(averages, name) for name, label in datasets.items()}
        return Panel(self.label, y_label, curves, self.upright)


def moment_panels(averages: Averages, along: Abscissa) -> list[Panel]:
    velocity = averages.components
    stresses = {f"covariance/{name}": label for name, label in stress_names(averages).items()}
    panels = [
        along.panel(averages, "mean velocity", {f"mean/{c}": mean_symbol(c) for c in velocity}),
        along.panel(averages, "Reynolds stress", stresses),
    ]
    for name in averages.scalars:
        fluxes = {f"covariance/{c}_{name}": covariance_symbol(c, name) for c in (*velocity, name)}
        panels += [
            along.panel(averages, f"mean {mean_symbol(name)}", {f"mean/{name}": ""}),
            along.panel(averages, f"fluctuations of ${letter(name)}$", fluxes),
        ]
    return panels


def shape_panels(averages: Averages, along: Abscissa) -> list[Panel]:
    """Skewness and flatness, of whatever fluctuates."""
    names = [*averages.components, *averages.scalars]
    names = [n for n in names if np.isfinite(averages.datasets.get(f"skewness/{n}", np.nan)).any()]
    return [
        along.panel(averages, group, {f"{group}/{n}": f"${{{letter(n)}}}'$" for n in names})
        for group in ("skewness", "flatness")
        if names
    ]


def convection_panels(averages: Averages, along: Abscissa, case: Case, name: str) -> list[Panel]:
    """The buoyant scalar, the shares of its flux, and the velocity that it drives."""
    axis, scalar = "xyz".index(averages.kept), case.scalars[name]
    normal, data = "uvw"[axis], averages.datasets

    def rms(of: str) -> tuple[Array, Array, Array]:
        x, variance, error = along.curve(averages, f"covariance/{of}_{of}")
        return x, *root_of(variance, error)

    ends = [scalar.face(axis, side) for side in (0, 1)]
    unit, caption = 1.0, f"flux of ${letter(name)}$"
    if all(end.kind == "value" and not end.formula.variables for end in ends):
        drop = float(ends[0].formula() - ends[1].formula()) / np.ptp(case.box[axis])
        if drop * scalar.diffusivity:
            unit, caption = drop * scalar.diffusivity, "flux over that of pure conduction"
    x, carried, carried_error = along.curve(averages, f"covariance/{normal}_{name}", unit)
    carried = carried + data[f"mean/{normal}"] * data[f"mean/{name}"] / unit
    slope = averages.with_error(f"gradient/{name}_{averages.kept}")
    conducted, conducted_error = (each * scalar.diffusivity / unit for each in slope)
    fluxes = {
        "convective": (x, carried, carried_error),
        "conductive": (x, -conducted, conducted_error),
        "their sum": (x, carried - conducted, np.hypot(carried_error, conducted_error)),
    }
    fluxes = {label: element_means(curve, case.degree) for label, curve in fluxes.items()}
    intensities = {f"${{{c}}}'$": rms(c) for c in averages.components}
    return [
        along.panel(averages, f"mean {mean_symbol(name)}", {f"mean/{name}": ""}),
        Panel(along.label, f"r.m.s. of ${letter(name)}$", {"": rms(name)}, along.upright),
        Panel(along.label, caption, fluxes, along.upright),
        along.panel(
            averages, "mean velocity", {f"mean/{c}": mean_symbol(c) for c in averages.components}
        ),
        Panel(along.label, "r.m.s. velocity", intensities, along.upright),
    ]


def budget_names(averages: Averages) -> dict[str, str]:
    """The symbol of each budget that is more than round-off, k first."""
    symbols = {"k": "$k$", **stress_names(averages)}
    sizes = {name: _largest_term(averages, name) for name in symbols}
    found = {name: symbols[name] for name, size in sizes.items() if size > 1e-9 * sizes["k"]}
    scalars = [name for name in averages.scalars if _largest_term(averages, f"{name}_{name}")]
    return found | {f"{name}_{name}": covariance_symbol(name, name) for name in scalars}


def shown_terms(averages: Averages, name: str) -> list[str]:
    """Those of a budget that it has, and that a figure could show."""
    terms, least = averages.group(f"budget/{name}"), _NEGLIGIBLE * _largest_term(averages, name)
    present = [term for term in TERMS if term in terms]
    return [t for t in present if t in TERMS[:6] or np.nanmax(np.abs(terms[t])) > least]


def _largest_term(averages: Averages, name: str) -> float:
    terms = averages.group(f"budget/{name}").values()
    return max((float(np.nanmax(np.abs(values))) for values in terms), default=0.0)


def draw_energy_budget(
    averages: Averages, along: Abscissa, tables: Sequence[Mapping[str, Curve]], title: str
) -> Figure:
    """Each reference term has the colour of ours."""
    figure, (axes,) = style.new_figure(panel=(7.5, 5.0))
    _draw_budget(axes, averages, along, "k", "$k$")
    for marker, table in zip("os^D" * len(tables), tables, strict=False):
        look: dict[str, Any] = {
            "linestyle": "",
            "marker": marker,
            "markersize": 3.5,
            "markerfacecolor": "none",
        }
        for index, curve in enumerate(table.get(f"budget/{term}") for term in TERMS):
            if curve is not None:
                axes.plot(curve.x, curve.y, color=style.colour(index), markevery=0.015, **look)
        name = typeset.plain(next(iter(table.values())).label)
        axes.plot([], [], color="black", label=name, **look)
    style.legend(axes, ncols=2)
    figure.suptitle(title)
    return figure


def draw_budgets(
    averages: Averages, along: Abscissa, names: Mapping[str, str], title: str
) -> Figure:
    figure, panels = style.figure_of(len(names), 2 if len(names) == 4 else 3, (4.6, 3.6))
    for axes, (name, symbol) in zip(panels, names.items(), strict=True):
        _draw_budget(axes, averages, along, name, symbol)
    lines = {str(line.get_label()): line for axes in figure.axes for line in axes.lines}
    figure.legend(
        list(lines.values()), list(lines), loc="outside lower center", ncols=5, frameon=False
    )
    figure.suptitle(title)
    return figure


def _draw_budget(axes: Axes, averages: Averages, along: Abscissa, name: str, symbol: str) -> None:
    scaled = name == "k" or name in stress_names(averages)
    unit = along.unit if scaled else 1.0
    for term in shown_terms(averages, name):
        curve = along.curve(averages, f"budget/{name}/{term}", unit)
        style.draw_band(axes, *curve, term.replace("_", " "), TERMS.index(term))
    x, total, error = along.curve(averages, f"residual/{name}", unit)
    axes.plot(x, total, ":", color="black", label="their sum")
    axes.fill_between(x, total - error, total + error, color="black", alpha=0.15, linewidth=0)
    axes.set(xlabel=along.label, ylabel=f"budget of {symbol}{along.unit_label * scaled}")
    if along.unit_label:
        axes.set_xlim(0, min(x[-1], _WALL_LAYER) if x[0] < 5 else x[-1])


def budget_columns(averages: Averages, along: Abscissa) -> dict[str, Array]:
    """Every budget for a table, in the units of its figure."""
    columns = {}
    for name in averages.group("residual"):
        unit = along.unit if name == "k" or name in stress_names(averages) else 1.0
        terms = {term: f"budget/{name}/{term}" for term in averages.group(f"budget/{name}")}
        for term, dataset in (terms | {"residual": f"residual/{name}"}).items():
            _, columns[f"{name}_{term}"], columns[f"{name}_{term}_error"] = along.curve(
                averages, dataset, unit
            )
    return columns


def table_of(averages: Averages) -> dict[str, Array]:
    """The coordinates, and each moment with its error."""
    columns = coordinates_of(averages)
    for group in _TABULATED:
        for name in averages.group(group):
            found = averages.with_error(f"{group}/{name}")
            columns[f"{group}_{name}"], columns[f"{group}_{name}_error"] = found
    return columns
