"""Checks that tell whether a run can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from parales.arrays import Array


@dataclass(frozen=True)
class Check:
    """A measured number, the most that it should be, and what to do if it is more."""

    name: str
    value: float
    limit: float
    meaning: str
    advice: str

    @property
    def passed(self) -> bool:
        return self.value <= self.limit


def divergence(history: Mapping[str, Array], length: float, tolerance: float) -> Check:
    """`length` is the domain's size, and `tolerance` what the solver was asked to reach."""
    enstrophy = np.maximum(history["enstrophy"], 0)  # round-off, in a uniform flow
    rates = np.sqrt(2 * enstrophy) + np.sqrt(2 * history["energy"]) / length
    return Check(
        "Divergence",
        float(history["divergence"].max() / max(rates.max(), 1e-6 / length)),
        tolerance,
        "The largest ∇·u of the run, over the largest r.m.s. velocity gradient.",
        "Tighten solver.tolerance, or use double precision.",
    )


def energy_budget(history: Mapping[str, Array]) -> Check:
    time, energy = history["time"], history["energy"]
    gain = history["power"] - history["dissipation"]
    turnover = np.maximum(np.abs(history["power"]), np.abs(history["dissipation"]))
    if len(time) == 1:
        miss, scale = abs(gain[0]), turnover[0]
        meaning = "Power less dissipation in the steady state, over the larger of the two."
    else:
        miss = np.abs(energy - energy[0] - _integral(time, gain)).max()
        scale = max(_integral(time, turnover)[-1], 1e-2 * energy.max())
        meaning = (
            "How far the energy strays from the integral of power less dissipation, "
            "over the energy turned over."
        )
    advice = (
        'Lower time.step or time.cfl, or tighten solver.tolerance. time.scheme = "auto" trades a '
        'few percent of this for speed, and "rk4" does not.'
    )
    return Check("Energy budget", float(miss / scale) if scale else 0.0, 1e-2, meaning, advice)


def model_share(history: Mapping[str, Array]) -> Check:
    model, total = history["dissipation_model"], history["dissipation"]
    if len(total) > 1:
        model, total = (_integral(history["time"], rate) for rate in (model, total))
    return Check(
        "Share of model dissipation",
        float(model[-1] / total[-1]) if total[-1] else 0.0,
        0.8,
        "The part of all dissipation that the stabilisation and any subgrid model do. "
        "It is near 0 in a DNS.",
        "The result rests on the model more than on the mesh: refine the mesh to check it.",
    )


def pile_up(value: float) -> Check:
    return Check(
        "Pile-up at high k",
        value,
        1.7,  # measured spectra reach 1.6, in the bottleneck before the dissipation range
        "The spectrum from a quarter of the mesh's cut-off up to it, over Kolmogorov's for the "
        "flux of energy there.",
        'Energy gathers in the small scales: set method.preset = "les", or refine the mesh.',
    )


def _integral(time: Array, rate: Array) -> Array:
    """From the start to each time, by trapezoids."""
    return np.concatenate([[0], np.cumsum(np.diff(time) * (rate[1:] + rate[:-1]) / 2)])
