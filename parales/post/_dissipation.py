"""Dissipation and energy against time."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parales.analysis import Run, references
from parales.analysis.references import Curve, History, PathName
from parales.arrays import Array
from parales.errors import InputError
from parales.post import _style as style
from parales.post import _typesetting as typeset
from parales.post._arguments import Names, command, listed
from parales.post._figure import CurveOptions
from parales.post._output import Result, ResultWriter, Runs, first, open_runs
from parales.readers.columns import ColumnChoice

HistoryColumns = Mapping[str, Array]

_PARTS = ("resolved", "model", "wall")
_COLUMNS = ("time", "energy", "dissipation", *(f"dissipation_{part}" for part in _PARTS))

_PANELS = ("dissipation", "dissipation_resolved", "dissipation_model", "energy")


@command
def dissipation(
    runs: Runs,
    *,
    reference: PathName | None = None,
    columns: ColumnChoice | None = None,
    label: Names = None,
    labels: Names = None,
    out: PathName | None = None,
    **figure: Unpack[CurveOptions],
) -> Result:
    """Plot total, resolved and model dissipation and the energy of one run or several.

    `reference` is a table of time, dissipation and perhaps energy. Without one,
    the Taylor-Green vortex at Re = 1600 is compared with the DNS that ships with ParaLES.
    `values[label]` holds `peak`, `peak_time` and `error` (NaN without a reference).
    """
    opened = open_runs(runs, listed(label, labels))
    output = ResultWriter.of(first(opened), out, "dissipation", figure=figure)

    def write() -> None:
        histories = {label: history_of(run) for label, run in opened.items()}
        truth = references.history_for((run.case for run in opened.values()), reference, columns)
        output.cite(truth.dissipation if truth else None)
        for label, history in histories.items():
            _summarise(output, label, history, truth)
        output.save_figure((_draw_one if len(opened) == 1 else _draw_several)(histories, truth))
        output.save_tables(histories)

    return output.finish(write)


def history_of(run: Run) -> HistoryColumns:
    history = run._rows()
    if missing := [name for name in _COLUMNS if name not in history]:
        raise InputError(f"{run.path / 'history.csv'} has no column {', '.join(missing)}.")
    return {name: history[name] for name in _COLUMNS}


def _summarise(
    output: ResultWriter, label: str, history: HistoryColumns, truth: History | None
) -> None:
    time, total = history["time"], history["dissipation"]
    peak = int(np.argmax(np.nan_to_num(total, nan=-np.inf)))
    error = references.dissipation_error(time, total, truth.dissipation) if truth else np.nan
    found = {"peak": float(total[peak]), "peak_time": float(time[peak]), "error": error}
    output.result.values[label] = found
    message = f"{label}: peak dissipation {total[peak]:.5g} at t = {time[peak]:.3g}"
    if truth and np.isfinite(error):
        end = min(time[-1], truth.dissipation.x[-1], references.ERROR_WINDOW_END)
        message += f"; error {error:.3g} against {truth.dissipation.label} up to t = {end:.3g}"
    output.say(message)


def _draw_one(histories: Mapping[str, HistoryColumns], truth: History | None) -> Figure:
    """The parts of one run's dissipation in one panel, and its energy in another."""
    history = first(histories)
    figure, (rates, energy) = style.new_figure(1, 2)
    time, marker = history["time"], _marker(history)
    if truth:
        _draw_truth(rates, truth.dissipation, histories)
    rates.plot(time, history["dissipation"], label="total", linewidth=2, **style.line(0), **marker)
    for index, part in enumerate(_PARTS, start=1):
        values = history[f"dissipation_{part}"]
        if part != "wall" or values.any():
            # Dashed, since a resolved run's would hide the total.
            look = style.line(index, family=int(part == "resolved"))
            rates.plot(time, values, label=part, **look, **marker)
    rates.set(xlabel="time $t$", ylabel=r"dissipation $\varepsilon$")
    draw_column(energy, "energy", histories, truth.energy if truth else None)
    style.legend(rates)
    style.legend(energy)
    return figure


def _draw_several(histories: Mapping[str, HistoryColumns], truth: History | None) -> Figure:
    """A panel for each quantity, with a curve for each run."""
    figure, panels = style.new_figure(2, 2, panel=(5.6, 3.7))
    curves = {"dissipation": truth.dissipation, "energy": truth.energy} if truth else {}
    for axes, column in zip(panels, _PANELS, strict=True):
        draw_column(axes, column, histories, curves.get(column))
    style.legend(panels[0])
    return figure


def draw_column(
    axes: Axes, column: str, histories: Mapping[str, HistoryColumns], truth: Curve | None
) -> None:
    _draw_truth(axes, truth, histories)
    for index, (label, history) in enumerate(histories.items()):
        look = style.line(index) | _marker(history)
        axes.plot(history["time"], history[column], label=typeset.label(label), **look)
    axes.set(xlabel="time $t$", ylabel=typeset.symbol(column))


def _draw_truth(axes: Axes, truth: Curve | None, histories: Mapping[str, HistoryColumns]) -> None:
    if truth is not None:
        end = max(references.ERROR_WINDOW_END, *(rows["time"][-1] for rows in histories.values()))
        style.draw_reference(axes, truth.where(truth.x <= end + 1e-9))


def _marker(history: HistoryColumns) -> dict[str, Any]:
    """A steady run has a single row, which a line would not show."""
    return {"marker": "o"} if len(history["time"]) == 1 else {}
