"""Where the time of a whole process goes, for the cases of the races.

    python -m benchmarks.overhead [--quick] [--ranks N]

The shares are those of the first rank's timers, with the waiting for other ranks in them. Most of
the diagnostics are found in passing by a step's first stage, so their cost is timed apart.
"""

from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.harness import command_line, medians, on_ranks, seconds, started
from benchmarks.races import VORTICES
from benchmarks.track import CHANNEL, Track

#: Each column, and the run's timers that it sums.
COLUMNS = {
    "set-up": ("setup",),
    "residual": ("residual",),
    "projection": ("projection",),
    "rest of step": ("step", "diagnostics"),
    "statistics": ("statistics",),
    "files": ("history", "snapshots", "checkpoints"),
}


def shares(total: float, timers: dict[str, float]) -> list[float]:
    """Of each column, and then of what no timer covers: the start and end of Python and MPI."""
    found = [sum(timers.get(name, 0.0) for name in names) / total for names in COLUMNS.values()]
    return [*found, 1 - sum(found)]


def diagnostics_job(case: str, steps: int) -> float:
    """Their share of a step: the first stage is timed with them and without, in turn."""
    solver, pairs = started(case, {}), []
    weight = solver._scheme.model_weight
    for _ in range(steps):
        rest = seconds(lambda: solver.advance(solver.time + solver.stable_step()))
        measured = seconds(solver.diagnostics)
        solver.advance(solver.time + solver.stable_step())
        plain = seconds(partial(solver.system.evaluate, solver.time, weight))
        pairs.append((measured - plain) / (rest + measured))
    return median(pairs)


def run(quick: bool, ranks: int) -> None:
    track = Track(ranks, None)
    print(
        f"Shares of a whole process on {ranks} ranks (goal: diagnostics and statistics under 5 %)"
    )
    print(
        f"{'case':17} seconds"
        + "".join(f"{name:>13}" for name in (*COLUMNS, "start, end", "diagnostics"))
    )
    for case in [*dict.fromkeys(source for source, *_ in VORTICES.values()), CHANNEL]:
        rounds = [track.timers(case) for _ in range(1 if quick else 3)]
        total, *parts = medians([(each[0], *shares(*each)) for each in rounds])
        diagnostics = on_ranks(ranks, diagnostics_job, str(case), 10 if quick else 50)
        cells = "".join(f"{part:13.1%}" for part in parts)
        print(f"{Path(case).stem:17} {total:7.2f}{cells}{diagnostics:13.1%}", flush=True)


if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("--ranks", type=int, default=2)
    run(**vars(parser.parse_args()))
