"""Grid turbulence decays to the spectra that Comte-Bellot and Corrsin measured."""

from math import ceil
from pathlib import Path

import numpy as np

from parales import Case
from parales.parallel.startup import world
from validation.rows import SINGLE, Row, finished

# From their Table 3 (J. Fluid Mech. 48 (1971) 273): k in 1/cm, and E(k) in cm³/s² by time.
WAVENUMBERS = (0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 2.5, 3, 4)
SPECTRA = {
    0.28448: (106, 196, 195, 202, 168, 127, 79.2, 47.8, 34.6, 28.6, 23.1, 14.3),
    0.65532: (92, 120, 125, 98, 81.5, 60.2, 39.4, 24.1, 16.5, 12.5, 9.12, 5.62),
}
BANDS = 8
#: The lowest and the highest band of the short version, as this code gives them.
ON_24_ELEMENTS = {0.28448: (0.938, 1.537), 0.65532: (0.850, 1.484)}


def measured(time: float, k: np.ndarray) -> np.ndarray:
    return np.exp(np.interp(np.log(k), np.log(WAVENUMBERS), np.log(SPECTRA[time])))


def spectra(folder: Path, changes: dict) -> dict[float, tuple[np.ndarray, np.ndarray]]:
    """k and E(k) at each later station, in the shells from a tenth of the cut-off up to it."""
    case = Case.load("isotropic-decay", SINGLE | changes)
    run, cutoff = finished(case, folder), case.elements[0] // 2
    kept = slice(max(2, ceil(cutoff / 10)), cutoff + 1)
    found = {time: run.snapshot(time).spectrum() for time in SPECTRA}
    return {time: (k[kept], energy[kept]) for time, (k, energy) in found.items()}


def band_ratios(found: dict) -> dict[float, np.ndarray]:
    """The energy in each eighth of that range, over the experiment's."""
    return {
        time: np.array(
            [
                energy[b].sum() / measured(time, k[b]).sum()
                for b in np.array_split(np.arange(len(k)), BANDS)
            ]
        )
        for time, (k, energy) in found.items()
    }


def check(folder: Path, quick: bool) -> list[Row]:
    found, rows = spectra(folder, {"mesh.elements": 24} if quick else {}), []
    for time, ratios in band_ratios(found).items():
        extremes = {"lowest": ratios.min(), "highest": ratios.max()}
        for (name, ratio), own in zip(extremes.items(), ON_24_ELEMENTS[time], strict=True):
            target = (own, 0.05) if quick else (1, 0.3)
            rows.append(Row(f"t = {time}: {name} band over the experiment", ratio, *target))
    if world().is_root and not quick:
        _draw(folder / "spectra.png", found)
    return rows


def _draw(path: Path, found: dict) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.6), layout="constrained")
    panels = figure.subplots(1, len(SPECTRA), sharey=True)
    for axes, (time, points) in zip(panels, SPECTRA.items(), strict=True):
        axes.loglog(WAVENUMBERS, points, "ko", fillstyle="none", label="Comte-Bellot and Corrsin")
        axes.loglog(*found[time], label="ParaLES")
        axes.set(xlabel="k (1/cm)", title=f"t = {time:.3f} s")
        axes.set_xticks([0.2, 0.5, 1, 2, 4], ["0.2", "0.5", "1", "2", "4"])
        axes.tick_params(which="minor", labelbottom=False)
    panels[0].set(ylabel="E(k) (cm³/s²)")
    panels[0].legend(frameon=False)
    figure.savefig(path, dpi=110)
