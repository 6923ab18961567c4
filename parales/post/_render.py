"""Pictures of Q surfaces, rendered without a display in a child process."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image

from parales.arrays import Array
from parales.errors import ParalesError
from parales.post import _style as style
from parales.post import _typesetting as typeset

_PIXELS = 1200
_SECONDS_PER_FRAME = 600
# For each upward axis, the direction to the camera: the same view, with the box turned.
_VIEWS = {"z": (1.0, -1.5, 0.9), "y": (1.0, 0.9, 1.5), "x": (0.9, -1.5, -1.0)}


class Look(NamedTuple):
    """The range of |ω| that the colours span, their map, and the axis that points up."""

    top: float
    bottom: float = 0.0
    colormap: str = "viridis"
    up: str = "z"
    #: A file with the surface of any solid bodies.
    bodies: Path | None = None


class RenderError(ParalesError):
    """This machine cannot render."""


def render(
    surfaces: Sequence[Path | None], edges: Sequence[Array], look: Look, pixels: int = _PIXELS
) -> list[Array]:
    """A picture of each surface file within `edges`, all with one camera and one colour scale."""
    with tempfile.TemporaryDirectory() as scratch:
        pictures = [Path(scratch, f"{index}.png") for index in range(len(surfaces))]
        job = {
            "frames": [[s and str(s), str(p)] for s, p in zip(surfaces, pictures, strict=True)],
            "edges": [edge.tolist() for edge in edges],
            "bodies": look.bodies and str(look.bodies),
            "range": [look.bottom, look.top],
            "colours": look.colormap,
            "view": _VIEWS[look.up],
            "up": [float(axis == look.up) for axis in "xyz"],
            "pixels": [pixels, pixels],
        }
        _run_child(json.dumps(job), _SECONDS_PER_FRAME * len(surfaces))
        frames = [np.asarray(Image.open(picture).convert("RGB")) for picture in pictures]
    drawn = np.logical_or.reduce([(frame < 250).any(axis=2) for frame in frames])
    if not drawn.any() or drawn.all():
        raise _cannot_render("the picture is blank")
    rows, columns = (np.flatnonzero(drawn.any(axis=axis)) for axis in (1, 0))
    return [frame[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] for frame in frames]


def probe() -> str | None:
    """Why this machine cannot render, and the cure; None if it can."""
    try:
        render([None], [np.eye(3)], Look(1.0), pixels=64)
    except RenderError as error:
        return str(error)
    return None


def _run_child(job: str, seconds: float) -> None:
    # -P: this folder's module names must not hide the standard library's.
    command = [sys.executable, "-P", str(Path(__file__).with_name("_render_child.py"))]
    try:
        child = subprocess.run(
            command, input=job, capture_output=True, text=True, errors="replace", timeout=seconds
        )
    except subprocess.TimeoutExpired:
        raise _cannot_render(f"no picture after {seconds:g} s") from None
    if child.returncode != 0:
        last_words = child.stderr.strip().splitlines()[-1:] if child.returncode > 0 else []
        raise _cannot_render("".join(last_words) or f"VTK ended with status {child.returncode}")


def _cannot_render(reason: str) -> RenderError:
    return RenderError(
        f"This machine cannot render ({reason}). Install an off-screen OpenGL (on Debian or "
        "Ubuntu: libegl1 and libgl1-mesa-dri, or libosmesa6), or open the surface in ParaView."
    )


def compose(pictures: Sequence[Array], titles: Sequence[str], look: Look, rows: int = 1) -> Figure:
    """The pictures side by side, with their titles and one colour bar."""
    height, width, _ = pictures[0].shape
    inches = (6.0 if len(pictures) == 1 else 3.6) / max(height, width)
    margin = 1.2 * rows / len(pictures)
    panel = max(width * inches, 3.0) + margin, max(height * inches, 2.0) + 0.4
    figure, panels = style.new_figure(rows, len(pictures) // rows, panel, grid=False)
    for axes, picture, title in zip(panels, pictures, titles, strict=True):
        axes.imshow(picture, interpolation="antialiased")
        axes.set_title(title)
        axes.set_axis_off()
    scale = ScalarMappable(Normalize(look.bottom, look.top), look.colormap)
    label = typeset.symbol("vorticity")
    figure.colorbar(scale, ax=panels, label=label, shrink=0.7, extend="max", pad=0.02)
    return figure
