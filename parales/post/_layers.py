"""The boundary layer along a wall: separation, thicknesses, and profiles at stations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parales.analysis.averages import Averages
from parales.analysis.layers import WallLayer
from parales.analysis.outline import axis_names
from parales.arrays import Array
from parales.case import Case
from parales.post import _typesetting as typeset
from parales.post._output import ResultWriter, first, stacked
from parales.post._panels import Panel, draw_panels
from parales.post._typesetting import coordinate_label, mean_symbol, stress_names
from parales.units import plus_minus

_STATIONS = 5
_ROUND_OFF = 1e-6  # of the largest speed, squared
LAYER_COLUMNS = {
    "friction_coefficient": r"friction coefficient $c_f$",
    "thickness_99": r"thickness $\delta_{99}$",
    "displacement_thickness": r"displacement thickness $\delta^*$",
    "momentum_thickness": r"momentum thickness $\theta$",
    "shape_factor": r"shape factor $H = \delta^*/\theta$",
    "edge_velocity": "edge velocity $U_e$",
}


def save_layers(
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
            where = plus_minus(zero.position, zero.error)
            output.say(
                f"{name}: {zero.kind} at {axis_names(case)['xyz'.index(layer.axis)]} = {where}"
            )
        low, high = case.box["xyz".index(layer.axis)]
        even = np.linspace(low, high, 2 * _STATIONS + 1)[1::2]
        places = even if station is None else np.atleast_1d(station)
        found["stations"] = {float(place): layer.station(place) for place in places}
    label = coordinate_label(case, first(layers).axis)
    if not first(layers).primary:  # or else no layer grows along the wall
        parallel = {n: each.along for n, each in layers.items() if each.axis == first(layers).axis}
        panels = [
            Panel(
                label,
                caption,
                {typeset.place(n): (x, values[n][key], 0 * x) for n, x in parallel.items()},
            )
            for key, caption in LAYER_COLUMNS.items()
        ]
        output.save_figure(draw_panels(panels, title, columns=3), "_layer")
    name = next(iter(layers))
    panels = _station_panels(averages, values[name]["stations"], label, layers[name].primary)
    caption = f"{title}, from {typeset.place(name)}"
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
