"""Channel statistics in wall units, over published profiles."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from parales.analysis.references import Curve
from parales.analysis.wall_units import WallUnits
from parales.post import _style as style
from parales.post._panels import element_means, root_of


def draw_wall_units(
    units: WallUnits, tables: Sequence[Mapping[str, Curve]], title: str, degree: int
) -> Figure:
    figure, (mean, intensity, balance) = style.new_figure(1, 3, (4.5, 4.0))
    columns, y = units.columns, units.columns["y_plus"]

    normal_stresses = [f"{c}{c}_plus" for c in "uvw" if f"{c}{c}_plus" in columns]

    for table in tables:
        if velocity := table.get("u_plus"):
            style.draw_reference(mean, velocity.where(velocity.x > y[0] / 2))
        for index, curve in enumerate(table[name] for name in normal_stresses if name in table):
            rms = Curve(curve.label, curve.x, np.sqrt(np.abs(curve.y)))
            style.draw_reference(intensity, rms, labelled=index == 0)
        if shear := table.get("uv_plus"):
            style.draw_reference(balance, Curve(shear.label, shear.x, -shear.y))

    style.draw_band(mean, y, columns["u_plus"], columns["u_plus_error"], "$U^+$", 0)
    sublayer, log_layer = np.geomspace(min(y[0], 1), 12), np.geomspace(10, max(y[-1], 20))
    mean.plot(sublayer, sublayer, ":", label="$y^+$", color="0.45", linewidth=0.9)
    log_law, formula = np.log(log_layer) / 0.41 + 5.2, r"$\ln(y^+)/0.41 + 5.2$"
    mean.plot(log_layer, log_law, "--", label=formula, color="0.45", linewidth=0.9)
    mean.set(xscale="log", xlabel="$y^+$", ylabel="mean velocity $U^+$")

    for index, name in enumerate(normal_stresses):
        root, error = root_of(columns[name], columns[f"{name}_error"])
        style.draw_band(intensity, y, root, error, f"${name[0]}'^+$", index)
    intensity.set(xlabel="$y^+$", ylabel="r.m.s. velocity in wall units")

    turbulent, viscous = -columns["uv_plus"], columns["viscous_stress_plus"]
    errors = columns["uv_plus_error"], columns["viscous_stress_plus_error"]
    stresses = {
        "Reynolds": (y, turbulent, errors[0]),
        "viscous": (y, viscous, errors[1]),
        "their sum": (y, turbulent + viscous, np.hypot(*errors)),
    }
    for index, (label, stress) in enumerate(stresses.items()):
        style.draw_band(balance, *element_means(stress, degree), label, index)
    balance.set(xlabel="$y^+$", ylabel="shear stress in wall units")

    for axes in figure.axes:
        style.legend(axes)
    figure.suptitle(title)
    return figure
