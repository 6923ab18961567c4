"""Grid turbulence decays to the spectra that Comte-Bellot and Corrsin measured."""

from pathlib import Path

import numpy as np

from parales import Case
from parales.parallel.startup import world
from validation.rows import Row, finished

# From their Table 3 (J. Fluid Mech. 48 (1971) 273): k in 1/cm, and E(k) in cm³/s² by time.
WAVENUMBERS = (0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 2.5, 3, 4)
SPECTRA = {
    0.28448: (106, 196, 195, 202, 168, 127, 79.2, 47.8, 34.6, 28.6, 23.1, 14.3),
    0.65532: (92, 120, 125, 98, 81.5, 60.2, 39.4, 24.1, 16.5, 12.5, 9.12, 5.62),
}
#: The paper's δ, and the one of the built-in case, which was chosen for this flow.
DELTAS = (1, 0.25)


def measured(time: float, k: np.ndarray) -> np.ndarray:
    return np.exp(np.interp(np.log(k), np.log(WAVENUMBERS), np.log(SPECTRA[time])))


def shells(folder: Path, changes: dict) -> dict[float, tuple[np.ndarray, np.ndarray]]:
    """k and E(k) at each later station, from the first measured k to the cut-off."""
    case = Case.load("isotropic-decay", changes)
    run, kept = finished(case, folder), slice(2, case.elements[0] // 2)
    spectra = {time: run.snapshot(time).spectrum() for time in SPECTRA}
    return {time: (k[kept], energy[kept]) for time, (k, energy) in spectra.items()}


def check(folder: Path, quick: bool) -> list[Row]:
    # The short version is too coarse to hold more than the largest eddies to the experiment.
    elements, deltas, reach = (32, DELTAS[:1], 0.2) if quick else (64, DELTAS, 0.5)
    runs = {
        delta: shells(folder / f"delta-{delta}", {"mesh.elements": elements, "method.delta": delta})
        for delta in deltas
    }
    rows = []
    for delta, spectra in runs.items():
        for time, (k, energy) in spectra.items():
            ratio, cutoff = energy / measured(time, k), 2 * k[-1] - k[-2]
            worst = np.abs(ratio[k < 1.001 * reach * cutoff] - 1).max()
            top, label = ratio[k > 0.751 * cutoff].mean(), f"δ = {delta}, t = {time}"
            rows += [
                Row(f"{label}: worst shell to {reach} of the cut-off", worst, 0.25, "at most"),
                Row(f"{label}: top quarter over the experiment", top, 1.25, "at most"),
            ]
    if world().is_root and not quick:
        _draw(folder / "spectra.png", runs, cutoff)
    return rows


def _draw(path: Path, runs: dict, cutoff: float) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.6), layout="constrained")
    panels = figure.subplots(1, len(SPECTRA), sharey=True)
    for axes, (time, points) in zip(panels, SPECTRA.items(), strict=True):
        axes.loglog(WAVENUMBERS, points, "ko", fillstyle="none", label="Comte-Bellot and Corrsin")
        for delta, spectra in runs.items():
            axes.loglog(*spectra[time], label=f"δ = {delta}")
        axes.axvline(cutoff / 2, color="grey", linestyle=":", label="half the cut-off")
        axes.set(xlabel="k (1/cm)", title=f"t = {time:.3f} s")
        axes.set_xticks([0.2, 0.5, 1, 2, 4], ["0.2", "0.5", "1", "2", "4"])
        axes.tick_params(which="minor", labelbottom=False)
    panels[0].set(ylabel="E(k) (cm³/s²)")
    panels[0].legend(frameon=False)
    figure.savefig(path, dpi=110)
