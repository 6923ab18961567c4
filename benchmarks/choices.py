"""The dissipation error and the cost of the Taylor-Green vortex, over degree, δ and mesh.

    python -m benchmarks.choices [--reynolds RE --reference FILE] [K,DELTA,ELEMENTS]...

The cost is the processor time of one rank, in single precision.
"""

import argparse
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.harness import (
    started,
)
from parales.analysis.references import dissipation_error, dns_history, read_history
from parales.stepping.control import next_adaptive_time

END = 10.0
# Higher degrees are on meshes that cost about as much.
CHOICES = ["1,1,48", "1,0.25,48", "1,0.1,48", "1,0,48", "2,1,32", "2,0.1,32", "3,0.1,24"]


def history(settings: dict) -> tuple[np.ndarray, np.ndarray]:
    solver = started("taylor-green", settings | {"time.end": END})
    rows = [(0.0, solver.diagnostics()["dissipation"])]
    while solver.time < END:
        solver.advance(next_adaptive_time(solver.time, solver.stable_step(), END))
        rows.append((solver.time, solver.diagnostics()["dissipation"]))
    time, dissipation = np.transpose(rows)
    return time, dissipation


def run(choices: list[str], reynolds: float, reference: Path | None) -> None:
    dns = (read_history(reference) if reference else dns_history()).dissipation
    print(f"Re = {reynolds:g}\nk     δ  mesh  steps  seconds   error")
    for choice in choices:
        degree, delta, elements = choice.split(",")
        settings = {"mesh.degree": degree, "method.delta": delta, "mesh.elements": elements}
        settings |= {"fluid.reynolds": reynolds, "solver.precision": "single"}
        began = process_time()
        time, dissipation = history(settings)
        cost, error = process_time() - began, dissipation_error(time, dissipation, dns)
        print(
            f"{degree} {delta:>5} {elements:>4}³ {len(time) - 1:6} {cost:8.1f} {error:7.3f}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("choices", nargs="*", default=CHOICES, metavar="K,DELTA,ELEMENTS")
    parser.add_argument("--reynolds", type=float, default=1600)
    parser.add_argument("--reference", type=Path, help="a DNS history at that Reynolds number")
    options = parser.parse_args()
    if options.reynolds != 1600 and not options.reference:
        parser.error("our own DNS is at Re = 1600, so another needs --reference")
    run(**vars(options))
