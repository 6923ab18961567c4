"""One-dimensional spectra and two-point correlations, from a run's statistics."""

import numpy as np

from parales.analysis.averages import Averages
from parales.arrays import Array
from parales.post import _style as style
from parales.post import _typesetting as typeset
from parales.post._output import ResultWriter, stacked


def save_two_point(output: ResultWriter, averages: Averages, position: float | None) -> None:
    """A row of spectra and a row of correlations, with a column for each periodic axis."""
    data, axes_names = averages.datasets, list(averages.group("wavenumber"))
    if not axes_names:
        return
    lines = [data[f"points/{axis}"] for axis in averages.kept]
    place = [len(line) // 2 for line in lines]
    if lines and position is not None:
        place[0] = int(np.abs(lines[0] - position).argmin())
    figure, panels = style.new_figure(2, len(axes_names), (5.2, 3.5))
    velocity = averages.components
    rows = {"spectrum": ("wavenumber", "k"), "correlation": ("separation", "r")}
    for row, (group, (abscissa, letter)) in enumerate(rows.items()):
        tables: dict[str, dict[str, Array]] = {}
        for axes, axis in zip(panels[row * len(axes_names) :], axes_names, strict=False):
            tables[axis] = table = {letter: data[f"{abscissa}/{axis}"]}
            shown = slice(1 if group == "spectrum" else 0, None)
            found = averages.group(f"{group}/{axis}")
            # The velocity comes first, so that it has the colours of the other figures.
            for index, name in enumerate(sorted(found, key=lambda name: name not in velocity)):
                table[name] = found[name][tuple(place)]
                table[f"{name}_error"] = data[f"error/{group}/{axis}/{name}"][tuple(place)]
                x, y, error = (table[column][shown] for column in (letter, name, f"{name}_error"))
                style.draw_band(axes, x, y, error, typeset.symbol(name), index)
            axes.set(xlabel=f"{abscissa} ${letter}_{axis}$", ylabel=group)
            heights = np.concatenate([line.get_ydata() for line in axes.lines])
            if group == "spectrum" and heights.max() > 0:
                bottom = max(heights.min(), 1e-10 * heights.max()) / 2
                style.logarithmic(axes)
                axes.set_ylim(bottom, 2 * heights.max())
            style.legend(axes)
        output.save_table(stacked("axis", tables), f"_{group}")
    where = zip(averages.kept, lines, place, strict=True)
    at = ", ".join(f"${axis}$ = {line[index]:.4g}" for axis, line, index in where)
    figure.suptitle("1-D spectra and two-point correlations" + (f" at {at}" if at else ""))
    output.save_figure(figure, "_spectrum")
