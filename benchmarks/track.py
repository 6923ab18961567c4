"""One run of ParaLES or of a peer as a whole process: its time from command to exit, and its error.

Both codes get the same launcher, with the same settings of MPI.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import numpy as np

from benchmarks.peer import CaNS, Xcompact3d
from parales import Case, Run
from parales.analysis.references import dissipation_error, dns_history, read_history
from parales.parallel.launcher import find_launcher
from validation.channel import compared
from validation.rows import Row

HERE = Path(__file__).parent
CHANNEL = HERE / "channel.toml"
PATHS = {
    "xcompact3d": "Xcompact3d built in double precision: the program, or a folder that holds it",
    "xcompact3d_single": "the same in single precision",
    "cans": "the same of CaNS, in single precision",
    "reference": "a DNS history of the vortex, in place of our own",
    "plot": "where to draw error against time",
}


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def add_paths(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    for name in names:
        parser.add_argument(flag(name), type=Path, metavar="PATH", help=PATHS[name])


class Result(NamedTuple):
    seconds: float
    error: float


@contextmanager
def _scratch() -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        yield Path(folder)


def _seconds(command: list[str], folder: Path, variables: Mapping[str, str]) -> float:
    began = perf_counter()
    subprocess.run(command, cwd=folder, env=variables, stdout=subprocess.DEVNULL, check=True)
    return perf_counter() - began


class Track:
    def __init__(self, ranks: int, reference: Path | None) -> None:
        """`reference` is a DNS history of the vortex, in place of our own."""
        self._ranks = ranks
        self._dns = (read_history(reference) if reference else dns_history()).dissipation
        against = reference.name if reference else "our DNS"
        self.title = f"Whole processes on {ranks} ranks; the vortex's errors are against {against}"

    def _ours(self, case: str | Path, folder: Path, settings: tuple[str, ...]) -> float:
        command = [sys.executable, "-m", "parales", "run", str(case), "--out", "run"]
        command += [f"--ranks={self._ranks}", *(f"--set={setting}" for setting in settings)]
        return _seconds(command, folder, os.environ)

    def _theirs(self, arguments: list[str], folder: Path) -> float:
        launcher = find_launcher()
        command = [*launcher.command(self._ranks), *arguments]
        return _seconds(command, folder, launcher.environment(self._ranks, os.environ))

    def vortex(self, case: str | Path, *settings: str) -> Result:
        with _scratch() as folder:
            seconds = self._ours(case, folder, settings)
            rows = np.genfromtxt(folder / "run" / "history.csv", delimiter=",", names=True)
            return Result(seconds, dissipation_error(rows["time"], rows["dissipation"], self._dns))

    def peers_vortex(self, peer: Xcompact3d, elements: int) -> Result:
        with _scratch() as folder:
            seconds = self._theirs(peer.arguments(elements, folder), folder)
            history = peer.dissipation(elements, folder)
            return Result(seconds, dissipation_error(*history, self._dns))

    def channel(self, *settings: str) -> tuple[float, list[Row]]:
        """Seconds, and the statistics beside those of the DNS."""
        with _scratch() as folder:
            return self._ours(CHANNEL, folder, settings), compared(Run(folder / "run"))

    def peers_channel(self, peer: CaNS, elements: int) -> tuple[float, float]:
        """Seconds and Re_τ, over the times of our own case."""
        case = Case.load(CHANNEL)
        start, end = case.statistics.start, case.time.end
        with _scratch() as folder:
            seconds = self._theirs(peer.arguments(elements, end, self._ranks, folder), folder)
            return seconds, peer.reynolds_tau(start, end, folder)

    def timers(self, case: str | Path) -> tuple[float, dict[str, float]]:
        """Seconds in all, and in each section of the run."""
        with _scratch() as folder:
            return self._ours(case, folder, ()), Run(folder / "run").summary["timers"]
