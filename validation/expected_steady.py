"""Every row of the steady tables in tests/expected."""

from pathlib import Path

import numpy as np

from parales import Case, Run
from validation.rows import Row, finished

NEEDS_PETSC = True
EXPECTED = Path(__file__).parents[1] / "tests" / "expected"


def table(name: str, quick: bool) -> np.ndarray:
    return np.genfromtxt(EXPECTED / name, delimiter=",", names=True)[: 1 if quick else None]


def solved(name: str, row: np.void, changes: dict, folder: Path) -> Run:
    mesh = {"mesh.degree": int(row["degree"]), "mesh.elements": int(row["elements"])}
    changes = mesh | {"fluid.reynolds": row["reynolds"]} | changes
    return finished(Case.load(name, changes), folder / "-".join(map(str, changes.values())))


def check(folder: Path, quick: bool) -> list[Row]:
    errors, gaps = [], []
    for row in table("manufactured.csv", quick):
        for walls in ("strong", "nitsche"):
            summary = solved("manufactured", row, {"method.walls": walls}, folder).summary
            errors += [summary[f"error_{n}"] / row[f"{walls}_{n}"] - 1 for n in ("l2", "h1")]
    for row in table("cavity.csv", quick):
        snapshot = solved("cavity", row, {"method.delta": row["delta"]}, folder).snapshot()
        velocity = snapshot.at([[0.5, 0.2], [0.9, 0.5]], ["u", "v"])
        psi = snapshot.stream_function().sample(17)[2][8, 8]
        gaps.append(np.subtract([velocity["u"][0], velocity["v"][1], psi], list(row)[4:]))
    return [
        Row("manufactured.csv: largest relative difference", np.abs(errors).max(), 1e-4, "at most"),
        Row("cavity.csv: largest difference", np.abs(gaps).max(), 1e-7, "at most"),
    ]
