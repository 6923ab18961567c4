"""Rayleigh-Bénard rolls between no-slip plates set in at Ra = 1707.76."""

from pathlib import Path

import numpy as np

from parales import Case
from validation.rows import Row, finished

CRITICAL, WAVENUMBER = 1707.762, 3.117  # Reid and Harris (1958)
EITHER_SIDE = (1680, 1740)


def growth_rate(folder: Path, rayleigh: float, elements: int) -> float:
    """In units of diffusion, in which it is nearly linear in Ra."""
    case = Case.load(
        "rayleigh-benard",
        {
            "parameters.Ra": rayleigh,
            "parameters.width": 2 * np.pi / WAVENUMBER,
            "mesh.elements": elements,
            "initial.random.rms": 1e-6,
            "time.end": 25,
            "statistics": None,
        },
    )
    history = finished(case, folder / f"ra-{rayleigh}").history
    late = history["time"] > 20
    slope = np.polyfit(history["time"][late], np.log(history["energy"][late]), 1)[0]
    return slope / 2 * np.sqrt(rayleigh)


def check(folder: Path, quick: bool) -> list[Row]:
    rates = [growth_rate(folder, rayleigh, 8 if quick else 16) for rayleigh in EITHER_SIDE]
    return [Row("critical Ra", np.polyfit(rates, EITHER_SIDE, 1)[1], CRITICAL, 0.005)]
