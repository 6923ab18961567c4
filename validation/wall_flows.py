"""What the validations of turbulent channels share: DNS profiles, and errors against them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parales import Run
from parales.analysis.averages import read_averages
from parales.analysis.wall_units import WallUnits, wall_units
from validation.rows import Row


class ChannelDns(NamedTuple):
    reynolds_tau: float
    bulk_reynolds: float
    y_over_h: tuple[float, ...]
    u_plus: tuple[float, ...]


#: Moser, Kim and Mansour, Phys. Fluids 11 (1999) 943.
MOSER_180 = ChannelDns(
    178.1,
    2793,
    (0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99),
    (
        1.77,
        3.49,
        6.57,
        9.82,
        11.74,
        13.46,
        14.39,
        15.48,
        16.23,
        16.83,
        17.32,
        17.72,
        18.03,
        18.23,
        18.3,
    ),
)
#: Lee and Moser, J. Fluid Mech. 774 (2015) 395. The last profile starts where a wall model holds.
LEE_MOSER_550 = ChannelDns(
    543.5,
    10_000,
    (0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99),
    (
        2.7,
        5.2,
        8.92,
        12.34,
        14.18,
        15.07,
        16.02,
        16.71,
        17.78,
        18.61,
        19.29,
        19.86,
        20.33,
        20.69,
        20.92,
        21.0,
    ),
)
LEE_MOSER_5200 = ChannelDns(
    5185.9,
    125_000,
    (0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99),
    (20.57, 21.63, 22.38, 23.48, 24.29, 24.95, 25.49, 25.94, 26.28, 26.5, 26.57),
)


def profile_of(run: Run) -> WallUnits:
    return wall_units(read_averages(run.path), run.case)


def linear_spline(at: Sequence[float], points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """From its values at each element's two Gauss points. Joining those would cut its corners."""
    (left, right), (first, second) = points.reshape(-1, 2).T, values.reshape(-1, 2).T
    lower_ends = (left + right - np.sqrt(3) * (right - left)) / 2
    own = np.maximum(np.searchsorted(lower_ends, at) - 1, 0)
    return first[own] + (at - left[own]) * ((second - first) / (right - left))[own]


def against_dns(wall: WallUnits, dns: ChannelDns, friction: float, velocity: float) -> list[Row]:
    """Re_τ, and the largest error of the mean velocity in units of the bulk velocity."""
    y, u_plus = dns.y_over_h, np.array(dns.u_plus)
    mean, error = (
        linear_spline(y, wall.columns["y_over_h"], wall.columns[name]) * wall.friction_velocity
        for name in ("u_plus", "u_plus_error")
    )
    gaps = np.abs(mean - u_plus * dns.reynolds_tau / dns.bulk_reynolds)
    return [
        Row("Re_τ", wall.reynolds_tau, dns.reynolds_tau, friction, wall.reynolds_tau_error),
        Row("largest error of U(y)", gaps.max(), velocity, "at most", error[gaps.argmax()]),
    ]


def peak_rms(wall: WallUnits, component: str) -> tuple[float, float]:
    """In wall units, with its error."""
    variance, error = (wall.columns[f"{component * 2}_plus{end}"] for end in ("", "_error"))
    peak = np.sqrt(variance.max())
    return peak, error[variance.argmax()] / (2 * peak)
