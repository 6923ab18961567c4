"""Profiles along lines."""

from collections.abc import Sequence

import numpy as np

from parales.analysis import cuts
from parales.analysis.outline import axis_names
from parales.analysis.references import PathName, read_profile
from parales.arrays import Array
from parales.errors import InputError
from parales.post import _style as style
from parales.post._output import Result, ResultWriter, Runs, first, open_runs, stacked

Profile = dict[str, Array]


def profiles(
    runs: Runs,
    *,
    time: float | None = None,
    start: Sequence[float] | None = None,
    end: Sequence[float] | None = None,
    along: str | None = None,
    quantities: Sequence[str] | None = None,
    points: int = 201,
    reference: PathName | None = None,
    labels: Sequence[str] | None = None,
    out: PathName | None = None,
) -> Result:
    """Plot `quantities` on the line from `start` to `end`, or on the centre line `along` an axis.

    With neither, every centre line is drawn. `reference` is a table of position and value, for the
    first quantity on one line. `values[label]` holds the columns of the CSV file.
    """
    if (start is None) != (end is None) or (start is not None and along is not None):
        raise InputError("Give a line by both --start and --end, or by --along alone.")
    if reference is not None and start is None and along is None:
        raise InputError("A reference belongs to one line: give --along, or --start and --end.")
    opened = open_runs(runs, labels)
    output = ResultWriter.of(first(opened), out, "profiles")
    snapshots = {label: run.snapshot(time) for label, run in opened.items()}
    leader = first(snapshots)
    if len({snapshot.case.dimension for snapshot in snapshots.values()}) > 1:
        raise InputError("A 2-D run and a 3-D run share no line: plot them apart.")
    names = list(dict.fromkeys(quantities or leader.fields))
    lines: dict[str, dict[str, Profile]] = {}
    if start is not None and end is not None:
        lines["line"] = {n: s.profile(start, end, points, names) for n, s in snapshots.items()}
    else:
        axes = axis_names(leader.case)
        for axis in [cuts.axis_index(along, axes)] if along else range(len(axes)):
            lines[axes[axis]] = {
                label: cuts.centre_line(snapshot._sampler, axis, points, names)
                for label, snapshot in snapshots.items()
            }

    def write() -> None:
        panel = (6.0, 4.2) if len(lines) * len(names) == 1 else (3.6, 2.9)
        figure, panels = style.new_figure(len(lines), len(names), panel)
        if reference is not None:
            style.draw_reference(panels[0], read_profile(reference, leader.case.viscosity))
        grid = [(line, name) for line in lines.values() for name in names]
        noise = style.round_off(own[name] for by_run, name in grid for own in by_run.values())
        for axes, (by_run, name) in zip(panels, grid, strict=True):
            abscissa, caption = _abscissa(first(by_run))
            for index, (label, profile) in enumerate(by_run.items()):
                look = style.line(index)
                axes.plot(profile[abscissa], profile[name], label=style.plain(label), **look)
            limits = style.visible_range(*axes.get_ylim(), noise)
            axes.set(xlabel=caption, ylabel=style.symbol(name), ylim=limits)
        style.legend(panels[0])
        figure.suptitle(f"Profiles{style.instant(leader)}")
        output.save_figure(figure)
        output.result.values = {
            label: stacked("line", {name: line[label] for name, line in lines.items()})
            for label in opened
        }
        output.save_tables(output.result.values)

    return output.finish(write)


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
