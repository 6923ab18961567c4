"""The shear stress, the pressure and each scalar's flux along the walls."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from parales.analysis import Run
from parales.analysis.averages import Averages, read_averages, snapshot_averages
from parales.analysis.folding import folded
from parales.analysis.layers import WallLayer
from parales.analysis.references import PathName
from parales.arrays import Array
from parales.case import Case
from parales.case.boundary import End, ends_of
from parales.errors import InputError
from parales.post import _typesetting as typeset
from parales.post._arguments import Names, command, for_each_run, listed
from parales.post._figure import FigureOptions
from parales.post._layers import LAYER_COLUMNS, save_layers
from parales.post._maps import draw_maps
from parales.post._output import Result, ResultWriter, first
from parales.post._panels import Panel, draw_panels
from parales.post._typesetting import coordinate_label, letter, span
from parales.storage.agreement import on_root
from parales.storage.folder import RunFolder
from parales.units import plus_minus

_ROUND_OFF = 1e-6  # of the largest shear stress


@for_each_run
@command
def walls(
    run: Run,
    *,
    time: float | None = None,
    wall: Names = None,
    average: Names = None,
    station: float | Sequence[float] | None = None,
    fold: bool | None = None,
    out: PathName | None = None,
    **options: Unpack[FigureOptions],
) -> Result:
    """Plot the shear stress, the pressure and each scalar's flux along every `wall`.

    They come from the run's statistics. If it has none, or `time` or `average` is given, they come
    from a snapshot, averaged over the axes in `average`. With two axes kept there are also the
    points of separation and reattachment, the thicknesses of each boundary layer, and profiles at
    each `station` along the wall. `fold` is as for `statistics`, but a snapshot is folded only
    if it is true.

    `values` has an entry for each wall, which holds the columns of its table, the lists
    `separation` and `reattachment`, and under `stations` the profiles by position.
    """
    output = ResultWriter.of(run, out, "walls", figure=options)
    case, ends = run.case, _chosen_walls(run.case, listed(wall))
    gathered = on_root(run._comm, run.path, RunFolder(run.path).statistics.exists)
    instant, title = None, ""
    if not gathered or time is not None or average is not None:
        snapshot = run.snapshot(time)
        instant = snapshot_averages(snapshot, _averaged_axes(case, ends, average))
        when = typeset.instant(snapshot.case, snapshot.time)
        title = f"The flow{when}" if when else "The steady flow"

    def write() -> None:
        chosen = bool(fold) if instant else fold
        averages, _ = folded(instant or read_averages(run.path), case, chosen)
        if not averages.group("wall"):
            raise InputError(
                f"The statistics of {run.path} have nothing on its walls yet. "
                "Extend the run, or take a snapshot with --time."
            )
        if options.get("up"):
            output.ignore("up", "a wall's figures have their own orientation")
        _save(output, averages, case, ends, title or span(averages.start, averages.end), station)

    return output.finish(write)


def _chosen_walls(case: Case, names: Sequence[str]) -> dict[str, End]:
    ends = {case.face(*end).name: end for end in ends_of(case, "wall")}
    if not ends:
        raise InputError("This case has no walls.")
    for name in set(names) - ends.keys():
        raise InputError(f"--wall {name} is no wall. Choose from {', '.join(ends)}.")
    return {name: ends[name] for name in names or ends}


def _averaged_axes(case: Case, ends: Mapping[str, End], average: Names) -> list[str]:
    """By default the periodic ones, but for the first if it alone would show the wall's length."""
    if average is not None:
        names = [
            axis for word in listed(average) if word != "none" for axis in word if axis not in ", "
        ]
        if not set(names) <= set(case.mesh.axes):
            raise InputError(f"--average takes any of {', '.join(case.mesh.axes)}, or none.")
        return sorted(set(names))
    periodic = [name for name, wraps in zip(case.mesh.axes, case.periodic, strict=True) if wraps]
    return periodic[1:] if len(periodic) == case.dimension - 1 else periodic


def _save(
    output: ResultWriter,
    averages: Averages,
    case: Case,
    ends: Mapping[str, End],
    title: str,
    station: float | Sequence[float] | None,
) -> None:
    tables = {name: _columns(averages, name) for name in ends}
    layers = {
        name: WallLayer(averages, case, end)
        for name, end in ends.items()
        if len(averages.kept) == 2 and name[0] in averages.kept and len(first(tables[name])) > 1
    }
    if station is not None and not layers:
        raise InputError(
            "--station needs two kept axes: the wall's normal, and one along it. "
            "Choose the others with statistics.axes or --average."
        )
    panels: dict[tuple[str, str], Panel] = {}
    for name, table in tables.items():
        along, shown = (
            averages.kept.replace(name[0], ""),
            _shown(averages, case, name, layers.get(name)),
        )
        if not along:
            numbers = (
                f"{n} = {plus_minus(*map(float, averages.with_error(f'wall/{name}/{n}')))}"
                for n in averages.group(f"wall/{name}")
            )
            output.say(f"{name}: {', '.join(numbers)}")
        elif len(along) == 1:
            for caption, curve in shown.items():
                panel = panels.setdefault(
                    (along, caption), Panel(coordinate_label(case, along), caption)
                )
                panel.curves[typeset.place(name)] = (table[along], *curve)
        else:
            figure = draw_maps(
                table[along[0]], table[along[1]], along, {k: v[0] for k, v in shown.items()}
            )
            figure.suptitle(f"{title}, on {typeset.place(name)}")
            output.save_figure(figure, f"_{name}" if len(tables) > 1 else "")
    if panels:
        output.save_figure(draw_panels(list(panels.values()), title))
    values: dict[str, dict[str, Any]] = {name: dict(table) for name, table in tables.items()}
    if layers:
        for name, found in save_layers(output, averages, case, layers, title, station).items():
            tables[name] |= {
                key: found[key] for key in ("shear", "shear_error", *LAYER_COLUMNS) if key in found
            }
            values[name] |= found
    for name, table in tables.items():
        output.save_table(table, f"_{name}")
    output.result.values = values


def _columns(averages: Averages, wall: str) -> dict[str, Array]:
    along = averages.kept.replace(wall[0], "")
    lines = [averages.datasets[f"points/{axis}"] for axis in along]
    columns = dict(zip(along, np.meshgrid(*lines, indexing="ij"), strict=True))
    for name, values in averages.group(f"wall/{wall}").items():
        columns[name] = values
        if (error := averages.datasets.get(f"error/wall/{wall}/{name}")) is not None:
            columns[f"{name}_error"] = error
    return columns


def _shown(
    averages: Averages, case: Case, wall: str, layer: WallLayer | None
) -> dict[str, tuple[Array, Array]]:
    """The distributions that are worth a panel, with their errors, by caption."""
    stored = {n: averages.with_error(f"wall/{wall}/{n}") for n in averages.group(f"wall/{wall}")}
    stresses = {n.removeprefix("shear_"): v for n, v in stored.items() if n.startswith("shear_")}
    least = _ROUND_OFF * max(np.nanmax(np.abs(values)) for values, _ in stresses.values())
    shown = {}
    if layer is not None and case.mesh.map is not None:
        stresses = {name: both for name, both in stresses.items() if name not in layer.directions}
        shown[r"wall shear stress $\tau_w$"] = layer.shear, layer.shear_error
    for name, both in stresses.items():
        if np.nanmax(np.abs(both[0])) >= least:
            shown[
                rf"wall shear stress $\tau_{name}$"
                if len(name) == 1
                else f"{name} wall shear stress"
            ] = both
    shown["wall pressure $p$"] = stored["p"]
    for name, scalar in case.scalars.items():
        if scalar.boundary[wall].kind == "value":
            shown[f"flux of ${letter(name)}$ into the fluid"] = stored[f"{name}_flux"]
        else:
            shown[f"${letter(name)}$ on the wall"] = stored[f"{name}_value"]
    return shown
