"""Recorded profiles against time, and the thickness of a mixing layer or a boundary layer."""

from math import prod

import numpy as np

from parales.analysis.averages import Averages
from parales.analysis.layers import layer_thicknesses
from parales.analysis.streams import ProfileSeries
from parales.arrays import Array
from parales.post._mean_profiles import Abscissa
from parales.post._output import ResultWriter
from parales.post._panels import Panel, draw_panels
from parales.post._typesetting import mean_symbol

_TIMES_SHOWN = 6
_THICKNESSES = {
    "momentum_thickness": r"momentum thickness $\theta$",
    "vorticity_thickness": r"vorticity thickness $\delta_\omega$",
    "displacement_thickness": r"displacement thickness $\delta^*$",
}


def evolution_columns(profiles: ProfileSeries) -> dict[str, Array]:
    """Against time: any thicknesses, and k averaged over the kept axes of the box."""
    energy = _energy(profiles)
    weights = prod(np.ix_(*(profiles.coordinates[f"weights/{axis}"] for axis in profiles.kept)))
    axes, fluid = tuple(range(1, energy.ndim)), np.isfinite(energy)  # it is NaN in a body
    energy = np.nansum(energy * weights, axes) / np.sum(fluid * weights, axes)
    return {"time": profiles.times, **layer_thicknesses(profiles), "k": energy}


def thickness_panels(columns: dict[str, Array], label: str = "") -> list[Panel]:
    captions = _THICKNESSES | {"k": "mean turbulent kinetic energy $k$"}
    return [
        Panel("time $t$", caption, {label: (columns["time"], values, 0 * values)})
        for name, caption in captions.items()
        if (values := columns.get(name)) is not None
    ]


def save_evolution(output: ResultWriter, profiles: ProfileSeries, variant: str) -> dict[str, Array]:
    """The figure and the table. Returns the table's columns."""
    columns = evolution_columns(profiles)
    panels = thickness_panels(columns)
    if len(profiles.kept) == 1:
        panels += _profile_panels(profiles)
    figure = draw_panels(panels, "Averages against time", 2 if len(panels) in (2, 4) else 3)
    output.save_figure(figure, variant)
    output.save_table(columns, variant)
    if "momentum_thickness" in columns:
        first, last = columns["momentum_thickness"][[0, -1]]
        times = profiles.times[[0, -1]]
        output.say(
            f"Momentum thickness: {first:.4g} at t = {times[0]:g}, {last:.4g} at t = {times[1]:g}"
        )
    return columns


def _instant(profiles: ProfileSeries, frame: int) -> Averages:
    time, datasets = profiles.times[frame], {k: v[frame] for k, v in profiles.datasets.items()}
    return Averages(time, time, 1, profiles.kept, datasets | profiles.coordinates)


def _energy(profiles: ProfileSeries) -> Array:
    names = _instant(profiles, 0).components
    return np.asarray(sum(profiles.datasets[f"covariance/{c}_{c}"] for c in names) / 2)


def _profile_panels(profiles: ProfileSeries) -> list[Panel]:
    """At a few times: the main component of the mean velocity, each scalar, and k."""
    last, data = _instant(profiles, -1), profiles.datasets
    along = Abscissa.of(last, None, 0.0)
    main = max(last.components, key=lambda name: np.nanmax(np.abs(data[f"mean/{name}"])))
    series = {f"mean {mean_symbol(name)}": data[f"mean/{name}"] for name in (main, *last.scalars)}
    series["turbulent kinetic energy $k$"] = _energy(profiles)
    frames = np.unique(np.linspace(0, len(profiles) - 1, _TIMES_SHOWN).round().astype(int))
    labels = {f"$t$ = {profiles.times[frame]:.4g}": frame for frame in frames}
    return [
        Panel(
            along.label,
            caption,
            {k: (along.values, values[n], 0 * values[n]) for k, n in labels.items()},
        )
        for caption, values in series.items()
    ]
