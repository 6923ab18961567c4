"""Along each wall: shear stress, pressure and fluxes, separation, and the boundary layer."""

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
from parales.post import _style as style
from parales.post._arguments import Names, command, for_each_run, listed
from parales.post._figure import FigureOptions
from parales.post._maps import draw_maps
from parales.post._output import Result, ResultWriter, first, stacked
from parales.post._panels import (
    Panel,
    draw_panels,
    letter,
    mean_symbol,
    plus_minus,
    span,
    stress_names,
)
from parales.space.geometry import BOX_NAMES
from parales.storage.agreement import on_root
from parales.storage.folder import RunFolder

_STATIONS = 5
_ROUND_OFF = 1e-6  # of the largest shear stress
_LAYER = {
    "friction_coefficient": r"friction coefficient $c_f$",
    "thickness_99": r"thickness $\delta_{99}$",
    "displacement_thickness": r"displacement thickness $\delta^*$",
    "momentum_thickness": r"momentum thickness $\theta$",
    "shape_factor": r"shape factor $H = \delta^*/\theta$",
    "edge_velocity": "edge velocity $U_e$",
}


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
        title = (
            f"The flow{style.instant(snapshot.case, snapshot.time)}"
            if style.instant(snapshot.case, snapshot.time)
            else "The steady flow"
        )

    def write() -> None:
        chosen = bool(fold) if instant else fold
        averages, _ = folded(instant or read_averages(run.path), case, chosen)
        if not averages.group("wall"):
            raise InputError(
                f"The statistics of {run.path} have nothing on its walls yet. "
                "Extend the run, or take a snapshot with --time."
            )
        _save(output, averages, case, ends, title or span(averages), station)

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
                    (along, caption), Panel(_coordinate(case, along), caption)
                )
                panel.curves[style._place(name)] = (table[along], *curve)
        else:
            figure = draw_maps(
                table[along[0]], table[along[1]], along, {k: v[0] for k, v in shown.items()}
            )
            figure.suptitle(f"{title}, on {style._place(name)}")
            output.save_figure(figure, f"_{name}" if len(tables) > 1 else "")
    if panels:
        output.save_figure(draw_panels(list(panels.values()), title))
    values: dict[str, dict[str, Any]] = {name: dict(table) for name, table in tables.items()}
    if layers:
        for name, found in _save_layers(output, averages, case, layers, title, station).items():
            tables[name] |= {
                key: found[key] for key in ("shear", "shear_error", *_LAYER) if key in found
            }
            values[name] |= found
    for name, table in tables.items():
        output.save_table(table, f"_{name}")
    output.result.values = values


def _axis_name(case: Case, axis: str) -> str:
    return axis if case.mesh.map is None else BOX_NAMES["xyz".index(axis)]


def _coordinate(case: Case, axis: str) -> str:
    return f"${axis}$" if case.mesh.map is None else rf"$\{_axis_name(case, axis)}$"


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


def _save_layers(
    output: ResultWriter,
    averages: Averages,
    case: Case,
    layers: Mapping[str, WallLayer],
    title: str,
    station: float | Sequence[float] | None,
) -> dict[str, dict[str, Any]]:
    values: dict[str, dict[str, Any]] = {}
    for name, layer in layers.items():
        values[name] = found = {"shear": layer.shear, "shear_error": layer.shear_error}
        found |= {"separation": [], "reattachment": []}
        found |= {} if layer.primary else layer.thicknesses()
        for zero in layer.shear_zeros():
            found[zero.kind].append(zero.position)
            output.say(
                f"{name}: {zero.kind} at {_axis_name(case, layer.axis)} = {plus_minus(zero.position, zero.error)}"
            )
        low, high = case.box["xyz".index(layer.axis)]
        even = np.linspace(low, high, 2 * _STATIONS + 1)[1::2]
        places = even if station is None else np.atleast_1d(station)
        found["stations"] = {float(place): layer.station(place) for place in places}
    label = _coordinate(case, first(layers).axis)
    if not first(layers).primary:  # or else no layer grows along the wall
        parallel = {n: each.along for n, each in layers.items() if each.axis == first(layers).axis}
        panels = [
            Panel(
                label,
                caption,
                {style._place(n): (x, values[n][key], 0 * x) for n, x in parallel.items()},
            )
            for key, caption in _LAYER.items()
        ]
        output.save_figure(draw_panels(panels, title, columns=3), "_layer")
    name = next(iter(layers))
    panels = _station_panels(averages, values[name]["stations"], label, layers[name].primary)
    caption = f"{title}, from {style._place(name)}"
    output.save_figure(draw_panels(panels, caption, columns=3), "_stations")
    by_wall = {name: stacked("station", found["stations"]) for name, found in values.items()}
    output.save_table(stacked("wall", by_wall), "_stations")
    return values


def _station_panels(
    averages: Averages,
    stations: Mapping[float, Mapping[str, Array]],
    label: str,
    primary: str | None,
) -> list[Panel]:
    captions = {f"mean_{primary}": f"mean {mean_symbol(primary)}"} if primary else {}
    captions["speed"] = "mean velocity along the wall"
    captions |= {f"mean_{name}": f"mean {mean_symbol(name)}" for name in averages.scalars}
    least = _ROUND_OFF * max(np.nanmax(np.abs(each["speed"])) for each in stations.values()) ** 2
    for name, symbol in stress_names(averages).items():
        if np.nanmax(np.abs(averages.datasets[f"covariance/{name}"])) > least:
            captions[f"covariance_{name}"] = symbol
    panels = [
        Panel("distance from the wall", caption, upright=True) for caption in captions.values()
    ]
    for place, profile in stations.items():
        for panel, key in zip(panels, captions, strict=True):
            error = profile.get(f"{key}_error", 0 * profile[key])
            panel.curves[f"{label} = {place:.4g}"] = profile["distance"], profile[key], error
    return panels
