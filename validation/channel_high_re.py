"""Channel flow at Re_τ = 5186 with modelled walls, on three meshes, against Lee and Moser's DNS."""

from pathlib import Path

from parales import Case
from validation.rows import SINGLE, Row, finished, labelled
from validation.wall_flows import LEE_MOSER_5200, against_dns, profile_of

MESHES = ([32, 20, 24], [48, 32, 36], [64, 40, 48])
#: The short version ends before chaos could part two machines, so it holds this code's own figure.
SHORT = {"mesh.elements": [12, 10, 10], "time.end": 30, "statistics.start": 15}
REYNOLDS_TAU_OF_THE_SHORT_VERSION = 5339.6


def check(folder: Path, quick: bool) -> list[Row]:
    if quick:
        wall = profile_of(finished(Case.load("channel-high-re", SHORT), folder))
        return [Row("Re_τ", wall.reynolds_tau, REYNOLDS_TAU_OF_THE_SHORT_VERSION, 0.002)]
    rows = []
    for mesh in MESHES:
        name = "x".join(map(str, mesh))
        run = finished(
            Case.load("channel-high-re", SINGLE | {"mesh.elements": mesh}), folder / name
        )
        rows += labelled(name, against_dns(profile_of(run), LEE_MOSER_5200, 0.02, 0.025))
    return rows
