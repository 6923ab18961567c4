"""Both routes take the same generalized-α steps, on every case of tests/expected."""

from pathlib import Path

import numpy as np

from parales import Case, Run
from parales.parallel.startup import world
from validation.rows import Row, finished

NEEDS_PETSC = True
EXPECTED = Path(__file__).parents[1] / "tests" / "expected"
METHODS = ("fieldsplit", "iterated-penalty", "direct")
NOISE = ("divergence", "step", "probe")


def distance(run: Run, other: Run) -> float:
    """The largest over the history and the probes, relative to each column's largest value."""
    found, wanted = run.history | run.probes, other.history | other.probes
    sizes = {name: np.abs(wanted[name]).max() for name in wanted if name not in NOISE}
    return max(
        np.abs(found[n] - wanted[n]).max() / size for n, size in sizes.items() if size > 1e-12
    )


def check(folder: Path, quick: bool) -> list[Row]:
    rows, folder = [], folder / f"ranks-{world().size}"
    for path in sorted(EXPECTED.glob("shear*.toml" if quick else "*.toml")):
        case = Case.load(path, {"time.scheme": "generalized-alpha", "solver.tolerance": 1e-11})
        case = case.replace({"time.end": 3 * case.time.step})
        free = finished(case, folder / path.stem / "matrix-free")
        for method in METHODS:
            changes = {"solver.backend": "petsc", "solver.method": method}
            run = finished(case.replace(changes), folder / path.stem / method)
            rows.append(Row(f"{path.stem}, {method}", distance(run, free), 1e-8, "at most"))
    return rows
