"""`parales post`: one command for each function of `parales.post`.

A function here only declares a command's options and help. The options go to the function of the
same name as they were typed, so that Python and the command line read them alike.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from parales.cli.options import Ranks
from parales.cli.post_options import (
    CURVES,
    MAPS,
    Columns,
    EveryTime,
    Fps,
    History,
    Labels,
    Level,
    Out,
    Quantities,
    Refine,
    Runs,
    Time,
    Times,
    Window,
    flag,
    option,
)

app = typer.Typer(
    name="post",
    help="Figures and tables from run folders, finished or still running.",
    no_args_is_help=True,
    add_completion=False,
)

Command = Callable[..., None]
Fold = Annotated[
    bool | None,
    flag("--fold/--no-fold", "Average with mirror images. Default: in a channel or a duct."),
]


def _command(figure_options: Mapping[str, Any]) -> Callable[[Command], Command]:
    """Make a command of a declaration, with --out, --ranks and these options of its figure."""

    def register(declaration: Command) -> Command:
        @wraps(declaration)
        def call(runs: list[Path], **options: Any) -> None:
            from parales import post
            from parales.parallel.startup import world

            given = {k: v for k, v in options.items() if k != "ranks" and v not in (None, [])}
            result = getattr(post, declaration.__name__)(runs, **given)
            if world().is_root:
                print(result)

        own = inspect.signature(declaration).parameters
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in {"out": Out, "ranks": Ranks, **figure_options}.items()
            if name not in own
        ]
        call.__signature__ = inspect.Signature([*own.values(), *shared])  # type: ignore[attr-defined]
        call.__annotations__ = {p.name: p.annotation for p in [*own.values(), *shared]}
        return app.command()(call)

    return register


@_command(CURVES)
def dissipation(
    runs: Runs, reference: History = None, columns: Columns = None, label: Labels = None
) -> None:
    """Total, resolved and model dissipation and the energy, over a DNS."""


@_command(CURVES)
def spectrum(
    runs: Runs,
    time: Times = None,
    reference: Annotated[Path | None, option("A table of k, E(k).", "FILE")] = None,
    columns: Columns = None,
    label: Labels = None,
) -> None:
    """The shell-summed energy spectrum."""


@_command(MAPS)
def qcriterion(
    runs: Runs,
    time: Time = None,
    level: Level = None,
    refine: Refine = 2,
    animate: Annotated[bool, flag("--animate", "A film of all snapshots.")] = False,
    fps: Fps = None,
    max_vorticity: Annotated[str | None, option("The top of the colour scale.", "X")] = None,
) -> None:
    """A surface of constant Q, coloured by vorticity: a picture and a VTK file."""


@_command(CURVES)
def filter(
    runs: Runs,
    width: Annotated[
        str | None, option("Such as pi/32. Default: the second run's element size.", "X")
    ] = None,
    time: EveryTime = None,
    reference: Annotated[Path | None, option("A table of t, dissipation.", "FILE")] = None,
    columns: Columns = None,
    label: Labels = None,
) -> None:
    """The first run's resolved dissipation after a box filter, beside that of coarser runs."""


@_command({name: MAPS[name] for name in ("size", "title", "dpi", "up")})
def streamlines(
    runs: Runs,
    time: Time = None,
    levels: Annotated[str | None, option("Values of the stream function.", "A,B,...")] = None,
    window: Window = None,
) -> None:
    """Contours of a 2-D flow's stream function, and its vortex centres."""


@_command(CURVES | {"up": MAPS["up"]})
def profiles(
    runs: Runs,
    time: Times = None,
    start: Annotated[str | None, option("One end of the line.", "X,Y[,Z]")] = None,
    end: Annotated[str | None, option("The other end.", "X,Y[,Z]")] = None,
    along: Annotated[str | None, option("Or the centre line along this axis.", "AXIS")] = None,
    quantity: Quantities = None,
    points: Annotated[int, option("Points on each line.", "N")] = 201,
    reference: Annotated[Path | None, option("A table of position, value.", "FILE")] = None,
    columns: Columns = None,
    label: Labels = None,
) -> None:
    """The flow along a line; by default along every centre line."""


@_command(MAPS)
def slice(
    runs: Runs,
    time: Times = None,
    normal: Annotated[str | None, option("x, y or z. Default: z.", "AXIS")] = None,
    position: Annotated[str | None, option("Along the normal. Default: midway.", "X")] = None,
    plane: Annotated[str | None, option("Or one of the case's output.planes.", "NAME")] = None,
    quantity: Quantities = None,
    window: Window = None,
    refine: Refine = 2,
    animate: Annotated[
        bool, flag("--animate", "A film of all times: GIF, or --out F.mp4.")
    ] = False,
    fps: Fps = None,
    together: Annotated[bool, flag("--together", "All runs on one figure.")] = False,
    label: Labels = None,
) -> None:
    """Colour maps on a plane, or of a whole 2-D flow; or a film of them."""


@_command(CURVES)
def history(
    runs: Runs,
    quantity: Annotated[
        list[str] | None,
        option("A column of history.csv or probes.csv, or nusselt. Repeat for several.", "NAME"),
    ] = None,
    probe: Annotated[list[int] | None, option("From 0. Repeat for several.", "N")] = None,
    since: Annotated[str | None, option("The first time to use.", "T")] = None,
    until: Annotated[str | None, option("The last time to use.", "T")] = None,
    reference: Annotated[Path | None, option("A table of t, value.", "FILE")] = None,
    columns: Columns = None,
    label: Labels = None,
) -> None:
    """Any column of the history or any probe against time, with its mean and its spectrum."""


@_command({})
def export(
    runs: Runs,
    time: Annotated[list[str] | None, option("Of snapshots. Default: all.", "T[,T...]")] = None,
    refine: Refine = 2,
    precision: Annotated[str, option("single or double.", "WORD")] = "single",
    format: Annotated[str | None, option("xdmf, the default, or netcdf.", "WORD")] = None,
    data: Annotated[
        str,
        option(
            "For NetCDF: snapshots, history, probes, profiles, statistics or planes/NAME.", "WHAT"
        ),
    ] = "snapshots",
    quantity: Quantities = None,
) -> None:
    """Velocity, pressure, vorticity and Q on a grid, for ParaView and VisIt or as NetCDF."""


@_command(CURVES | MAPS)
def statistics(
    runs: Runs,
    reference: Annotated[
        list[Path] | None, option("A table in wall units. Repeat for several.", "FILE")
    ] = None,
    columns: Annotated[
        list[str] | None,
        option("A reference's columns, as y+=2,U+=3, or `auto`. Once for each.", "A,B,..."),
    ] = None,
    position: Annotated[str | None, option("Where spectra are shown.", "X")] = None,
    fold: Fold = None,
    together: Annotated[bool, flag("--together", "All runs' profiles on one figure.")] = False,
    label: Labels = None,
) -> None:
    """Means, stresses, budgets, spectra, and profiles against time; over a wall, in wall units."""


@_command(CURVES | MAPS)
def walls(
    runs: Runs,
    time: Annotated[
        str | None, option("The time of a snapshot. Default: the statistics, or the last.", "T")
    ] = None,
    wall: Annotated[list[str] | None, option("Such as y_min. Default: all.", "FACE")] = None,
    average: Annotated[
        str | None, option("The axes to average a snapshot over, or `none`.", "AXES")
    ] = None,
    station: Annotated[
        list[str] | None, option("Where along the wall profiles are shown.", "X[,X...]")
    ] = None,
    fold: Fold = None,
) -> None:
    """Shear, pressure and heat flux along walls; separation; boundary-layer thicknesses."""


@_command({})
def report(
    runs: Runs,
    time: Time = None,
    level: Level = None,
    reference: History = None,
    columns: Columns = None,
    out: Annotated[Path | None, option("A folder or a file. Default: RUN.", "PATH")] = None,
) -> None:
    """One HTML page with the settings, health checks, figures and timers."""
