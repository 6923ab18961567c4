"""Isosurfaces of the Q-criterion: surface files, pictures and an animation."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from PIL import Image

from parales.analysis import Run
from parales.analysis.outline import edges
from parales.analysis.references import PathName
from parales.arrays import Array
from parales.errors import InputError
from parales.post._arguments import command, for_each_run
from parales.post._output import Result, ResultWriter
from parales.post._render import RenderError, compose, render
from parales.post._surfaces import SavedSurface, save_surface

_MILLISECONDS_PER_FRAME = 250


@for_each_run
@command
def qcriterion(
    run: Run,
    *,
    time: float | None = None,
    level: float | None = None,
    refine: int = 2,
    animate: bool = False,
    max_vorticity: float | None = None,
    out: PathName | None = None,
) -> Result:
    """Draw the surface Q = `level`, coloured by |ω| from 0 to `max_vorticity`, and save it as VTK.

    Q is sampled on `refine` cells per element and axis. `animate` adds a GIF and a ParaView series
    over all snapshots. A machine that cannot render still writes the surfaces, and says so.
    `values` holds `rendered`, and the `time`, `area`, `pieces` and `triangles` of each surface.
    """
    if max_vorticity is not None and not 0 < max_vorticity < np.inf:
        raise InputError(f"The top of the colour scale must be positive, not {max_vorticity}.")
    output = ResultWriter.of(run, out, "qcriterion")
    level = 0.3 if level is None else level
    chosen = run.snapshot(time)
    frames = [still := save_surface(output, chosen, level, refine, output.path(".vtp"))]
    output.result.files += dict.fromkeys([still.path, still.drawn])
    if animate:
        frames = [
            save_surface(output, snapshot, level, refine, output.path(f"_frames/{index:04}.vtp"))
            for index, snapshot in enumerate(run.snapshots())
        ]

    def write() -> None:
        measures = ("time", "area", "pieces", "triangles")
        table = {name: np.array([getattr(frame, name) for frame in frames]) for name in measures}
        output.result.values = {**table, "rendered": False}
        output.say(_describe(still, level))
        if any(frame.drawn != frame.path for frame in frames):
            output.say("The surface is large, so it is saved in parts and drawn more coarsely.")
        output.save_table(table)
        if animate:
            _save_series(output.add(".pvd"), frames)
        top = max_vorticity or max(frame.top_colour for frame in frames) or 1.0
        try:
            pictures = render([frame.drawn for frame in frames], edges(chosen._geometry), top)
        except RenderError as error:
            output.say(str(error))
            return
        output.result.values["rendered"] = True
        titles = [f"$Q$ = {level:g} at $t$ = {frame.time:g}" for frame in frames]
        index = int(np.abs(table["time"] - still.time).argmin())
        output.save_figure(compose([pictures[index]], [titles[index]], top))
        if animate:
            _save_animation(output.add(".gif"), pictures, titles, top)

    return output.finish(write)


def _describe(frame: SavedSurface, level: float) -> str:
    if frame.triangles == 0:
        return f"Q never crosses {level:g} at t = {frame.time:g}: choose another --level."
    return (
        f"Q = {level:g} at t = {frame.time:g}: area {frame.area:.4g}, "
        f"pieces {frame.pieces}, triangles {frame.triangles}"
    )


def _save_series(path: Path, frames: list[SavedSurface]) -> None:
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for frame in frames:
        for number, part in enumerate(frame.parts):
            entry = {"timestep": repr(frame.time), "part": str(number)}
            name = part.relative_to(path.parent).as_posix()
            ElementTree.SubElement(collection, "DataSet", entry, file=name)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _save_animation(path: Path, pictures: list[Array], titles: list[str], top: float) -> None:
    figure = compose(pictures[:1], titles[:1], top)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # or the picture would jitter with the title
    panel, frames = figure.axes[0], []
    for picture, title in zip(pictures, titles, strict=True):
        panel.images[0].set_data(picture)
        panel.set_title(title)
        figure.canvas.draw()
        pixels = np.array(figure.canvas.buffer_rgba())  # type: ignore[attr-defined]
        frames.append(Image.fromarray(pixels).convert("RGB").quantize())
    frames[0].save(
        path, save_all=True, append_images=frames[1:], duration=_MILLISECONDS_PER_FRAME, loop=0
    )
