"""The statistics and the profiles that runs gathered, in the figures that suit their flow."""

from collections.abc import Sequence
from typing import Unpack

from parales.analysis import Run
from parales.analysis.averages import read_averages
from parales.analysis.references import Curve, PathName
from parales.analysis.streams import read_profiles
from parales.analysis.wall_references import read_wall_references
from parales.analysis.wall_units import WallUnits, wall_units
from parales.errors import InputError
from parales.post._arguments import Names, command, for_each_run, listed
from parales.post._comparison import compare_profiles, compare_wall_units, units_of
from parales.post._evolution import save_evolution
from parales.post._figure import FigureOptions
from parales.post._mean_figures import MeanFigures
from parales.post._output import Result, ResultWriter, Runs, first, open_runs
from parales.readers.columns import ColumnChoice
from parales.storage.folder import RunFolder


@command
def statistics(
    run: Runs,
    *,
    reference: PathName | Sequence[PathName] | None = None,
    columns: ColumnChoice | None = None,
    position: float | None = None,
    fold: bool | None = None,
    together: bool = False,
    label: Names = None,
    out: PathName | None = None,
    **options: Unpack[FigureOptions],
) -> Result:
    """Plot means, stresses, budgets, spectra and recorded profiles, with their standard errors.

    A flow along a wall is shown in wall units, over any `reference` tables. Spectra and
    correlations are those nearest to `position` on the axis that was not averaged over: by
    default y⁺ = 15, or the middle. With three kept axes, `position` is the z of the maps. A channel
    or a duct is averaged with its mirror images, unless `fold` is false; true folds any flow.
    Several runs each get their own figures, or with `together` share one of their profiles.

    `values` holds the columns of the CSV file; whichever the flow has of `friction_velocity`,
    `reynolds_tau` and `nusselt`, each with its NAME_error; the columns of any budgets under
    `budget`; and those of any profiles against time under `evolution`.
    """

    def tables_for(units: WallUnits | None) -> list[dict[str, Curve]]:
        if reference and units is None:
            raise InputError(
                "A reference is drawn in wall units, which need a mean flow along x over a wall "
                "(or along y or z), averaged over every axis but the wall's normal."
            )
        return read_wall_references(reference, columns, units.reynolds_tau if units else None)

    def write_one(own: Run, output: ResultWriter) -> None:
        folder = RunFolder(own.path)
        series = read_profiles(own.path) if folder.profiles.exists() else None
        averages = read_averages(own.path) if folder.statistics.exists() or not series else None
        units = wall_units(averages, own.case, fold) if averages else None
        tables = tables_for(units)
        if averages:
            MeanFigures(own, output, averages, fold).save(units, tables, position)
        else:
            given = {"position": position, "fold": fold or None, "up": options.get("up")}
            for name in (name for name, value in given.items() if value is not None):
                output.ignore(name, "it is for time averages, and this run has only profiles")
        if series:
            evolution = save_evolution(output, series, "_evolution" if averages else "")
            output.result.values |= {"evolution": evolution} | ({} if averages else evolution)

    def one(own: Run, *, out: PathName | None) -> Result:
        output = ResultWriter.of(own, out, "statistics", figure=options)
        return output.finish(lambda: write_one(own, output))

    if not together:
        if label is not None:
            raise InputError("--label names the runs on one figure. Add --together.")
        return for_each_run(one)(run, out=out)
    if position is not None:
        raise InputError("--together draws no spectra or maps, so leave out --position.")
    runs = open_runs(run, listed(label))
    output = ResultWriter.of(first(runs), out, "statistics_together", figure=options)

    def compare() -> None:
        units = units_of(runs, fold)
        tables = tables_for(first(units) if units else None)
        if options.get("up"):
            output.ignore("up", "--together draws every profile across the page")
        if units:
            compare_wall_units(output, units, tables)
        else:
            compare_profiles(output, runs, fold)

    return output.finish(compare)
