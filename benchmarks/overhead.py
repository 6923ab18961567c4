"""Where the time of a whole process goes, for the cases of the races.

    python -m benchmarks.overhead [--quick] [--ranks N]

The shares are those of the first rank's timers, with the waiting for other ranks in them. The
diagnostics choose the next step, so they count in the rest of the step, which bounds their share.
"""

from pathlib import Path

from benchmarks.harness import command_line, medians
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


def shares(seconds: float, timers: dict[str, float]) -> list[float]:
    """Of each column, and then of what no timer covers: the start and end of Python and MPI."""
    found = [sum(timers.get(name, 0.0) for name in names) / seconds for names in COLUMNS.values()]
    return [*found, 1 - sum(found)]


def run(quick: bool, ranks: int) -> None:
    track = Track(ranks, None)
    print(
        f"Shares of a whole process on {ranks} ranks (goal: diagnostics and statistics under 5 %)"
    )
    print(f"{'case':17} seconds" + "".join(f"{name:>13}" for name in (*COLUMNS, "start, end")))
    for case in [*dict.fromkeys(source for source, *_ in VORTICES.values()), CHANNEL]:
        rounds = [track.timers(case) for _ in range(1 if quick else 3)]
        seconds, *parts = medians([(each[0], *shares(*each)) for each in rounds])
        cells = "".join(f"{part:13.1%}" for part in parts)
        print(f"{Path(case).stem:17} {seconds:7.2f}{cells}", flush=True)


if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("--ranks", type=int, default=2)
    run(**vars(parser.parse_args()))
