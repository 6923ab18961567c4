"""Colour maps on a plane: at one time, at several, or as a film."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
from matplotlib.figure import Figure

from parales.analysis.catalogue import Times
from parales.analysis.references import PathName
from parales.analysis.sampling import BODY_DISTANCE
from parales.analysis.slices import RecordedSlices, Slice, SnapshotSlices
from parales.arrays import Array
from parales.case import Case
from parales.errors import InputError
from parales.post import _style as style
from parales.post import _typesetting as typeset
from parales.post._arguments import Names, command, for_each_run, listed
from parales.post._bodies import draw_bodies, extended
from parales.post._figure import MapOptions
from parales.post._film import FILM_SUFFIXES, Film
from parales.post._instants import Instant, by_run, legend_names, tables_by_run
from parales.post._maps import ColourRange, draw_map, is_turned, map_panels
from parales.post._output import FIGURE_SUFFIXES, Result, ResultWriter, Runs, first, open_runs
from parales.post._window import Window

_MOST_SLICES = 24
_FRAMES_THAT_SET_THE_COLOURS = 8


@for_each_run
@command
def slice(
    run: Runs,
    *,
    time: Times = None,
    normal: str | None = None,
    position: float | None = None,
    plane: str | None = None,
    quantity: Names = None,
    quantities: Names = None,
    window: Sequence[float] | None = None,
    refine: int = 2,
    animate: bool = False,
    fps: float | None = None,
    together: bool = False,
    label: Names = None,
    out: PathName | None = None,
    **figure: Unpack[MapOptions],
) -> Result:
    """Draw each `quantity` on the plane where the coordinate `normal` equals `position`.

    The default plane halves the last axis, and a 2-D run is drawn whole; `plane` names one that the
    run recorded instead. The default quantities are the speed, the vorticity, the pressure and any
    scalars. `window` holds the lowest and highest of each coordinate to show. Several times, and
    with `together` several runs, share one figure and its colours. `animate` makes a film of the
    times, by default all, and a picture of the last.

    `values` holds the CSV file's columns as 2-D arrays; for several, by run and then by time.
    """
    if plane is not None and (normal is not None or position is not None):
        raise InputError("A recorded --plane has its own place: leave out --normal and --position.")
    if (label is not None and not together) or (fps is not None and not animate):
        raise InputError("--label goes with --together, and --fps with --animate.")
    runs = open_runs(run, listed(label))
    if animate and len(runs) > 1:
        raise InputError("A film shows one run: leave out --together.")
    suffixes = FILM_SUFFIXES if animate else FIGURE_SUFFIXES
    output = ResultWriter.of(first(runs), out, "slice", suffixes, figure)
    film = Film(output, fps) if animate else None
    choice = "all" if animate and time is None else time, listed(quantity, quantities), refine
    series = {
        name: SnapshotSlices(own, *choice, normal, position)
        if plane is None
        else RecordedSlices(own, *choice, plane)
        for name, own in runs.items()
    }
    drawing = _Drawing(first(runs).case, window, figure.get("up"), figure.get("title"))
    if film:
        name, frames = next(iter(series.items()))
        last = _record(film, output, drawing, frames)
        slices = {Instant(name, last.time): last}
    elif sum(map(len, series.values())) > _MOST_SLICES:
        raise InputError(f"A figure holds {_MOST_SLICES} times at most. Try --animate.")
    else:
        slices = {Instant(name, own.time): own for name, each in series.items() for own in each}

    def write() -> None:
        output.save_figure(drawing.figure(slices))
        tables = {instant: own.columns for instant, own in slices.items()}
        output.save_tables(tables_by_run(tables))
        output.result.values = dict(first(tables)) if len(tables) == 1 else by_run(tables)

    return output.finish(write)


class _Drawing:
    """How slices are drawn. Each quantity has one range of colours, for all of them."""

    def __init__(
        self, case: Case, window: Sequence[float] | None, up: str | None, title: str | None
    ) -> None:
        self._case, self._limits, self._up, self._title = case, window, up, title
        self._colours: dict[str, ColourRange] = {}

    def fit_colours(self, slices: Sequence[Slice]) -> None:
        """For the quantities that all of them hold."""
        inside = [self._window(own).inside for own in slices]
        distances = (
            own.columns.get(BODY_DISTANCE, np.zeros(at.shape))[at]
            for own, at in zip(slices, inside, strict=True)
        )
        if all(np.all(distance < 0) for distance in distances):
            raise InputError("All that this slice shows is inside a body. Choose another place.")
        shown = {
            name: np.concatenate(
                [own.columns[name][at] for own, at in zip(slices, inside, strict=True)]
            )
            for name in slices[0].shown
            if all(name in own.columns for own in slices)
        }
        noise = style.round_off(shown.values())
        for name, values in shown.items():
            self._colours[name] = ColourRange.of(values, noise, scalar=name in self._case.scalars)

    def figure(self, slices: Mapping[Instant, Slice]) -> Figure:
        """With several slices and several quantities, a row for each slice."""
        leader = first(slices)
        if len({own.across for own in slices.values()}) > 1:
            raise InputError("These runs share no plane: draw them apart.")
        if not self._colours:
            self.fit_colours(list(slices.values()))
        names, several = list(self._colours), len(slices) > 1
        order = -1 if self._is_turned(leader) else 1
        columns = len(names) if several and len(names) > 1 else None
        window = Window.around([self._window(own) for own in slices.values()])
        figure, panels = map_panels(
            window.turned() if order < 0 else window,
            leader.across[::order],
            len(slices) * len(names),
            columns,
        )
        captions = zip(legend_names(list(slices)), slices.values(), strict=True)
        contents = [(caption, own, name) for caption, own in captions for name in names]
        for axes, (caption, own, name) in zip(panels, contents, strict=True):
            x, y = (own.columns[axis] for axis in own.across[::order])
            text = typeset.symbol(name) + (f", {caption}" if several else "")
            # Over a lone panel it would stand as a second title, so it goes on the colour bar.
            title, bar = ("", text) if len(panels) == 1 else (text, "")
            draw_map(axes, x, y, _filled(own, name), self._colours[name], title, bar)
            if BODY_DISTANCE in own.columns:
                draw_bodies(axes, x, y, own.columns[BODY_DISTANCE])
            if own.level is None:
                style.draw_outline(axes, self._case, order < 0)
        self._set_title(figure, leader, timed=len({own.time for own in slices.values()}) == 1)
        return figure

    def show(self, figure: Figure, frame: Slice) -> None:
        """Change the figure of one slice to that of another."""
        for axes, name in zip(figure.axes, self._colours, strict=True):
            axes.collections[0].set_array(_filled(frame, name))
        # A centred title would move with the number of digits in its time.
        self._set_title(figure, frame, timed=True, x=0.06, ha="left")

    def _set_title(self, figure: Figure, own: Slice, timed: bool, **place: Any) -> None:
        subject = "The flow"
        if own.level is not None:
            kind = "line" if "time" in own.across else "plane"
            name, position = own.level
            subject = f"The {kind} {typeset.symbol(name)} = {round(position, 12) + 0:.4g}"
        if timed and "time" not in own.across:
            subject += typeset.instant(self._case, own.time)
        if self._title is None and subject != "The flow":
            figure.suptitle(subject, **place)

    def _is_turned(self, own: Slice) -> bool:
        return is_turned(own.across, self._up, self._case)

    def _window(self, own: Slice) -> Window:
        x, y = (own.columns[axis] for axis in own.across)
        return Window.on(x, y, self._limits, to_scale=_is_to_scale(own))


def _filled(own: Slice, name: str) -> Array:
    return extended(own.columns[name]) if BODY_DISTANCE in own.columns else own.columns[name]


def _is_to_scale(own: Slice) -> bool:
    return set(own.across) <= set("xyz")


def _record(film: Film, output: ResultWriter, drawing: _Drawing, frames: Sequence[Slice]) -> Slice:
    """Make the film, holding one frame at a time, and return the last. Collective."""
    if len(frames) < 2:
        raise InputError(
            "A film needs two times or more. A case asks for them with output.snapshot_interval, "
            "or with output.planes in 3-D."
        )
    count = min(len(frames), _FRAMES_THAT_SET_THE_COLOURS)
    samples = {at: frames[at] for at in np.linspace(0, len(frames) - 1, count).round().astype(int)}
    drawing.fit_colours(list(samples.values()))
    figures: list[Figure] = []

    def add(frame: Slice) -> None:
        if not figures:
            figures.append(drawing.figure({Instant("", frame.time): frame}))
        drawing.show(figures[0], frame)
        film.add(figures[0])

    for index in range(len(frames)):
        frame = samples.pop(index, None) or frames[index]
        output.on_root(partial(add, frame))
    output.on_root(film.save)
    return frame
