"""The figures and tables that suit the time averages of one run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parales.analysis import Run
from parales.analysis.averages import Averages
from parales.analysis.folding import folded
from parales.analysis.references import Curve
from parales.analysis.sections import coordinates_of, cut
from parales.analysis.wall_units import WallUnits
from parales.arrays import Array
from parales.errors import InputError
from parales.post import _mean_profiles as profiles
from parales.post._mean_maps import MeanMaps
from parales.post._output import ResultWriter, first
from parales.post._panels import Panel, draw_panels
from parales.post._two_point import save_two_point
from parales.post._typesetting import span
from parales.post._wall_units import draw_wall_units
from parales.results.walls import nusselt
from parales.terms.buoyancy import buoyant_scalars
from parales.units import plus_minus

_BUFFER_LAYER = 15  # y⁺ of the most intense turbulence
_SYMBOLS = {"nusselt": "Nu", "reynolds_tau": "Re_τ", "friction_velocity": "u_τ"}


class MeanFigures:
    """On the root. See `folded` for `fold`."""

    def __init__(self, run: Run, output: ResultWriter, stored: Averages, fold: bool | None) -> None:
        self._run, self._case, self._output, self._stored = run, run.case, output, stored
        self._averages, self._reflections = folded(stored, run.case, fold)
        self._results = stored.results(run.case)
        #: What a title says after the span of the average.
        self._caption = ""
        self._values: dict[str, Any] = output.result.values
        self._buoyant = next(iter(buoyant_scalars(run.case)), None)

    def save(
        self, units: WallUnits | None, tables: Sequence[Mapping[str, Curve]], position: float | None
    ) -> None:
        output, averages = self._output, self._averages
        if units is not None:
            friction, error = units.friction_velocity, units.reynolds_tau_error
            self._results["reynolds_tau"] = units.reynolds_tau, error
            self._results["friction_velocity"] = friction, friction * error / units.reynolds_tau
        self._tell_results()
        if len(averages.kept) > 1:
            self._save_maps(position)
        elif averages.kept:
            self._save_profiles(units, tables)
        if self._convects and len(averages.kept) != 1:
            figure = draw_panels([self._nusselt_panel()], self._title)
            output.save_figure(figure, "_nusselt" if averages.kept else "")
        unscaled = profiles.table_of(averages)
        output.save_table(unscaled if units is None else units.columns)
        self._values |= unscaled if units is None else units.columns
        if units is not None:
            output.save_table(unscaled, "_unscaled")
        self._check_options(position)
        if units is not None and position is None:
            position = self._buffer_layer(units)
        save_two_point(output, averages, position)

    @property
    def _title(self) -> str:
        return span(self._stored.start, self._stored.end) + self._caption

    @property
    def _budget_title(self) -> str:
        return span(self._stored.budget_start, self._stored.end) + self._caption

    def _check_options(self, position: float | None) -> None:
        output, kept = self._output, self._averages.kept
        if len(kept) < 2 and output.options.get("up") not in (None, kept):
            output.ignore("up", "these statistics keep no such axis")
        if position is None:
            return
        if not (len(kept) == 3 or (kept and self._averages.group("wavenumber"))):
            return output.ignore("position", "these statistics have no spectra or maps to place")
        axis = "z" if len(kept) == 3 else kept[0]
        low, high = self._case.box["xyz".index(axis)]
        if not low <= position <= high:
            output.say(
                f"Warning: --position {position:g} is outside the box, where {axis} runs from "
                f"{low:g} to {high:g}, so the nearest point is shown. It is not in wall units."
            )

    @property
    def _convects(self) -> bool:
        return self._buoyant is not None and "nusselt" in self._results

    def _tell_results(self) -> None:
        results = {name: self._results[name] for name in _SYMBOLS if name in self._results}
        for name, (value, error) in results.items():
            self._values |= {name: value, f"{name}_error": error}
        if results:
            self._output.say(
                ", ".join(f"{_SYMBOLS[n]} = {plus_minus(*v)}" for n, v in results.items())
            )
        if self._reflections:
            self._output.say(f"Folded about {' and '.join(map(str, self._reflections))}.")
        if self._stored.batches < 2:
            self._output.say("There are no error bars yet: they need two batches.")
        if self._convects:
            self._caption = f"; $Nu$ = {plus_minus(*results['nusselt'])}"
        elif "reynolds_tau" in results:
            self._caption = rf"; $Re_\tau$ = {results['reynolds_tau'][0]:.4g}"

    def _buffer_layer(self, units: WallUnits) -> float:
        axis = "xyz".index(self._stored.kept)
        side = int(self._case.face(axis, 0).kind != "wall")
        height = _BUFFER_LAYER * self._case.viscosity / units.friction_velocity
        return self._case.box[axis][side] + (-height if side else height)

    def _nusselt_panel(self) -> Panel:
        history, (mean, error) = self._run.history, self._results["nusselt"]
        values = np.asarray(nusselt(self._case, history)["nusselt"])  # type: ignore[arg-type]
        ends, ones = np.array([self._stored.start, self._stored.end]), np.ones(2)
        curves = {"at the walls": (history["time"], values, 0 * values)}
        curves["time average"] = ends, mean * ones, error * ones
        return Panel("time $t$", "Nusselt number $Nu$", curves)

    def _save_profiles(
        self, units: WallUnits | None, tables: Sequence[Mapping[str, Curve]]
    ) -> None:
        output, title = self._output, self._title
        averages = self._averages if units is None else units.averages
        along = profiles.Abscissa.of(averages, units, self._case.viscosity)
        along = along._replace(upright=output.options.get("up") == averages.kept)
        budget_tables = [table for table in tables if any("budget/" in name for name in table)]
        if budget_tables and not averages.group("budget"):
            raise InputError(
                f"{first(budget_tables[0]).label} holds a budget, but {self._run.path} has none. "
                "Run it with statistics.budgets = true."
            )
        output.cite(*map(first, tables))
        if units is not None:
            output.save_figure(draw_wall_units(units, tables, title, self._case.degree))
            if scalars := profiles.moment_panels(averages, along)[2:]:
                output.save_figure(draw_panels(scalars, title), "_scalars")
        elif self._buoyant is not None and self._case.mesh.map is None:
            panels = profiles.convection_panels(averages, along, self._case, self._buoyant)
            leading = [self._nusselt_panel()] if self._convects else []
            output.save_figure(draw_panels([*leading, *panels], title, columns=3))
            output.save_figure(
                draw_panels(profiles.moment_panels(averages, along), title), "_moments"
            )
        else:
            panels = profiles.moment_panels(averages, along)
            output.save_figure(draw_panels(panels, title))
        if panels := profiles.shape_panels(averages, along):
            output.save_figure(draw_panels(panels, title), "_skewness")
        if averages.group("budget"):
            self._save_budgets(averages, along, budget_tables, units is not None)

    def _save_budgets(
        self,
        averages: Averages,
        along: profiles.Abscissa,
        tables: Sequence[Mapping[str, Curve]],
        in_wall_units: bool,
    ) -> None:
        output, names = self._output, profiles.budget_names(averages)
        if names.pop("k", None):
            figure = profiles.draw_energy_budget(averages, along, tables, self._budget_title)
            output.save_figure(figure, "_budget")
            self._tell_closure(averages)
        if names:
            output.save_figure(
                profiles.draw_budgets(averages, along, names, self._budget_title), "_budgets"
            )
        position = {"y_plus": along.values} if in_wall_units else coordinates_of(averages)
        self._save_budget_table(position | profiles.budget_columns(averages, along))

    def _save_budget_table(self, columns: dict[str, Array]) -> None:
        self._output.save_table(columns, "_budget")
        self._values["budget"] = columns

    def _tell_closure(self, averages: Averages) -> None:
        gains = {
            t: np.nanmax(averages.datasets[f"budget/k/{t}"]) for t in ("production", "sources")
        }
        term = max(gains, key=gains.__getitem__)
        if gains[term] > 0:
            residual, errors = (each / gains[term] for each in averages.with_error("residual/k"))
            worst = np.nanargmax(np.abs(residual))
            share = plus_minus(100 * abs(residual.flat[worst]), 100 * errors.flat[worst])
            self._output.say(
                f"The terms of k's budget sum to at most {share} % of the peak {term}."
            )

    def _save_maps(self, position: float | None) -> None:
        output, averages, where = self._output, self._averages, ""
        if len(averages.kept) == 3:
            averages = cut(averages, position)
            where = f"; $z$ = {averages.datasets['points/z']:.4g}"
        if min(len(averages.datasets[f"points/{axis}"]) for axis in averages.kept) < 2:
            return output.say("A map needs at least two elements along each of its axes.")
        maps = MeanMaps(averages, self._case, output.options.get("up"))
        if maps.primary:
            self._values["secondary_speed"] = speed = float(np.nanmax(maps.in_plane))
            share = speed / np.nanmax(np.abs(averages.datasets[f"mean/{maps.primary}"]))
            output.say(f"The secondary flow reaches {speed:.3g}, {share:.2%} of the peak velocity.")
        figures = {"": maps.mean_flow(), "_stresses": maps.stresses()}
        if "k" in profiles.budget_names(averages):
            figures["_budget"] = maps.energy_budget()
            self._tell_closure(averages)
        for variant, figure in figures.items():
            if figure is not None:
                title = self._budget_title if variant == "_budget" else self._title
                figure.suptitle(title + where)
                output.save_figure(figure, variant)
        if averages.group("budget"):
            whole = profiles.Abscissa("", averages.datasets["mean/p"])
            self._save_budget_table(
                coordinates_of(averages) | profiles.budget_columns(averages, whole)
            )
