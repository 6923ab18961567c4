"""A small run that records everything, and whose flow has a closed form."""

from numpy import exp, pi, sin

from tests.analysis.helpers import make_case

FREQUENCY = 2.3


def wave(t, y):
    """u: a decaying shear wave, on a uniform flow that a force swings to and fro."""
    return sin(y) * exp(-0.1 * t) + sin(2 * pi * FREQUENCY * t) / 2


def swinging_case():
    return make_case(
        [1, 2 * pi, 2],
        [2, 8, 2],
        "periodic",
        ["sin(y)", 0, 0],
        degree=3,
        fluid={"viscosity": 0.1, "force": [f"pi*{FREQUENCY}*cos(2*pi*{FREQUENCY}*t)", 0, 0]},
        time={"end": 3, "max_step": 0.023},  # the outputs' times make the steps uneven
        output={
            "snapshots": [0, 0.53],
            "probes": [[0.5, 1, 1], [0.5, 2, 1]],
            "planes": {"middle": {"normal": "x", "position": 0.5, "interval": 0.5}},
            "profiles": {"interval": 0.1},
        },
        statistics={"axes": ["x", "z"], "start": 1},
    )
