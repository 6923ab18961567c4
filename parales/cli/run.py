"""`parales run`: its options and help. `running` does the work."""

from typing import Annotated

import typer

from parales.cli.options import CaseName, Fresh, PetscOptions, Ranks, RunFolderOption, Settings
from parales.cli.running import Request, run_case
from parales.errors import InputError

app = typer.Typer(add_completion=False)


@app.command()
def run(
    case: CaseName,
    petsc_options: PetscOptions = None,
    settings: Settings = None,
    out: RunFolderOption = None,
    ranks: Ranks = None,
    walltime: Annotated[
        str | None, typer.Option(metavar="H:MM:SS", help="Stop with a checkpoint after this long.")
    ] = None,
    fresh: Fresh = False,
) -> int:
    """Run a case, or carry on with it from its last checkpoint.

    Exit status: 0 finished, 75 stopped early with a checkpoint, 2 bad input, 1 any other failure.
    """
    if petsc_options and not petsc_options[0].startswith("-"):
        raise InputError(
            f"Unexpected argument {petsc_options[0]!r}. Give one case, and each KEY=VALUE its own "
            "--set."
        )
    return run_case(Request(case, settings or [], out, walltime, fresh, petsc_options or []))
