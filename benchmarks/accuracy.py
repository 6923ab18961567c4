"""Whole-process time to a given dissipation error, on the Taylor-Green vortex at Re = 1600.

    python -m benchmarks.accuracy [--xcompact3d FOLDER] [--reference FILE] [--plot PNG]

The runs take turns, and the table gives their medians.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np

from benchmarks.harness import command_line, medians
from benchmarks.peer import Xcompact3d
from parales.analysis.references import dissipation_error, dns_history, read_history
from parales.case import Case
from parales.parallel.launcher import find_launcher

HERE = Path(__file__).parent
#: Our case, the peer's mesh, and the goal for the ratio of their times.
PAIRS = [
    ("taylor-green", 32, 1 / 2),
    (HERE / "taylor-green-5pct.toml", 44, 1 / 4),
    (HERE / "taylor-green-2pct.toml", 48, 1 / 2),
]
OPTIONS = {
    "xcompact3d": "its sources, with a build inside",
    "reference": "a DNS history, in place of our own",
    "plot": "where to draw error against time",
}


class Result(NamedTuple):
    seconds: float
    error: float


class Bench:
    def __init__(self, ranks: int, reference: Path | None) -> None:
        self._ranks = ranks
        self._reference = (read_history(reference) if reference else dns_history()).dissipation

    def _timed(self, command: list[str], folder: Path, variables: dict[str, str]) -> float:
        began = perf_counter()
        subprocess.run(command, cwd=folder, env=variables, stdout=subprocess.DEVNULL, check=True)
        return perf_counter() - began

    def ours(self, case: str | Path, folder: Path, *settings: str) -> Result:
        command = [sys.executable, "-m", "parales", "run", str(case), "--out", "run"]
        command += [f"--ranks={self._ranks}", *(f"--set={setting}" for setting in settings)]
        seconds = self._timed(command, folder, dict(os.environ))
        history = np.genfromtxt(folder / "run" / "history.csv", delimiter=",", names=True)
        return Result(
            seconds, dissipation_error(history["time"], history["dissipation"], self._reference)
        )

    def theirs(self, peer: Xcompact3d, elements: int, folder: Path) -> Result:
        launcher = find_launcher()
        command = [*launcher.command(self._ranks), *peer.arguments(elements, folder)]
        seconds = self._timed(command, folder, launcher.environment(self._ranks, os.environ))
        return Result(seconds, dissipation_error(*peer.dissipation(folder), self._reference))


def in_scratch(job: Callable[[Path], Result]) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        return job(Path(folder))


def run(
    quick: bool,
    xcompact3d: Path | None = None,
    reference: Path | None = None,
    plot: Path | None = None,
    ranks: int = 2,
) -> None:
    bench, peer = Bench(ranks, reference), Xcompact3d(xcompact3d) if xcompact3d else None
    against = reference.name if reference else "our DNS"
    print(f"Whole processes on {ranks} ranks; errors against {against}")
    print(
        f"{'case':18} seconds   error" + "   Xcompact3d seconds   error   ratio  goal" * bool(peer)
    )
    curves: dict[str, list[Result]] = {"ParaLES": [], "Xcompact3d": []}
    for case, elements, goal in PAIRS:
        ours, theirs = [], []
        for _ in range(1 if quick else 7):
            ours.append(in_scratch(partial(bench.ours, case)))
            if peer:
                theirs.append(in_scratch(partial(bench.theirs, peer, elements)))
        curves["ParaLES"].append(own := Result(*medians(ours)))
        row = f"{Path(case).stem:18} {own.seconds:7.2f} {own.error:7.4f}"
        if peer:
            curves["Xcompact3d"].append(other := Result(*medians(theirs)))
            row += f" {elements:11}³ {other.seconds:7.2f} {other.error:7.4f}"
            row += f" {own.seconds / other.seconds:7.3f} {goal:5.2f}"
        print(row, flush=True)
    if plot:
        draw(curves, ranks, plot)


def draw(curves: dict[str, list[Result]], ranks: int, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    figure = Figure(figsize=(5.6, 4.0), layout="constrained")
    axes = figure.subplots()
    meshes = {
        "ParaLES": [Case.load(case).elements[0] for case, *_ in PAIRS],
        "Xcompact3d": [elements for _, elements, _ in PAIRS],
    }
    for (name, results), colour, marker in zip(
        curves.items(), ("#0072B2", "#D55E00"), "os", strict=True
    ):
        points = [(result.seconds, 100 * result.error) for result in results]
        if points:
            axes.loglog(*zip(*points, strict=True), color=colour, marker=marker, label=name)
        for point, elements in zip(points, meshes[name], strict=False):
            axes.annotate(f"{elements}³", point, xytext=(7, 4), textcoords="offset points")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        axis.set_major_formatter(FormatStrFormatter("%g"))
    axes.set(xlabel=f"whole-process time on {ranks} ranks (s)", ylabel="dissipation error (%)")
    axes.set_title("Taylor–Green vortex, Re = 1600")
    axes.margins(0.12)
    axes.grid(color="0.9")
    axes.legend()
    figure.savefig(path, dpi=110)


def add_options(parser: argparse.ArgumentParser) -> None:
    for name, meaning in OPTIONS.items():
        parser.add_argument(f"--{name}", type=Path, help=meaning)


if __name__ == "__main__":
    parser = command_line(__doc__)
    add_options(parser)
    parser.add_argument("--ranks", type=int, default=2)
    run(**vars(parser.parse_args()))
