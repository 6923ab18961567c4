"""`parales submit`: a case as a SLURM job that requeues itself until it is done."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from parales.cli import FINISHED
from parales.cli.loading import load_case
from parales.cli.options import CaseName, Fresh, PetscOptions, RunFolderOption, Settings
from parales.errors import InputError
from parales.parallel.decomposition import process_grid
from parales.slurm.script import Job, run_script, save_script, submit_script

app = typer.Typer(add_completion=False)


@app.command()
def submit(
    case: CaseName,
    petsc_options: PetscOptions = None,
    settings: Settings = None,
    out: RunFolderOption = None,
    fresh: Fresh = False,
    nodes: Annotated[int, typer.Option(metavar="N", help="Nodes to ask for.")] = 1,
    tasks: Annotated[
        int | None, typer.Option(metavar="N", help="Ranks in all; one a node by default.")
    ] = None,
    time: Annotated[
        str, typer.Option(metavar="H:MM:SS", help="The limit of each allocation.")
    ] = "1:00:00",
    partition: Annotated[str | None, typer.Option(metavar="NAME", help="The queue.")] = None,
    account: Annotated[str | None, typer.Option(metavar="NAME", help="Whom to charge.")] = None,
    modules: Annotated[
        list[str] | None,
        typer.Option("--module", metavar="NAME", help="A module to load. May be repeated."),
    ] = None,
    launcher: Annotated[str, typer.Option(metavar="NAME", help="mpirun or srun.")] = "mpirun",
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="The job's; by default the case's.")
    ] = None,
    sbatch: Annotated[
        list[str] | None,
        typer.Option(metavar="OPTION", help="Any other, as in --sbatch=--mem=0. May be repeated."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the script, and submit nothing.")
    ] = False,
) -> int:
    """Write a SLURM script for a case, and submit it. The job requeues itself until it is done."""
    loaded = load_case(case, settings)  # a mistake should show now, not after hours in the queue
    loaded.require_callables()
    if petsc_options and (loaded.backend != "petsc" or not petsc_options[0].startswith("-")):
        raise InputError(
            f"Unexpected argument {petsc_options[0]!r}. Give one case, each KEY=VALUE its own "
            "--set, and options after -- only to a case on the PETSc route."
        )
    job = Job(
        name=name or loaded.name,
        nodes=nodes,
        tasks=nodes if tasks is None else tasks,
        time=time,
        partition=partition,
        account=account,
        modules=modules or (),
        launcher=_in_this_environment(launcher),
        options=sbatch or (),
        program=(sys.executable, "-P", "-m", "parales"),
        directory=Path.cwd(),
    )
    process_grid(loaded.elements, job.tasks)
    out = out or Path("runs", loaded.name)
    options = [f"--set={setting}" for setting in settings or ()]
    options += ["--fresh"] if fresh else []
    options += ["--", *petsc_options] if petsc_options else []
    script = run_script(job, case, out, options)
    if dry_run:
        print(script, end="")
    else:
        path = save_script(script, out)
        number = submit_script(path)
        print(f"Submitted {path} as job {number}. Its log will be parales-{number}.out")
    return FINISHED


def _in_this_environment(launcher: str) -> str:
    """An MPI wheel's launcher is not on the PATH unless its environment is activated."""
    own = Path(sys.prefix, "bin", launcher)
    return str(own) if sys.prefix != sys.base_prefix and os.access(own, os.X_OK) else launcher
