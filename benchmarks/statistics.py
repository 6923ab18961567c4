"""What statistics, budgets and a plane at every step add to the steps of the channel.

    python -m benchmarks.statistics [--quick]

Each variant has a solver of its own, and they take turns, a step with its output at a time. A round
is 40 steps with one sample, which is the default once a run is long. Planes are written as in a
run. Setting up, and writing statistics.h5 with a checkpoint, are not counted.
"""

import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.harness import command_line, ratio, say, seconds, started
from parales import Case
from parales.output.series import TimeSeries
from parales.statistics import RunningStatistics
from parales.storage.folder import RunFolder

ROUND = 40
PLAIN = {"statistics": None}
PLANE = {"normal": "x", "position": 1, "every": 1}
#: Each variant, and the one that it is compared with.
VARIANTS = {
    "the history alone": (PLAIN, None),
    "statistics": ({"statistics": {"every": ROUND}}, "the history alone"),
    "budgets (goal: 1.15)": ({"statistics": {"every": ROUND, "budgets": True}}, "statistics"),
    "a plane (goal: 1.10)": (PLAIN | {"output.planes.inlet": PLANE}, "the history alone"),
}


class _Variant:
    def __init__(self, changes: dict, folder: Path) -> None:
        case, self.solver = Case.load("channel", changes), started("channel", changes)
        columns, files = list(self.solver.diagnostics()), RunFolder(folder)
        self.series = TimeSeries(files, case, self.solver, ["time", *columns])
        if self.solver.space.comm.is_root:
            folder.mkdir()
            self.series.begin()
        self.statistics = None
        if case.statistics is not None:
            self.statistics = RunningStatistics(files.statistics, case, self.solver, columns)

    def step(self, flush: bool = False) -> None:
        solver = self.solver
        solver.advance(solver.time + solver.stable_step())
        row = {"time": solver.time, **solver.diagnostics()}
        self.series.append(row)
        if self.statistics is not None:
            self.statistics.sample(row)
        if flush:
            self.series.flush()


def run(quick: bool) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        variants = {
            name: _Variant(changes, Path(scratch, str(number)))
            for number, (name, (changes, _)) in enumerate(VARIANTS.items())
        }
        for variant in variants.values():  # the first step records routines, and is always sampled
            variant.step()
        rounds = {name: [0.0] * (3 if quick else 12) for name in variants}
        for index in range(len(rounds["statistics"]) * ROUND):
            for name, variant in variants.items():
                step = partial(variant.step, flush=index % ROUND == ROUND - 1)
                rounds[name][index // ROUND] += seconds(step)
    say(f"A step of the channel takes {1e3 * median(rounds['the history alone']) / ROUND:.1f} ms")
    for name, (_, base) in VARIANTS.items():
        if base is not None:
            say(f"{name:22} {ratio(rounds[name], rounds[base])} times that with {base}")


if __name__ == "__main__":
    run(command_line(__doc__).parse_args().quick)
