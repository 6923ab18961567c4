"""The work of `parales run`. It imports no Typer, which would add a tenth to a short run."""

import gc
import signal
from pathlib import Path
from typing import NamedTuple

from parales.cli import FINISHED, STOPPED
from parales.cli.lazy_numpy import import_numpy
from parales.cli.progress import ConsoleProgress
from parales.cli.ranks import requested, terminal_width
from parales.cli.repeats import warn_of_repeats


class Request(NamedTuple):
    case: str
    settings: list[str]
    out: Path | None
    walltime: str | None
    fresh: bool
    petsc_options: list[str]


def plain_request(arguments: list[str]) -> Request | None:
    """What a plainly written command line asks for. None leaves it to Typer, help and all."""
    options: dict[str, list[str]] = {"--set": [], "--out": [], "--walltime": [], "--ranks": []}
    cases, fresh = [], False
    words = iter(arguments)
    for word in words:
        name, equals, value = word.partition("=")
        if name in options:
            options[name].append(value if equals else next(words, ""))
        elif word == "--fresh":
            fresh = True
        elif word.startswith("-"):
            return None
        else:
            cases.append(word)
    if len(cases) != 1 or any("" in values for values in options.values()):
        return None
    if options["--ranks"] and not requested(["run", *arguments]):
        return None
    warn_of_repeats(arguments, options.keys() - {"--set"}, in_log=True)
    out = Path(options["--out"][-1]) if options["--out"] else None
    walltime = options["--walltime"][-1] if options["--walltime"] else None
    return Request(cases[0], options["--set"], out, walltime, fresh, [])


def run_case(request: Request) -> int:
    import_numpy()
    from parales.cli.loading import describe, load_case
    from parales.output.built_in import case_to_resume
    from parales.parallel.startup import world
    from parales.simulation import Simulation
    from parales.storage.folder import RunFolder

    gc.freeze()
    gc.enable()
    comm = world()
    case = load_case(request.case, request.settings)
    case.require_callables()
    if not request.fresh:  # now, so that the heading describes the case that will run
        case = case_to_resume(case, RunFolder(request.out or Path("runs", case.name)), comm)
    progress = ConsoleProgress(f"{case.name}: {describe(case, comm.size)}", terminal_width())
    # The run hears these itself. One that comes too late to stop it must not spoil its status.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    try:
        run = Simulation(
            case,
            request.out,
            fresh=request.fresh,
            walltime=request.walltime,
            petsc_options=request.petsc_options,
            progress=progress,
        ).run()
    finally:
        progress.close()
    summary = comm.broadcast(run.summary if comm.is_root else {})
    if comm.is_root:
        progress.conclude(summary, run.path)
    return STOPPED if summary["status"] == "stopped" else FINISHED
