"""Profiles along lines."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
from matplotlib.figure import Figure

from parales.analysis import cuts
from parales.analysis.catalogue import Times
from parales.analysis.outline import axis_names
from parales.analysis.references import Curve, PathName, read_profiles
from parales.arrays import Array
from parales.errors import InputError
from parales.post import _style as style
from parales.post import _typesetting as typeset
from parales.post._arguments import Names, command, listed
from parales.post._figure import CurveOptions
from parales.post._instants import (
    Instant,
    each_snapshot,
    legend_names,
    line_styles,
    tables_by_run,
)
from parales.post._output import Result, ResultWriter, Runs, first, open_runs, stacked
from parales.readers.columns import ColumnChoice

if TYPE_CHECKING:
    from parales.analysis.snapshot import Snapshot

Profile = dict[str, Array]


@command
def profiles(
    runs: Runs,
    *,
    time: Times = None,
    start: Sequence[float] | None = None,
    end: Sequence[float] | None = None,
    along: str | None = None,
    quantity: Names = None,
    quantities: Names = None,
    points: int = 201,
    reference: PathName | None = None,
    columns: ColumnChoice | None = None,
    label: Names = None,
    labels: Names = None,
    out: PathName | None = None,
    up: str | None = None,
    **figure: Unpack[CurveOptions],
) -> Result:
    """Plot each `quantity` on the line from `start` to `end`, or the centre line `along` an axis.

    With neither, every centre line is drawn. `reference` is a table of position and values, for one
    line. A line along the coordinate `up` is drawn upright. `values[label]` holds the columns of
    the CSV file.
    """
    if (start is None) != (end is None) or (start is not None and along is not None):
        raise InputError("Give a line by both --start and --end, or by --along alone.")
    if reference is not None and start is None and along is None:
        raise InputError("A reference belongs to one line: give --along, or --start and --end.")
    opened = open_runs(runs, listed(label, labels))
    output = ResultWriter.of(first(opened), out, "profiles", figure={**figure, "up": up})
    case = first(opened).case
    if len({run.case.dimension for run in opened.values()}) > 1:
        raise InputError("A 2-D run and a 3-D run share no line: plot them apart.")
    names = list(dict.fromkeys(listed(quantity, quantities)))
    found: dict[Instant, dict[str, Profile]] = {}
    for instant, snapshot in each_snapshot(opened, time):
        names = names or list(snapshot.fields)
        if start is not None and end is not None:
            found[instant] = {"line": snapshot.profile(start, end, points, names)}
        else:
            found[instant] = _centre_lines(snapshot, along, points, names)

    def write() -> None:
        truths = {}
        if reference is not None:
            coordinate, _ = _abscissa(first(first(found)))
            truths = read_profiles(reference, coordinate, names, case.viscosity, columns)
            output.cite(*truths.values())
        if up and all(_abscissa(line)[0] != up for line in first(found).values()):
            output.ignore("up", f"no line runs along {up}")
        picture = _draw(found, names, truths, up)
        times = {instant.time for instant in found}
        picture.suptitle(
            "Profiles" + (typeset.instant(case, snapshot.time) if len(times) == 1 else "")
        )
        output.save_figure(picture)
        tables = {instant: stacked("line", lines) for instant, lines in found.items()}
        output.result.values = tables_by_run(tables)
        output.save_tables(output.result.values)

    return output.finish(write)


def _centre_lines(
    snapshot: "Snapshot", along: str | None, points: int, names: list[str]
) -> dict[str, Profile]:
    axes = axis_names(snapshot.case)
    chosen = [cuts.axis_index(along, axes)] if along else range(len(axes))
    return {axes[axis]: cuts.centre_line(snapshot._sampler, axis, points, names) for axis in chosen}


def _draw(
    found: Mapping[Instant, Mapping[str, Profile]],
    names: list[str],
    truths: Mapping[str, Curve],
    up: str | None,
) -> Figure:
    """A row of panels for each line, and a column for each quantity."""
    rows = list(zip(*(lines.values() for lines in found.values()), strict=True))
    panel = (6.0, 4.2) if len(rows) * len(names) == 1 else (3.6, 2.9)
    figure, panels = style.new_figure(len(rows), len(names), panel)
    texts, looks = legend_names(list(found)), line_styles(list(found))
    grid = [(row, name) for row in rows for name in names]
    noise = style.round_off(profile[name] for row, name in grid for profile in row)
    for axes, (row, name) in zip(panels, grid, strict=True):
        abscissa, caption = _abscissa(row[0])
        if name in truths:
            style.draw_reference(axes, truths[name])
        for text, look, profile in zip(texts, looks, row, strict=True):
            axes.plot(profile[abscissa], profile[name], label=text, **look)
        limits = style.visible_range(*axes.get_ylim(), noise)
        axes.set(xlabel=caption, ylabel=typeset.symbol(name), ylim=limits)
        if abscissa == up:
            style.swap_axes(axes)
        if axes is panels[0] or name in truths:
            style.legend(axes)
    return figure


def _abscissa(profile: Profile) -> tuple[str, str]:
    """The column to plot against and its caption: a coordinate if it alone varies, else length."""
    coordinates = [name for name in "xyz" if name in profile]
    moving = [name for name in coordinates if np.ptp(profile[name]) > 1e-9 * profile["s"][-1]]
    if len(moving) == 1:
        fixed = [
            f"${n}$ = {round(profile[n][0], 9) + 0:.3g}" for n in coordinates if n not in moving
        ]
        return moving[0], f"${moving[0]}$, at {', '.join(fixed)}"
    origin = ", ".join(f"{round(profile[name][0], 9) + 0:.3g}" for name in coordinates)
    return "s", f"distance $s$ from ({origin})"
