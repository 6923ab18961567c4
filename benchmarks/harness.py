"""What the benchmarks share: their command line, jobs on new ranks, and paired timings."""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from statistics import median, quantiles
from time import perf_counter
from typing import Any

from parales.case import Case
from parales.parallel.communicator import Communicator
from parales.parallel.environment import use_one_thread
from parales.parallel.launcher import find_launcher
from parales.parallel.startup import world
from parales.routes import create_solver
from parales.space import space_of
from parales.timers import Timers

_JOB = "import sys; from benchmarks.harness import _work; _work(*sys.argv[1:])"


def command_line(doc: str, parts: Collection[str] = ()) -> argparse.ArgumentParser:
    """With `--quick`, and any `parts` to choose from. BLAS is kept to one thread from here on."""

    def part(name: str) -> str:
        if name not in parts:
            raise argparse.ArgumentTypeError(f"there is no {name}. Choose from {', '.join(parts)}.")
        return name

    from threadpoolctl import threadpool_limits

    use_one_thread()
    threadpool_limits(1)
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="smaller meshes, or fewer repeats")
    if parts:
        parser.add_argument("parts", nargs="*", type=part, metavar="PART", help=", ".join(parts))
    return parser


def say(text: object) -> None:
    if world().is_root:
        print(text, flush=True)


def started(
    source: str | dict,
    changes: dict | None,
    comm: Communicator | None = None,
    grid: tuple[int, ...] | None = None,
    **options: Any,
) -> Any:
    """The solver of a case, at its initial state and without a run folder."""
    case = Case.load(source, changes)
    solver = create_solver(case, space_of(case, comm or world(), grid), Timers(), **options)
    solver.start()
    return solver


def seconds(action: Callable[[], object]) -> float:
    """Until the last rank is done. Collective."""
    world().barrier()
    began = perf_counter()
    action()
    return world().max(perf_counter() - began)


def seconds_per_step(solver: Any, steps: int = 1) -> float:
    """With its diagnostics, as in a run."""
    solver.diagnostics()
    began = perf_counter()
    for _ in range(steps):
        solver.advance(solver.time + solver.stable_step())
        solver.diagnostics()
    return (perf_counter() - began) / steps


def ratio(above: Iterable[float], below: Iterable[float]) -> str:
    """The median over rounds, and the quartiles. Pairing cancels the machine's drift."""
    ratios = [a / b for a, b in zip(above, below, strict=True)]
    low, _, high = quantiles(ratios, method="inclusive") if len(ratios) > 1 else ratios * 3
    return f"{median(ratios):.2f} ({low:.2f} to {high:.2f})"


def on_ranks(ranks: int, job: Callable[..., Any], *arguments: Any) -> Any:
    """What `job` returns on the first of so many new processes. All passes through JSON."""
    module = sys.modules[job.__module__].__spec__.name
    command = [sys.executable, "-c", _JOB, module, job.__name__, json.dumps(arguments)]
    variables = dict(os.environ)
    if ranks > 1:
        launcher = find_launcher()
        command[:0], variables = launcher.command(ranks), launcher.environment(ranks, variables)
    return json.loads(subprocess.check_output(command, env=variables).splitlines()[-1])


def _work(module: str, name: str, arguments: str) -> None:
    from importlib import import_module

    say(json.dumps(getattr(import_module(module), name)(*json.loads(arguments))))


def medians(rounds: Iterable[Sequence[float]]) -> list[float]:
    """Of each column."""
    return [median(column) for column in zip(*rounds, strict=True)]
