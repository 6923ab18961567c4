"""The profiles of several runs on one figure, with a panel for each quantity."""

from collections.abc import Mapping

import numpy as np

from parales.analysis import Run
from parales.analysis.averages import read_averages
from parales.analysis.folding import folded
from parales.analysis.references import Curve
from parales.analysis.streams import read_profiles
from parales.analysis.wall_units import WallUnits, wall_units
from parales.arrays import Array
from parales.errors import InputError
from parales.post import _style as style
from parales.post import _typesetting as typeset
from parales.post._evolution import evolution_columns, thickness_panels
from parales.post._mean_profiles import Abscissa, table_of
from parales.post._output import ResultWriter, first
from parales.post._panels import Panel, draw_panels
from parales.post._typesetting import covariance_symbol, mean_symbol, stress_names
from parales.storage.folder import RunFolder

_IN_WALL_UNITS = {
    "u_plus": "mean velocity $U^+$",
    **{f"{a}{b}_plus": rf"$\langle {a}' {b}' \rangle^+$" for a, b in ("uu", "vv", "ww", "uv")},
}
_NEGLIGIBLE = 0.02  # of the largest of its kind


def units_of(runs: Mapping[str, Run], fold: bool | None) -> dict[str, WallUnits] | None:
    """Each run in wall units, if all have them."""
    found = {}
    for label, run in runs.items():
        gathered = RunFolder(run.path).statistics.exists()
        if not (gathered and (units := wall_units(read_averages(run.path), run.case, fold))):
            return None
        found[label] = units
    return found


def compare_wall_units(
    output: ResultWriter, units: Mapping[str, WallUnits], tables: list[dict[str, Curve]]
) -> None:
    panels = {}
    for name, caption in _IN_WALL_UNITS.items():
        curves = {
            typeset.label(label): (columns["y_plus"], columns[name], columns[f"{name}_error"])
            for label, each in units.items()
            if name in (columns := each.columns)
        }
        if curves:
            panels[name] = Panel("$y^+$", caption, curves)
    figure = draw_panels(list(panels.values()), "", columns=3)
    for axes, name in zip(figure.axes, panels, strict=True):
        for curve in (table[name] for table in tables if name in table):
            style.draw_reference(axes, curve.where(curve.x > axes.dataLim.xmin / 2))
        style.legend(axes)
    figure.axes[0].set_xscale("log")
    output.cite(*map(first, tables))
    for table in (table for table in tables if panels.keys().isdisjoint(table)):
        output.ignore(f"reference {first(table).label}", "--together draws none of its quantities")
    output.save_figure(figure)
    _keep(output, {label: each.columns for label, each in units.items()})


def compare_profiles(output: ResultWriter, runs: Mapping[str, Run], fold: bool | None) -> None:
    """Time averages if every run has them, or else the records against time."""
    folders = [RunFolder(run.path) for run in runs.values()]
    in_time = not all(folder.statistics.exists() for folder in folders)
    in_time = in_time and any(folder.profiles.exists() for folder in folders)
    panels: dict[tuple[str, str], Panel] = {}
    tables = {}
    if in_time and fold:
        output.ignore("fold", "it is for time averages, which not every run has")
    for label, run in runs.items():
        if in_time:
            tables[label] = evolution_columns(read_profiles(run.path))
            own = thickness_panels(tables[label])
        else:
            tables[label], own = _averaged(run, fold)
        for panel in own:
            shared = panels.setdefault(
                (panel.x_label, panel.y_label), Panel(panel.x_label, panel.y_label)
            )
            shared.curves[typeset.label(label)] = panel.curves[""]
    output.save_figure(draw_panels(list(panels.values()), "", columns=3))
    _keep(output, tables)


def _averaged(run: Run, fold: bool | None) -> tuple[dict[str, Array], list[Panel]]:
    averages, _ = folded(read_averages(run.path), run.case, fold)
    if len(averages.kept) != 1:
        raise InputError(
            f"--together draws profiles, but the statistics of {run.path} keep "
            f"{len(averages.kept)} axes and not one. Leave it out."
        )
    along, velocity = Abscissa.of(averages, None, 0.0), averages.components
    kinds = [
        {f"mean/{name}": f"mean {mean_symbol(name)}" for name in velocity},
        {f"covariance/{name}": symbol for name, symbol in stress_names(averages).items()},
    ]
    for name in averages.scalars:
        kinds.append({f"mean/{name}": f"mean {mean_symbol(name)}"})
        kinds.append({f"covariance/{name}_{name}": covariance_symbol(name, name)})
        kinds.append({f"covariance/{c}_{name}": covariance_symbol(c, name) for c in velocity})
    panels = []
    for kind in kinds:
        sizes = {name: np.nanmax(np.abs(averages.datasets[name])) for name in kind}
        shown = [name for name in kind if sizes[name] >= _NEGLIGIBLE * max(sizes.values())]
        panels += [along.panel(averages, kind[name], {name: ""}) for name in shown]
    return table_of(averages), panels


def _keep(output: ResultWriter, tables: Mapping[str, dict[str, Array]]) -> None:
    output.save_tables(tables)
    output.result.values = dict(tables)
