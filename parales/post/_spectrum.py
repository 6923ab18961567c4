"""Energy spectra."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from matplotlib.axes import Axes

from parales.analysis import Run, references, spectra
from parales.analysis.catalogue import Times
from parales.analysis.pile_up import pile_up
from parales.analysis.references import Curve, PathName
from parales.analysis.symmetry import endless_axes
from parales.arrays import Array
from parales.post import _style as style
from parales.post._arguments import Names, command, listed
from parales.post._figure import CurveOptions
from parales.post._instants import (
    by_run,
    each_snapshot,
    legend_names,
    line_styles,
    tables_by_run,
)
from parales.post._output import Result, ResultWriter, Runs, first, open_runs
from parales.readers.columns import ColumnChoice

if TYPE_CHECKING:
    from parales.analysis.snapshot import Snapshot

_DECADES_SHOWN = 9
_SHOWN_BEYOND_CUTOFF = 1.5


@dataclass(frozen=True)
class Spectrum:
    time: float
    k: Array
    energy: Array
    cutoff: float

    def pile_up(self, run: Run) -> float:
        """The index of `analysis.pile_up`, for the shell spectrum of a snapshot of `run`."""
        history = run.history
        if not len(history.get("time", ())):
            return math.nan
        row = {
            name: float(np.interp(self.time, history["time"], history[name])) for name in history
        }
        return pile_up(self.k, self.energy, self.cutoff, run.case, row)


@command
def spectrum(
    runs: Runs,
    *,
    time: Times = None,
    reference: PathName | None = None,
    columns: ColumnChoice | None = None,
    label: Names = None,
    labels: Names = None,
    out: PathName | None = None,
    **figure: Unpack[CurveOptions],
) -> Result:
    """Plot the shell-summed energy spectrum at each `time`, by default that of the last snapshot.

    Where only some axes are periodic or slip, the shells span those, and each gets a 1-D spectrum
    too. `reference` is a table of `k, E(k)`. `values[label]` holds `k`, `energy` and `pile_up`;
    with several times, `values[label][time]` does.
    """
    opened = open_runs(runs, listed(label, labels))
    output = ResultWriter.of(first(opened), out, "spectrum", figure=figure)
    found = {instant: spectra_of(snapshot) for instant, snapshot in each_snapshot(opened, time)}
    by_axis = {
        axis: {instant: own[axis] for instant, own in found.items()}
        for axis in first(found)
        if all(axis in own for own in found.values())
    }
    times = list(dict.fromkeys(instant.time for instant in found))

    def write() -> None:
        truths = _references(opened, times, reference, columns)
        output.cite(*truths)
        picture, panels = style.new_figure(
            1, len(by_axis), (6.4 if len(by_axis) == 1 else 4.6, 4.4)
        )
        for axes, (axis, own) in zip(panels, by_axis.items(), strict=True):
            named = dict(zip(legend_names(list(own)), own.values(), strict=True))
            draw_spectra(axes, named, [] if axis else truths, axis, line_styles(list(own)))
        output.save_figure(picture)
        for axis, own in by_axis.items():
            tables = {instant: {"k": s.k, "energy": s.energy} for instant, s in own.items()}
            output.save_tables(tables_by_run(tables), f"_{axis}" if axis else "")
        shells = by_axis[""]
        output.result.values = by_run(
            {
                at: {"k": s.k, "energy": s.energy, "pile_up": s.pile_up(opened[at.run])}
                for at, s in shells.items()
            }
        )
        for (run, when), shell in shells.items():
            total = shell.energy.sum() * shell.k[1]
            output.say(f"{run}: the spectrum at t = {when:g} sums to an energy of {total:.6g}")

    return output.finish(write)


def spectra_of(snapshot: "Snapshot") -> dict[str, Spectrum]:
    """The shell spectrum under "", and by axis any 1-D spectra that the run needs besides."""
    k, energy = snapshot.spectrum()
    along = endless_axes(snapshot.case)
    cutoffs = {"xyz"[axis]: spectra.cutoff(snapshot._space.axes[axis]) for axis in along}
    found = {"": Spectrum(snapshot.time, k, energy, min(cutoffs.values()))}
    if 1 < len(along) < snapshot.case.dimension:
        for axis, cutoff in cutoffs.items():
            found[axis] = Spectrum(snapshot.time, *snapshot.spectrum(axis), cutoff)
    return found


def _references(
    runs: Mapping[str, Run], times: list[float], path: PathName | None, columns: ColumnChoice | None
) -> list[Curve]:
    """The user's spectra for these times; without a table, our DNS if it is the same flow."""
    if path is not None:
        return references.read_spectra(path, times, columns)
    on_time = any(math.isclose(time, references.DNS_SPECTRUM_TIME) for time in times)
    if on_time and all(references.matches_dns(run.case) for run in runs.values()):
        dns = references.dns_spectrum()
        when = f", t = {references.DNS_SPECTRUM_TIME:g}" if len(times) > 1 else ""
        return [replace(dns, label=dns.label + when)]
    return []


def draw_spectra(
    axes: Axes,
    named: Mapping[str, Spectrum],
    truths: Sequence[Curve],
    axis: str = "",
    looks: Sequence[dict[str, Any]] = (),
) -> None:
    """`named` holds each spectrum under its text in the legend."""
    # Shells that symmetry leaves empty hold round-off, which would stretch the axis.
    floor = max(own.energy[1:].max() for own in named.values()) * 10.0**-_DECADES_SHOWN
    for index, truth in enumerate(truths):
        style.draw_reference(axes, truth.where((truth.x > 0) & (truth.y > floor)), index == 0)
    one_time = len({own.time for own in named.values()}) == 1
    for index, (name, own) in enumerate(named.items()):
        look = looks[index] if looks else style.line(index)
        shown = (own.k > 0) & (own.k <= _SHOWN_BEYOND_CUTOFF * own.cutoff) & (own.energy > floor)
        axes.plot(own.k[shown], own.energy[shown], ".", ms=3, label=name, **look)
    for index, cutoff in enumerate({round(own.cutoff, 9) for own in named.values()}):
        axes.axvline(cutoff, color="0.5", linestyle=":", label="_" if index else "mesh cut-off")
    k = f"k_{axis}" if axis else "k"
    axes.set(xlabel=f"wavenumber ${k}$", ylabel=f"energy density $E({k})$")
    if one_time:
        axes.set_title(f"$t$ = {first(named).time:g}")
    if floor > 0:
        style.logarithmic(axes)
    style.legend(axes, loc="lower left")
