"""The arguments that several commands take, and the way that Typer is called."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import parales
from parales.cli.repeats import warn_of_repeats
from parales.errors import InputError

CaseName = Annotated[
    str, typer.Argument(metavar="CASE", help="A case file, or the name of a built-in case.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key, as in mesh.elements=64. May be repeated."
    ),
]
PetscOptions = Annotated[
    list[str] | None,
    typer.Argument(metavar="[-- PETSC_OPTIONS]", help="Passed to PETSc, as in -- -log_view."),
]
RunFolderOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The run folder; runs/NAME by default.")
]
Fresh = Annotated[
    bool, typer.Option("--fresh", help="Start again, and move the old results aside.")
]
Ranks = Annotated[
    int | None,
    typer.Option(
        "--ranks", metavar="N", min=1, max=1 << 20, help="Start N MPI ranks.", show_default=False
    ),
]


def invoke(app: typer.Typer, name: str, arguments: list[str]) -> int:
    """Run a command, and raise its usage errors as ours, so that they too are printed once."""
    command = typer.main.get_command(app)
    warn_of_repeats(arguments, _single_options(command, arguments), in_log=name == "parales run")
    try:
        status = command.main(arguments, prog_name=name, standalone_mode=False)
    except typer.Abort:
        raise KeyboardInterrupt from None
    except Exception as error:
        # Typer's own exceptions have moved between its versions, so know them by their shape.
        if not hasattr(error, "format_message"):
            raise
        message = error.format_message().strip() or "A command is missing."
        stop = "" if message[-1] in ".?)" else "."
        raise InputError(f"{message}{stop} See `{name} --help`.") from None
    return status if isinstance(status, int) else 0


def _single_options(command: Any, arguments: list[str]) -> list[str]:
    """The options that take one value, of the command or of the subcommand that is named."""
    if arguments:
        command = getattr(command, "commands", {}).get(arguments[0], command)
    options = [param for param in command.params if param.param_type_name == "option"]
    return [
        name for param in options if not (param.multiple or param.is_flag) for name in param.opts
    ]


def overview(commands: Mapping[str, str]) -> typer.Typer:
    """`parales` itself, which lists the commands without importing them."""
    app = typer.Typer(add_completion=False)

    def show_version(asked: bool) -> None:
        if asked:
            print(f"parales {parales.__version__}")
            raise typer.Exit

    @app.callback()
    def main(
        version: Annotated[
            bool, typer.Option("--version", callback=show_version, help="Print the version.")
        ] = False,
    ) -> None:
        """Incompressible turbulence by implicit LES. Start with: parales run taylor-green"""

    def misplaced() -> None:
        raise InputError("The command must come first, as in `parales run taylor-green`.")

    for name, summary in commands.items():
        app.command(name, help=summary)(misplaced)
    return app
