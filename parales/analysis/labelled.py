"""A run's results as xarray datasets, with named dimensions and their coordinates."""

from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from parales.analysis import streams
from parales.analysis.averages import read_averages
from parales.analysis.outline import axis_names
from parales.analysis.series import by_probe, with_wall_results
from parales.arrays import Array
from parales.case import Case
from parales.errors import InputError, ParalesError
from parales.readers.text import quoted
from parales.storage.folder import RunFolder

if TYPE_CHECKING:
    from xarray import Dataset

    from parales.analysis.run import Run

Variables = dict[str, tuple[tuple[str, ...], Any]]

_COORDINATE_GROUPS = ("points", "weights", "position", "radius", "wavenumber", "separation")


def require_xarray() -> ModuleType:
    try:
        import xarray
    except ImportError:
        raise ParalesError("Labelled data needs xarray: pip install 'parales[xarray]'.") from None
    return xarray


def gridded(
    case: Case,
    lines: Mapping[str, Array],
    position: Mapping[str, Array],
    values: Mapping[str, Array],
    times: float | Array,
) -> "Dataset":
    """Values on a grid of the box, each perhaps after an index for `times`.

    `lines` holds the box coordinates along x, y or z. On a curved domain those are called xi, eta
    and zeta, and the physical `position` gives further coordinates.
    """
    names = dict(zip("xyz", axis_names(case), strict=False))
    grid = tuple(names[axis] for axis in lines)
    leading = ("time",) * np.ndim(times)
    coordinates: Variables = {names[axis]: ((names[axis],), line) for axis, line in lines.items()}
    shape = tuple(map(len, lines.values()))
    for axis, along in position.items():
        if case.mesh.map is not None:
            coordinates[axis] = grid, np.broadcast_to(along, shape).copy()
        elif axis not in lines:
            coordinates[axis] = (), along.flat[0]
    variables: Variables = {name: (leading + grid, own) for name, own in values.items()}
    return _dataset(variables, coordinates | {"time": (leading, times)}, case)


def of_run(run: "Run", what: str, quantities: Sequence[str] | None, refine: int) -> "Dataset":
    require_xarray()
    readers = {
        "history": _history,
        "probes": _probes,
        "profiles": _profiles,
        "statistics": _statistics,
    }
    planes = RunFolder(run.path).plane_names()
    if what in readers:
        dataset = readers[what](run)
        if unknown := [name for name in quantities or () if name not in dataset]:
            raise InputError(f"There is no {quoted(unknown[0])} in {', '.join(map(str, dataset))}.")
        return dataset[list(quantities)] if quantities else dataset
    if what == "planes" and len(planes) == 1:
        what = planes[0]
    if what.removeprefix("planes/") not in planes:
        choices = [*readers, *(f"planes/{name}" for name in planes)]
        raise InputError(f"{run.path} has no {quoted(what)}. Choose from {', '.join(choices)}.")
    return _plane(streams.read_plane(run.path, what.removeprefix("planes/")), quantities, refine)


def _history(run: "Run") -> "Dataset":
    history = run._rows()
    columns = with_wall_results(history, run.case)
    variables: Variables = {name: (("time",), values) for name, values in columns.items()}
    coordinates = {"time": variables.pop("time"), "step": (("time",), history["step"].astype(int))}
    del variables["step"]
    return _dataset(variables, coordinates, run.case)


def _probes(run: "Run") -> "Dataset":
    if not len((columns := run.probes).get("time", ())):
        raise InputError(f"{run.path} has no probes. A case lists them in output.probes.")
    columns = by_probe(columns)
    coordinates: Variables = {
        "time": (("time",), columns.pop("time")[:, 0]),
        "probe": (("probe",), columns.pop("probe")[0].astype(int)),
    }
    for axis in "xyz"[: run.case.dimension]:
        coordinates[axis] = ("probe",), columns.pop(axis)[0]
    variables: Variables = {name: (("time", "probe"), values) for name, values in columns.items()}
    return _dataset(variables, coordinates, run.case)


def _plane(plane: streams.PlaneSeries, quantities: Sequence[str] | None, refine: int) -> "Dataset":
    lines = dict(zip(plane.axes, plane.lines(refine), strict=True))
    lines = {
        a: line[:-1] if plane.case.periodic["xyz".index(a)] else line for a, line in lines.items()
    }
    grid, names = list(lines.values()), quantities or plane.fields
    values = {name: np.empty((len(plane), *map(len, grid))) for name in names}
    for frame in range(len(plane)):
        for name, own in plane.on_grid(frame, grid, names).items():
            values[name][frame] = own
    dataset = gridded(plane.case, lines, plane.coordinates(grid), values, np.array(plane.times))
    normal = axis_names(plane.case)["xyz".index(plane.normal)]
    return dataset.assign_coords({normal: plane.position, "step": ("time", np.array(plane.steps))})


def _profiles(run: "Run") -> "Dataset":
    profiles = streams.read_profiles(run.path)
    dataset = _averages(
        run.case, profiles.kept, profiles.coordinates | profiles.datasets, ("time",)
    )
    return dataset.assign_coords(
        time=np.array(profiles.times), step=("time", np.array(profiles.steps))
    )


def _statistics(run: "Run") -> "Dataset":
    averages = read_averages(run.path)
    about = {"start": averages.start, "end": averages.end, "batches": averages.batches}
    if averages.group("budget"):
        about["budget_start"] = averages.budget_start
    return _averages(run.case, averages.kept, averages.datasets, ()).assign_attrs(about)


def _averages(
    case: Case, kept: str, datasets: Mapping[str, Array], leading: tuple[str, ...]
) -> "Dataset":
    """`mean/u` becomes `mean_u`, and `error/mean/u` becomes `mean_u_error`, as in the CSV files."""
    names = dict(zip("xyz", axis_names(case), strict=False))
    variables: Variables = {}
    coordinates: Variables = {}
    for path, values in datasets.items():
        group, *rest = parts = path.removeprefix("error/").split("/")
        name = "_".join(parts) + "_error" * path.startswith("error/")
        along = kept.replace(rest[0][0], "") if group == "wall" else kept
        dimensions = tuple(names[axis] for axis in along)
        if group in ("points", "weights"):
            dimensions = (names[rest[0]],)
            name = f"{group}_{dimensions[0]}"
        elif group in ("wavenumber", "separation"):
            dimensions = (name,)
        elif group in ("spectrum", "correlation"):
            dimensions += (f"{'wavenumber' if group == 'spectrum' else 'separation'}_{rest[0]}",)
        elif group in ("history", "summary"):
            dimensions = ()
        if group in _COORDINATE_GROUPS:
            short = {"points": dimensions[:1], "position": rest}.get(group)
            coordinates[short[0] if short else name] = dimensions, values
        else:
            variables[name] = leading + dimensions, values
    return _dataset(variables, coordinates, case)


def _dataset(variables: Variables, coordinates: Variables, case: Case) -> "Dataset":
    dataset: Dataset = require_xarray().Dataset(variables, coordinates, describe(case))
    return dataset


def describe(case: Case) -> dict[str, Any]:
    """The attributes of a dataset, or of a NetCDF file."""
    from parales import __version__

    return {"source": f"ParaLES {__version__}", "viscosity": case.viscosity, "case": case.to_toml()}
