"""The runs behind the page. They are many and small, so each rank takes whole runs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from parales.analysis import Run
from parales.assembled.library import petsc
from parales.case import Case
from parales.errors import ParalesError, SolverError
from parales.output.summary import read_summary
from parales.parallel.communicator import Communicator
from parales.post._page import Finding
from parales.simulation import Simulation
from parales.storage.agreement import on_root
from parales.storage.folder import RunFolder


class StoppedError(ParalesError):
    """A signal or a time limit came before the last run had finished."""


@dataclass(frozen=True)
class Experiment:
    """A built-in case with some keys changed. Its `name`, and folder, tells it from all others."""

    name: str
    builtin: str = field(compare=False)
    overrides: Mapping[str, Any] = field(compare=False)
    #: Roughly in seconds, to share the work out evenly.
    cost: float = field(compare=False)

    @property
    def case(self) -> Case:
        return Case.load(self.builtin, self.overrides)


@dataclass(frozen=True)
class Outcomes:
    """The folder of the runs, and by name a word and the reason for each that gave no result."""

    folder: Path
    failures: Mapping[str, tuple[str, str]]

    def run(self, experiment: Experiment) -> Run | None:
        if experiment.name in self.failures:
            return None
        return Run(self.folder / experiment.name, Communicator())

    def explain(self, experiments: Iterable[Experiment]) -> list[Finding]:
        """A verdict for each reason why some of the experiments have no result."""
        by_reason: dict[tuple[str, str], list[str]] = {}
        for experiment in dict.fromkeys(experiments):
            if reason := self.failures.get(experiment.name):
                by_reason.setdefault(reason, []).append(experiment.name)
        return [
            Finding(names[0] if len(names) == 1 else f"{len(names)} runs", word, False, message)
            for (word, message), names in by_reason.items()
        ]


def carry_out(
    experiments: Sequence[Experiment], folder: Path, comm: Communicator, say: Callable[[str], None]
) -> Outcomes:
    """Run whatever has not finished yet. Collective."""
    finished = on_root(comm, folder, lambda: _finished(experiments, folder))
    if comm.size > 1 and any(experiment.case.backend == "petsc" for experiment in experiments):
        # PETSc starts on all ranks together, even for a run on one. Each run reports its absence.
        with suppress(ParalesError):
            petsc()
    failures, stopped = {}, False
    for experiment in _deal(experiments, finished, comm.size)[comm.rank]:
        if experiment.name not in finished:
            say(f"Running {experiment.name}")
        try:
            # A finished run returns at once, having checked that it is the same flow.
            run = Simulation(experiment.case, folder / experiment.name, comm=Communicator()).run()
        except ParalesError as error:
            word = "did not converge" if isinstance(error, SolverError) else "could not run"
            failures[experiment.name] = word, str(error)
            continue
        if stopped := run.status == "stopped":
            break
    if any(comm.allgather(stopped)):
        raise StoppedError(f"Stopped early. The same command carries on in {folder}")
    return Outcomes(folder, {k: v for own in comm.allgather(failures) for k, v in own.items()})


def _finished(experiments: Iterable[Experiment], folder: Path) -> set[str]:
    summaries = {e.name: read_summary(RunFolder(folder / e.name).summary) for e in experiments}
    return {name for name, summary in summaries.items() if summary.get("status") == "finished"}


def _deal(
    experiments: Sequence[Experiment], finished: set[str], ranks: int
) -> list[list[Experiment]]:
    """The dearest first, each to the rank that has least to do."""
    costs = {e: 0.0 if e.name in finished else e.cost for e in experiments}
    hands: list[list[Experiment]] = [[] for _ in range(ranks)]
    for experiment in sorted(costs, key=costs.__getitem__, reverse=True):
        min(hands, key=lambda hand: sum(map(costs.__getitem__, hand))).append(experiment)
    return hands
