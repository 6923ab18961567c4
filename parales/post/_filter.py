"""The resolved dissipation that a box filter leaves of a fine run."""

from typing import Unpack

import numpy as np

from parales.analysis import Run, references
from parales.analysis.references import PathName
from parales.errors import InputError
from parales.post import _style as style
from parales.post import _typesetting as typeset
from parales.post._arguments import Names, command, listed
from parales.post._dissipation import draw_column, history_of
from parales.post._figure import CurveOptions
from parales.post._output import Result, ResultWriter, Runs, open_runs
from parales.readers.columns import ColumnChoice


@command
def filter(
    runs: Runs,
    *,
    width: float | None = None,
    time: float | None = None,
    reference: PathName | None = None,
    columns: ColumnChoice | None = None,
    label: Names = None,
    labels: Names = None,
    out: PathName | None = None,
    **figure: Unpack[CurveOptions],
) -> Result:
    """Plot the first run's resolved dissipation after a box filter, at each snapshot or at `time`.

    The resolved dissipation of any further, coarser runs is drawn beside it, and `width` defaults
    to the element size of the first of those. `reference` is a table of `t, dissipation`.
    `values` holds `width`, `time` and `dissipation_filtered`.
    """
    opened = open_runs(runs, listed(label, labels))
    (fine_label, fine), *coarse = opened.items()
    output = ResultWriter.of(fine, out, "filter", figure=figure)
    if width is None and not coarse:
        raise InputError(
            "Give the filter's width, such as --width pi/32, "
            "or name a coarse run after the fine one to use its element size."
        )
    size = _element_size(coarse[0][1]) if width is None else width
    snapshots = fine.snapshots() if time is None else [fine.snapshot(time)]
    times, filtered = np.array([(s.time, s.filtered_dissipation(size)) for s in snapshots]).T

    def write() -> None:
        picture, (axes,) = style.new_figure(panel=(6.4, 4.4))
        histories = {name: history_of(run) for name, run in opened.items()}
        truth = (
            references.read_resolved_dissipation(reference, None, columns) if reference else None
        )
        output.cite(truth)
        draw_column(axes, "dissipation_resolved", histories, truth)
        name = f"{typeset.label(fine_label)}, box filter of width {size:.3g}"
        axes.plot(times, filtered, "o--", markersize=4, color=style.colour(0), label=name)
        style.legend(axes)
        output.save_figure(picture)
        table = {"time": times, "dissipation_filtered": filtered}
        output.save_table(table)
        output.result.values = {"width": size, **table}
        output.say(
            f"{fine_label}: with a box filter of width {size:.4g}, the resolved dissipation "
            f"is at most {filtered.max():.5g}, at t = {times[filtered.argmax()]:g}"
        )

    return output.finish(write)


def _element_size(run: Run) -> float:
    """The geometric mean of the element widths."""
    widths = np.ptp(run.case.box, axis=1) / run.case.elements
    return float(np.prod(widths) ** (1 / len(widths)))
