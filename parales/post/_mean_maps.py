"""Statistics over two kept axes: the mean flow with its streamlines, stresses, and k's budget."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parales.analysis.averages import Averages
from parales.analysis.sections import MeanSection
from parales.arrays import Array
from parales.case import Case
from parales.post import _style as style
from parales.post._bodies import draw_bodies, extended
from parales.post._maps import draw_maps, is_turned
from parales.post._mean_profiles import shown_terms
from parales.post._typesetting import covariance_symbol, mean_symbol, stress_names
from parales.terms.buoyancy import buoyant_scalars

_STREAMLINES = 14
_ARROWS = 22  # along the longer side
_ROUND_OFF = 1e-6  # of the largest mean velocity, or of the largest stress


class MeanMaps:
    """`up` names the coordinate that points up the page."""

    def __init__(self, averages: Averages, case: Case, up: str | None) -> None:
        self._averages, self._data, self._case = averages, averages.datasets, case
        # A cut through a 3-D mean flow has no stream function.
        self._is_cut = np.ndim(self._data.get("points/z", [])) == 0
        self._section = section = MeanSection.of(averages)
        self._order = slice(None, None, -1 if is_turned(section.names, up, case) else 1)
        means = {name: self._data[f"mean/{name}"] for name in averages.components}
        self._speed = max(float(np.nanmax(np.abs(mean))) for mean in means.values())
        #: The speed within the plane.
        self.in_plane = np.hypot(*section.velocity)
        self.primary = section.primary
        self._moving = [
            n for n, m in means.items() if np.nanmax(np.abs(m)) > _ROUND_OFF * self._speed
        ]

    def mean_flow(self) -> Figure:
        """Buoyant scalars come first. The panel that leads has the mean streamlines."""
        averages, buoyant = self._averages, buoyant_scalars(self._case)
        velocity = [self.primary] if self.primary else self._moving
        names = dict.fromkeys([*buoyant, *velocity, *averages.scalars, "p"])
        maps = [(f"mean {mean_symbol(name)}", self._data[f"mean/{name}"]) for name in names]
        flows = np.nanmax(self.in_plane) > _ROUND_OFF * self._speed
        lines = flows and not self._is_cut
        if self.primary and lines:
            maps.insert(1, ("secondary flow: speed and streamlines", self.in_plane))
        elif lines:
            maps[0] = f"{maps[0][0]} and streamlines", maps[0][1]
        figure = self._draw(dict(maps))
        if lines:
            self._draw_streamlines(figure.axes[bool(self.primary)])
        if flows and (self.primary or self._is_cut):
            self._draw_arrows(figure.axes[0])
        return figure

    def stresses(self) -> Figure | None:
        """None if nothing fluctuates."""
        averages = self._averages
        found = {s: self._data[f"covariance/{n}"] for n, s in stress_names(averages).items()}
        energy = sum(self._data[f"covariance/{c}_{c}"] for c in averages.components) / 2
        least = _ROUND_OFF * max(float(np.nanmax(energy)), _ROUND_OFF * self._speed**2)
        maps = {"turbulent kinetic energy $k$": np.asarray(energy), **found}
        maps = {
            title: values for title, values in maps.items() if np.nanmax(np.abs(values)) > least
        }
        for name in averages.scalars if maps else ():
            for other in (name, *self._section.components):
                maps[covariance_symbol(other, name)] = self._data[f"covariance/{other}_{name}"]
        return self._draw(maps) if maps else None

    def energy_budget(self) -> Figure:
        """All panels share one scale of colours."""
        terms = shown_terms(self._averages, "k")
        maps = {term.replace("_", " "): self._data[f"budget/k/{term}"] for term in terms}
        reach = max(float(np.nanpercentile(np.abs(values), 99)) for values in maps.values())
        figure = self._draw(maps | {"their sum": self._data["residual/k"]})
        for axes in figure.axes:
            axes.collections[0].set(cmap=style.colormap_for(-reach, reach), clim=(-reach, reach))
        return figure

    def _draw(self, maps: Mapping[str, Array]) -> Figure:
        x, y = self._section.position[self._order]
        solid = np.isnan(self.in_plane)
        if solid.any():
            maps = {title: extended(values) for title, values in maps.items()}
        figure = draw_maps(x, y, self._section.names[self._order], maps)
        for axes in figure.axes if solid.any() else ():
            draw_bodies(axes, x, y, 0.5 - solid)
        return figure

    def _draw_streamlines(self, axes: Axes) -> None:
        """The lines part the plane into equal areas, so that slow eddies show too."""
        psi = self._section.stream_function()
        order = psi.argsort(axis=None)
        below = np.cumsum((self._section.areas() * np.isfinite(self.in_plane)).ravel()[order])
        shares = (np.arange(_STREAMLINES) + 0.5) / _STREAMLINES
        levels = np.unique(np.interp(shares * below[-1], below, psi.ravel()[order]))
        colour = "white" if self.primary else "black"  # slow flow is dark on a map of the speed
        x, y = self._section.position[self._order]
        axes.contour(x, y, psi, levels, colors=colour, linewidths=0.6, linestyles="solid")

    def _draw_arrows(self, axes: Axes) -> None:
        """At the points of the grid that lie nearest to an even lattice."""
        position, chosen = self._section.position, []
        lines = [self._data[f"points/{axis}"] for axis in self._averages.kept]
        for line in lines:
            count = max(2, round(_ARROWS * np.ptp(line) / max(map(np.ptp, lines))))
            targets = np.linspace(line[0], line[-1], 2 * count + 1)[1::2]
            chosen.append(np.unique(np.abs(line[:, None] - targets).argmin(axis=0)))
        at = (self._order, *np.ix_(*chosen))
        axes.quiver(
            *position[at], *self._section.velocity[at], angles="xy", pivot="middle", width=0.004
        )
