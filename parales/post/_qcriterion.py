"""Isosurfaces of the Q-criterion: surface files, pictures and an animation."""

from pathlib import Path
from typing import Unpack
from xml.etree import ElementTree

import numpy as np

from parales.analysis import Run
from parales.analysis.outline import edges
from parales.analysis.q_level import USUAL_LEVEL, suitable_level
from parales.analysis.references import PathName
from parales.arrays import Array
from parales.errors import InputError
from parales.post._arguments import command, for_each_run
from parales.post._bodies import save_surface_of
from parales.post._figure import MapOptions, limit_pairs
from parales.post._film import FILM_SUFFIXES, Film
from parales.post._maps import upward_axis
from parales.post._output import FIGURE_SUFFIXES, Result, ResultWriter
from parales.post._render import Look, RenderError, compose, render
from parales.post._surfaces import SavedSurface, save_surface


@for_each_run
@command
def qcriterion(
    run: Run,
    *,
    time: float | None = None,
    level: float | None = None,
    refine: int = 2,
    animate: bool = False,
    fps: float | None = None,
    max_vorticity: float | None = None,
    out: PathName | None = None,
    **figure: Unpack[MapOptions],
) -> Result:
    """Draw the surface Q = `level`, coloured by |ω| from 0 to `max_vorticity`, and save it as VTK.

    The level is 0.3 by default, or one chosen from the flow if that does not suit it. Q is sampled
    on `refine` cells per element and axis. `animate` adds a film and a ParaView series over all
    snapshots. A machine that cannot render still writes the surfaces, and says so. `values` holds
    `level`, `rendered`, and the `time`, `area`, `pieces` and `triangles` of each surface.
    """
    if max_vorticity is not None and not 0 < max_vorticity < np.inf:
        raise InputError(f"The top of the colour scale must be positive, not {max_vorticity}.")
    suffixes = FILM_SUFFIXES if animate else FIGURE_SUFFIXES
    output = ResultWriter.of(run, out, "qcriterion", suffixes, figure)
    low, high = (limit_pairs(figure.get("limits")) or [(np.nan, np.nan)])[0]
    if max_vorticity is not None and not np.isnan(high):
        raise InputError("--limits and --max-vorticity both set the top of the colours. Give one.")
    if fps is not None and not animate:
        raise InputError("--fps goes with --animate.")
    film = Film(output, fps) if animate else None
    chosen = run.snapshot(time)
    if level is None:
        level = suitable_level(chosen._sampler)
        if level != USUAL_LEVEL:
            output.say(f"Q = {USUAL_LEVEL} does not suit this flow, so its own Q sets the level.")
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
        output.result.values = {**table, "level": level, "rendered": False}
        output.say(_describe(still, level))
        if any(frame.drawn != frame.path for frame in frames):
            output.say("The surface is large, so it is saved in parts and drawn more coarsely.")
        output.save_table(table)
        if animate:
            _save_series(output.add(".pvd"), frames)
        top = max_vorticity or max(frame.top_colour for frame in frames) or 1.0
        top = top if np.isnan(high) else high
        up = figure.get("up") or upward_axis(chosen.case) or "z"
        look = Look(top, 0 if np.isnan(low) else low, figure.get("colormap") or "viridis", up)
        if look.bottom >= top:
            raise InputError(f"--limits starts at {low:g}, but the colours end at {top:g}.")
        if solid := chosen._sampler.solid:
            look = look._replace(bodies=output.add("_bodies.vtp"))
            save_surface_of(solid, output.path("_bodies.vtp"))
        try:
            pictures = render([frame.drawn for frame in frames], edges(chosen._geometry), look)
        except RenderError as error:
            output.say(str(error))
            return
        output.result.values["rendered"] = True
        titles = [f"$Q$ = {level:g} at $t$ = {frame.time:g}" for frame in frames]
        index = int(np.abs(table["time"] - still.time).argmin())
        output.save_figure(compose([pictures[index]], [titles[index]], look))
        if film:
            _record(film, pictures, titles if figure.get("title") is None else None, look)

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


def _record(film: Film, pictures: list[Array], titles: list[str] | None, look: Look) -> None:
    figure = compose(pictures[:1], ["$Q$"], look)
    for index, picture in enumerate(pictures):
        figure.axes[0].images[0].set_data(picture)
        if titles:
            figure.axes[0].set_title(titles[index])
        film.add(figure)
    film.save()
