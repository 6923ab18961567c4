"""The Taylor-Green vortex's Q surfaces, with and without stabilisation."""

import tempfile
from collections.abc import Mapping
from itertools import product

from parales.analysis import Run
from parales.analysis.outline import edges
from parales.post._output import ResultWriter
from parales.post._page import Finding, Item, PageTable, Picture
from parales.post._render import Look, RenderError, compose, render
from parales.post._surfaces import SavedSurface, save_surface
from parales.reproduce._claims import METHODS, claim

TIMES = (2, 6, 10)

_LEVEL = 0.3
_REFINE = 2
_TOP_VORTICITY = 15.0
_PIXELS = 700


def describe(by_delta: Mapping[int, Run]) -> list[Item]:
    frames: dict[tuple[int, int], SavedSurface] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for delta, time in product(METHODS, TIMES):
            output = ResultWriter.of(by_delta[delta], scratch, f"{delta}-{time}")
            snapshot = by_delta[delta].snapshot(time)
            path = output.path(".vtp")
            frames[delta, time] = save_surface(output, snapshot, _LEVEL, _REFINE, path)
        caption = f"The surface Q = {_LEVEL} at k = 1"
        try:
            paths = [frame.drawn for frame in frames.values()]
            pictures = render(paths, edges(snapshot._geometry), Look(_TOP_VORTICITY), _PIXELS)
        except RenderError as error:
            picture: Item = Finding(caption, "not drawn", None, str(error))
        else:
            titles = [f"{METHODS[delta]}, $t$ = {time}" for delta, time in frames]
            figure = compose(pictures, titles, Look(_TOP_VORTICITY), rows=len(METHODS))
            picture = Picture.of(f"{caption}, coloured by vorticity.", figure)
    rows = [
        [str(time), METHODS[delta], f"{frame.area:.1f}", str(frame.pieces)]
        for time, delta in product(TIMES, METHODS)
        for frame in [frames[delta, time]]
    ]
    return [*_claims(frames), PageTable(caption, ["t", "Run", "Area", "Pieces"], rows), picture]


def _claims(frames: Mapping[tuple[int, int], SavedSurface]) -> list[Finding]:
    laminar, *later = TIMES
    change = abs(frames[0, laminar].area / frames[1, laminar].area - 1)
    return [
        claim(
            f"At t = {laminar} the two Q surfaces look very similar.",
            [change < 0.05],
            f"Their areas differ by {change:.1%}; 5% is allowed.",
        ),
        claim(
            "Later, the unstabilised surface has far more small structures.",
            (frames[0, time].pieces > 2 * frames[1, time].pieces for time in later),
            "It has "
            + ", and ".join(
                f"{frames[0, t].pieces} pieces against {frames[1, t].pieces} at t = {t}"
                for t in later
            )
            + ". It must have twice as many.",
        ),
    ]
