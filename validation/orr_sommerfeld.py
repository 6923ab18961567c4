"""The unstable wave of plane Poiseuille flow at Re = 7500 grows at the Orr-Sommerfeld rate."""

from pathlib import Path

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.linalg import eig

from parales import Case, Simulation
from validation.rows import Row, finished, tanh_grading

REYNOLDS = 7500
GROWTH_RATE = 0.00223497  # of the amplitude, at wavenumber 1 (Streett, as quoted by Chan, 1996)
AMPLITUDE = 1e-6


def unstable_wave(modes: int = 40) -> Chebyshev:
    """φ(y) of the stream function φ exp(i(x - ct)), by collocation in even, clamped polynomials."""
    y = np.cos(np.pi * (np.arange(modes) + 0.5) / (2 * modes))
    clamp = Chebyshev([0.5, 0, -0.5]) ** 2  # (1 - y²)²
    basis = [clamp * Chebyshev.basis(2 * n) for n in range(modes)]
    d0, d2, d4 = (np.array([shape.deriv(n)(y) for shape in basis]).T for n in (0, 2, 4))
    inertia = d2 - d0
    operator = (1 - y**2)[:, None] * inertia + 2 * d0 + 1j * (d4 - 2 * d2 + d0) / REYNOLDS
    speeds, vectors = eig(operator, inertia)
    weights = vectors[:, np.argmax(np.where(np.abs(speeds) < 1, speeds.imag, -np.inf))]
    wave = sum(shape * weight for shape, weight in zip(basis, weights, strict=True))
    return wave / wave(0)


def check(folder: Path, quick: bool) -> list[Row]:
    wave = AMPLITUDE * unstable_wave()

    def disturbed(x, y):
        return 1 - y**2 + (wave.deriv()(y) * np.exp(1j * x)).real, (wave(y) * np.exp(1j * x)).imag

    case = Case.load(
        {
            "mesh": {
                "box": [[0, "2*pi"], [-1, 1]],
                "elements": [12, 48] if quick else [16, 64],
                "degree": 3,
                "grading": {"y": tanh_grading(1.5)},
            },
            "fluid": {"reynolds": REYNOLDS, "force": [2 / REYNOLDS, 0]},
            "boundary": {"x": "periodic", "y": "wall"},
            "initial": {"velocity": disturbed},
            # At the stability limit, 0.3, the error in time would be 2 % of so slow a growth.
            "time": {"end": 20 if quick else 100, "max_step": 0.05},
        }
    )
    simulation = Simulation(case, folder)
    simulation.add_callback(lambda flow: flow.mean(lambda v: v**2), interval=2, column="vv")
    history = finished(simulation).history
    late = np.isfinite(history["vv"]) & (history["time"] >= case.time.end / 2)
    rate = np.polyfit(history["time"][late], np.log(history["vv"][late]), 1)[0] / 2
    return [Row("growth rate", rate, GROWTH_RATE, 0.005)]
