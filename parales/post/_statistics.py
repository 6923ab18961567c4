"""The statistics that a run gathered: profiles, spectra and two-point correlations."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
from matplotlib.figure import Figure

from parales.analysis import Run
from parales.analysis.averages import Averages, read_averages, wall_units
from parales.analysis.references import PathName
from parales.analysis.wall_references import read_wall_references
from parales.arrays import Array
from parales.errors import InputError
from parales.post import _style as style
from parales.post._arguments import command, for_each_run
from parales.post._figure import FigureOptions
from parales.post._output import Result, ResultWriter, first, stacked
from parales.post._slice import draw_maps
from parales.post._wall_units import draw_wall_units
from parales.readers.columns import ColumnChoice

_BUFFER_LAYER = 15  # y⁺ of the most intense turbulence


@for_each_run
@command
def statistics(
    run: Run,
    *,
    reference: PathName | Sequence[PathName] | None = None,
    columns: ColumnChoice | None = None,
    position: float | None = None,
    out: PathName | None = None,
    **options: Unpack[FigureOptions],
) -> Result:
    """Plot means, stresses, 1-D spectra and correlations, with their standard errors.

    A flow along x between walls is shown in wall units, over any `reference` tables. Spectra and
    correlations are those nearest to `position` on the axis that was not averaged over: by
    default y⁺ = 15, or the middle. `values` holds the columns of the CSV file, and in wall units
    `friction_velocity`, `reynolds_tau` and `reynolds_tau_error`.
    """
    output = ResultWriter.of(run, out, "statistics", figure=options)

    def write() -> None:
        averages, chosen = read_averages(run.path), position
        title = f"Averaged from $t$ = {averages.start:.4g} to {averages.end:.4g}"
        unscaled = _columns(averages)
        if units := wall_units(averages, run.case):
            tables = read_wall_references(reference, columns, units.reynolds_tau)
            output.cite(*map(first, tables))
            output.save_figure(draw_wall_units(units, tables, title))
            output.save_table(units.columns)
            output.save_table(unscaled, "_unscaled")
            numbers = ("friction_velocity", "reynolds_tau", "reynolds_tau_error")
            output.result.values = units.columns | {name: getattr(units, name) for name in numbers}
            error = units.reynolds_tau_error
            spread = f" ± {error:.2g}" if np.isfinite(error) else ""
            output.say(
                f"Re_τ = {units.reynolds_tau:.4g}{spread}, u_τ = {units.friction_velocity:.4g}"
            )
            if chosen is None:
                wall = run.case.box["xyz".index(averages.kept)][0]
                chosen = wall + _BUFFER_LAYER * run.case.viscosity / units.friction_velocity
        elif reference:
            raise InputError(
                "A reference is drawn in wall units, which need a mean flow along x over a wall, "
                "averaged over every axis but the wall's normal."
            )
        else:
            if figure := _draw_moments(averages):
                figure.suptitle(title)
                output.save_figure(figure)
            output.save_table(unscaled)
            output.result.values = dict(unscaled)
        if averages.batches < 2:
            output.say("There are no error bars yet: they need two batches.")
        _save_two_point(output, averages, chosen)

    return output.finish(write)


def _columns(averages: Averages) -> dict[str, Array]:
    lines = [averages.datasets[f"points/{axis}"] for axis in averages.kept]
    columns = dict(zip(averages.kept, np.meshgrid(*lines, indexing="ij"), strict=True))
    for group in ("mean", "covariance", "gradient"):
        for name, values in averages.group(group).items():
            columns[f"{group}_{name}"] = values
            columns[f"{group}_{name}_error"] = averages.datasets[f"error/{group}/{name}"]
    return columns


def _draw_moments(averages: Averages) -> Figure | None:
    """Profiles along one kept axis, or maps over two: the middle plane if there are three."""
    kept, data = averages.kept, averages.datasets
    if not kept:
        return None
    lines = [data[f"points/{axis}"] for axis in kept]
    if len(kept) > 1:
        plane = (..., len(lines[2]) // 2) if len(kept) == 3 else (...,)
        maps = {f"mean {style.symbol(n)}": v[plane] for n, v in averages.group("mean").items()}
        variances = (data[f"covariance/{c}_{c}"] for c in "uvw" if f"mean/{c}" in data)
        maps["turbulent kinetic energy"] = np.asarray(sum(variances))[plane] / 2
        x, y = np.meshgrid(lines[0], lines[1], indexing="ij")
        return draw_maps(x, y, kept, maps)
    velocity = [name for name in "uvw" if f"mean/{name}" in data]
    stresses = [n for n in averages.group("covariance") if set(n.split("_")) <= set(velocity)]
    groups = {
        "mean velocity": [f"mean/{name}" for name in velocity],
        "Reynolds stress": [f"covariance/{name}" for name in stresses],
    }
    for name in [name for name in averages.group("mean") if name not in (*velocity, "p")]:
        groups[f"mean {style.plain(name)}"] = [f"mean/{name}"]
        groups[f"fluctuations of {style.plain(name)}"] = [
            f"covariance/{other}_{name}" for other in (*velocity, name)
        ]
    figure, panels = style.new_figure(len(groups) // 2, 2, (5.2, 3.6))
    for axes, (caption, names) in zip(panels, groups.items(), strict=True):
        for index, name in enumerate(names):
            label = _bracketed(name)
            style.draw_band(axes, lines[0], data[name], data[f"error/{name}"], label, index)
        axes.set(xlabel=f"${kept}$", ylabel=caption)
        style.legend(axes)
    return figure


def _bracketed(dataset: str) -> str:
    group, _, name = dataset.partition("/")
    inside = name if group == "mean" else name.replace("_", "′ ", 1) + "′"
    return f"⟨{style.plain(inside)}⟩"


def _save_two_point(output: ResultWriter, averages: Averages, position: float | None) -> None:
    """A row of spectra and a row of correlations, with a column for each periodic axis."""
    data, axes_names = averages.datasets, list(averages.group("wavenumber"))
    if not axes_names:
        return
    lines = [data[f"points/{axis}"] for axis in averages.kept]
    place = [len(line) // 2 for line in lines]
    if lines and position is not None:
        place[0] = int(np.abs(lines[0] - position).argmin())
    figure, panels = style.new_figure(2, len(axes_names), (5.2, 3.5))
    rows = {"spectrum": ("wavenumber", "k"), "correlation": ("separation", "r")}
    for row, (group, (abscissa, letter)) in enumerate(rows.items()):
        tables: dict[str, dict[str, Array]] = {}
        for axes, axis in zip(panels[row * len(axes_names) :], axes_names, strict=False):
            tables[axis] = table = {letter: data[f"{abscissa}/{axis}"]}
            shown = slice(1 if group == "spectrum" else 0, None)
            for index, (name, values) in enumerate(averages.group(f"{group}/{axis}").items()):
                table[name] = values[tuple(place)]
                table[f"{name}_error"] = data[f"error/{group}/{axis}/{name}"][tuple(place)]
                x, y, error = (table[column][shown] for column in (letter, name, f"{name}_error"))
                style.draw_band(axes, x, y, error, style.symbol(name), index)
            axes.set(xlabel=f"{abscissa} ${letter}_{axis}$", ylabel=group)
            heights = np.concatenate([line.get_ydata() for line in axes.lines])
            if group == "spectrum" and heights.max() > 0:
                bottom = max(heights.min(), 1e-10 * heights.max()) / 2
                style.logarithmic(axes)
                axes.set_ylim(bottom, 2 * heights.max())
            style.legend(axes)
        output.save_table(stacked("axis", tables), f"_{group}")
    where = zip(averages.kept, lines, place, strict=True)
    at = ", ".join(f"${axis}$ = {line[index]:.4g}" for axis, line, index in where)
    figure.suptitle("1-D spectra and two-point correlations" + (f" at {at}" if at else ""))
    output.save_figure(figure, "_spectrum")
