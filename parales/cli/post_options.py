"""The options that the `parales post` commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar)


def flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


Runs = Annotated[list[Path], typer.Argument(help="Run folders.", metavar="RUN...")]
Out = Annotated[Path | None, option("A folder, or a file name. Default: RUN/post.", "PATH")]
Time = Annotated[str | None, option("The time of a snapshot. Default: the last.", "T")]
Times = Annotated[
    list[str] | None, option("The times of snapshots, or `all`. Default: the last.", "T[,T...]")
]
EveryTime = Annotated[str | None, option("The time of a snapshot. Default: all.", "T")]
Labels = Annotated[list[str] | None, option("A run's name in the legend.", "TEXT")]
Fps = Annotated[str | None, option("Frames a second. Default: 4 to 25, by their number.", "N")]
Refine = Annotated[int, option("Grid cells per element and axis.", "N")]
Window = Annotated[str | None, option("The part to show.", "X0,X1,Y0,Y1")]
Level = Annotated[
    str | None, option("The value of Q on the surface. Default: 0.3 if it suits the flow.", "Q")
]
Quantities = Annotated[
    list[str] | None,
    option(
        "u, v, w, p, a scalar, speed, vorticity, vorticity_x, vorticity_y, vorticity_z, q, "
        "divergence, or a derivative such as du_dy. Repeat for several.",
        "NAME",
    ),
]
History = Annotated[
    Path | None, option("A table of t, dissipation or of t, energy, dissipation.", "FILE")
]
Columns = Annotated[
    str | None,
    option("The reference's columns, by name or number. Default: by its header.", "A,B,..."),
]


def _figure(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Figure")


# Each is the type and help of an option of parales.post._figure.
PICTURE = {
    "size": Annotated[str | None, _figure("Width and height in inches.", "W,H")],
    "title": Annotated[str | None, _figure("With $...$ for mathematics; '' for none.", "TEXT")],
    "dpi": Annotated[str | None, _figure("Dots per inch. Default: 130.", "N")],
    "limits": Annotated[
        list[str] | None,
        _figure("Of the colours, or the vertical axis. Once, or once for each panel.", "LOW,HIGH"),
    ],
}
CURVES = PICTURE | {
    "x_limits": Annotated[list[str] | None, _figure("Of the horizontal axis.", "LOW,HIGH")],
}
MAPS = PICTURE | {
    "colormap": Annotated[str | None, _figure("One of Matplotlib's, such as magma.", "NAME")],
    "up": Annotated[str | None, _figure("The coordinate that points up the page.", "AXIS")],
}
