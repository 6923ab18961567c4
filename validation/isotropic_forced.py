"""Forced turbulence dissipates the power that goes in."""

from pathlib import Path

import numpy as np

from parales import Case
from parales.parallel.startup import world
from validation.rows import Row, finished

KOLMOGOROV_CONSTANT = 1.6


def check(folder: Path, quick: bool) -> list[Row]:
    changes = {"solver.precision": "single", "output.snapshots": list(range(10, 41, 2))}
    if quick:
        # On so few elements, a model that acts once a step removes 5 % less than it reports.
        changes = {"mesh.elements": 8, "statistics.every": 50, "time.end": 100}
        changes["time.scheme"] = "rk4"
    case = Case.load("isotropic-forced", changes)
    run, power = finished(case, folder), case.fluid.forcing.power
    history = run.history
    late = history["time"] > case.statistics.start
    dissipation = np.average(history["dissipation"][late], weights=history["dt"][late])
    if not quick:
        spectra = [snapshot.spectrum() for snapshot in run.snapshots()]
        k = np.arange(1, case.elements[0] // 2)
        if world().is_root:
            energy = np.mean([energy[k] for _, energy in spectra], axis=0)
            _draw(folder / "compensated.png", k, energy * k ** (5 / 3) / dissipation ** (2 / 3))
    departure = np.abs(history["power"] / power - 1).max()
    return [
        Row("mean dissipation", dissipation, power, 0.02),
        Row("largest relative departure of the power", departure, 1e-5, "at most"),
    ]


def _draw(path: Path, k: np.ndarray, compensated: np.ndarray) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.semilogx(k, compensated, "o-", markersize=3, label="ParaLES, mean of the snapshots")
    axes.axhline(KOLMOGOROV_CONSTANT, color="grey", linestyle=":", label="Kolmogorov's constant")
    axes.set(xlabel="k", ylabel=r"$E(k)\,k^{5/3}\,\varepsilon^{-2/3}$", ylim=(0, None))
    axes.set_xticks([1, 2, 4, 8, 16, 32], ["1", "2", "4", "8", "16", "32"])
    axes.tick_params(which="minor", labelbottom=False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=130)
