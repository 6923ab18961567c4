"""Channel flow at Re_τ = 544 with resolved walls, against Lee and Moser's DNS."""

from pathlib import Path

from parales import Case
from validation import channel
from validation.rows import SINGLE, Row, finished, tanh_grading
from validation.wall_flows import LEE_MOSER_550, against_dns, profile_of

FLOW = SINGLE | {
    "mesh.box": [[0, "1.5*pi"], [-1, 1], [0, "0.75*pi"]],
    "mesh.grading.y": tanh_grading(2.1),
    "fluid.reynolds": LEE_MOSER_550.bulk_reynolds,
    "initial.velocity": ["9/8*(1 - y**8)", 0, 0],
    "initial.random.rms": 0.1,
}


def check(folder: Path, quick: bool) -> list[Row]:
    """It spins up on a coarser mesh."""
    if quick:
        return channel.check(folder, quick)  # the same flow, at a lower Reynolds number
    coarse = {"mesh.elements": [40, 48, 38], "time.end": 100, "statistics": None}
    spin_up = finished(Case.load("channel", FLOW | coarse), folder / "spin-up")
    fine = {"mesh.elements": [72, 64, 70], "time.end": 250, "statistics.start": 140}
    case = Case.load("channel", FLOW | fine | {"initial": {"from_run": spin_up.path}})
    return against_dns(profile_of(finished(case, folder / "fine")), LEE_MOSER_550, 0.03, 0.03)
