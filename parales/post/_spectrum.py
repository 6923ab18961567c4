"""Energy spectra."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes

from parales.analysis import Run, references, spectra
from parales.analysis.references import Curve, PathName
from parales.analysis.symmetry import endless_axes
from parales.arrays import Array
from parales.post import _style as style
from parales.post._output import Result, ResultWriter, Runs, first, open_runs

_DECADES_SHOWN = 9
_SHOWN_BEYOND_CUTOFF = 1.5


@dataclass(frozen=True)
class Spectrum:
    time: float
    k: Array
    energy: Array
    cutoff: float

    @property
    def pile_up(self) -> float:
        return spectra.pile_up(self.k, self.energy, self.cutoff)


def spectrum(
    runs: Runs,
    *,
    time: float | None = None,
    reference: PathName | None = None,
    labels: Sequence[str] | None = None,
    out: PathName | None = None,
) -> Result:
    """Plot the shell-summed energy spectrum at `time`, by default that of the last snapshot.

    Where only some axes are periodic or slip, the shells span those, and each gets a 1-D spectrum
    too. `reference` is a table of `k, E(k)`. `values[label]` holds `k`, `energy` and `pile_up`.
    """
    opened = open_runs(runs, labels)
    output = ResultWriter.of(first(opened), out, "spectrum")
    found = {label: spectra_of(run, time) for label, run in opened.items()}
    by_axis = {
        axis: {label: own[axis] for label, own in found.items()}
        for axis in first(found)
        if all(axis in own for own in found.values())
    }

    def write() -> None:
        truth = references.read_curve(reference) if reference else _dns(opened, by_axis[""])
        figure, panels = style.new_figure(1, len(by_axis), (6.4 if len(by_axis) == 1 else 4.6, 4.4))
        for axes, (axis, by_run) in zip(panels, by_axis.items(), strict=True):
            draw_spectra(axes, by_run, None if axis else truth, axis)
        output.save_figure(figure)
        for axis, by_run in by_axis.items():
            tables = {label: {"k": own.k, "energy": own.energy} for label, own in by_run.items()}
            output.save_tables(tables, f"_{axis}" if axis else "")
        for label, own in by_axis[""].items():
            output.result.values[label] = {"k": own.k, "energy": own.energy, "pile_up": own.pile_up}
            total = own.energy.sum() * own.k[1]
            output.say(
                f"{label}: the spectrum at t = {own.time:g} sums to an energy of {total:.6g}"
            )

    return output.finish(write)


def spectra_of(run: Run, time: float | None) -> dict[str, Spectrum]:
    """The shell spectrum under "", and by axis any 1-D spectra that the run needs besides."""
    snapshot = run.snapshot(time)
    k, energy = snapshot.spectrum()
    along = endless_axes(snapshot.case)
    cutoffs = {"xyz"[axis]: spectra.cutoff(snapshot._space.axes[axis]) for axis in along}
    found = {"": Spectrum(snapshot.time, k, energy, min(cutoffs.values()))}
    if 1 < len(along) < snapshot.case.dimension:
        for axis, cutoff in cutoffs.items():
            found[axis] = Spectrum(snapshot.time, *snapshot.spectrum(axis), cutoff)
    return found


def _dns(runs: Mapping[str, Run], found: Mapping[str, Spectrum]) -> Curve | None:
    on_time = all(math.isclose(own.time, references.DNS_SPECTRUM_TIME) for own in found.values())
    if on_time and all(references.matches_dns(run.case) for run in runs.values()):
        return references.dns_spectrum()
    return None


def draw_spectra(
    axes: Axes, by_run: Mapping[str, Spectrum], truth: Curve | None, axis: str = ""
) -> None:
    # Shells that symmetry leaves empty hold round-off, which would stretch the axis.
    floor = max(own.energy[1:].max() for own in by_run.values()) * 10.0**-_DECADES_SHOWN
    if truth is not None:
        style.draw_reference(axes, truth.where((truth.x > 0) & (truth.y > floor)))
    one_time = len({own.time for own in by_run.values()}) == 1
    for index, (label, own) in enumerate(by_run.items()):
        shown = (own.k > 0) & (own.k <= _SHOWN_BEYOND_CUTOFF * own.cutoff) & (own.energy > floor)
        name = style.plain(label) + ("" if one_time else f", $t$ = {own.time:g}")
        axes.plot(own.k[shown], own.energy[shown], ".", ms=3, label=name, **style.line(index))
    for index, cutoff in enumerate({round(own.cutoff, 9) for own in by_run.values()}):
        axes.axvline(cutoff, color="0.5", linestyle=":", label="_" if index else "mesh cut-off")
    k = f"k_{axis}" if axis else "k"
    axes.set(xlabel=f"wavenumber ${k}$", ylabel=f"energy density $E({k})$")
    if one_time:
        axes.set_title(f"$t$ = {first(by_run).time:g}")
    if floor > 0:
        style.logarithmic(axes)
    style.legend(axes, loc="lower left")
