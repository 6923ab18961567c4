"""Fields on a grid: for ParaView and VisIt through XDMF, or as NetCDF."""

import os
from collections.abc import Sequence
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from parales.analysis import Run, catalogue
from parales.analysis.catalogue import Times
from parales.analysis.references import PathName
from parales.analysis.sampling import BODY_DISTANCE, Sample, check_refine, nodes
from parales.arrays import Array
from parales.errors import InputError
from parales.post import _netcdf, _xdmf
from parales.post._arguments import Names, command, for_each_run, listed
from parales.post._grid_file import Getters, grid_file, reserve
from parales.post._output import Result, ResultWriter
from parales.readers.text import quoted

if TYPE_CHECKING:
    from parales.analysis.snapshot import Snapshot

_TYPES = {"single": np.float32, "double": np.float64}
_SUFFIXES = {"xdmf": (".xmf", ".xdmf"), "netcdf": (".nc", ".nc4")}


@for_each_run
@command
def export(
    run: Run,
    *,
    time: Times = None,
    refine: int = 2,
    precision: str = "single",
    format: str | None = None,
    data: str = "snapshots",
    quantity: Names = None,
    out: PathName | None = None,
) -> Result:
    """Write velocity, pressure, vorticity, Q and any scalars of every snapshot, or those at `time`.

    The grid has `refine` cells per element and axis. The `format` "xdmf" gives an .xmf file, which
    refers to a folder of HDF5 files beside it. "netcdf", the default if `out` ends in .nc, gives
    one file, with any `quantity`; its `data` may also be anything that `Run.to_xarray` takes. For
    snapshots, `values` holds the `times` and the grid's `shape`.
    """
    check_refine(refine)
    if precision not in _TYPES:
        raise InputError(f"The precision is single or double, not {precision!r}.")
    named = [kind for kind, ends in _SUFFIXES.items() if Path(out or "").suffix.lower() in ends]
    format = (format or (*named, "xdmf")[0]).lower()
    if format not in _SUFFIXES:
        raise InputError(f"The format is xdmf or netcdf, not {quoted(format)}.")
    if named and named != [format]:
        raise InputError(f"{out} is not a name for {format}. End it in {_SUFFIXES[format][0]}.")
    if format != "netcdf" and (quantity or data != "snapshots"):
        raise InputError("--quantity and --data go with --format netcdf.")
    stem = "export" if data == "snapshots" else f"export_{data.rpartition('/')[2]}"
    output = ResultWriter.of(run, out, stem, _SUFFIXES[format])
    if data != "snapshots":
        if time is not None:
            raise InputError("--time chooses snapshots. Other --data is written whole.")
        return output.finish(lambda: _save_dataset(output, run, data, listed(quantity), refine))
    chosen: Times = "all" if time is None else time
    if format == "netcdf":
        files = output.on_root(lambda: catalogue.chosen(run.path, chosen))
        place = output.add(output.suffix)
        times, shape = _netcdf.write(
            output, place, files, listed(quantity), refine, _TYPES[precision]
        )
    else:
        # XDMF reads a colon as the end of the name.
        place = output.folder / (output.stem.replace(":", "_") + "_data")
        times, shape = _write_xdmf(output, place, run, chosen, refine, _TYPES[precision])
    output.result.values = {"times": times, "shape": shape}
    output.say(f"{len(times)} × ({' × '.join(map(str, shape))}) points in {place}")
    return output.finish(lambda: None)


def _save_dataset(
    output: ResultWriter, run: Run, data: str, quantities: Sequence[str], refine: int
) -> None:
    dataset, path = run.to_xarray(data, quantities, refine), output.add(output.suffix)
    dataset.to_netcdf(unfinished := path.with_suffix(".partial"), engine="h5netcdf")
    os.replace(unfinished, path)


def _write_xdmf(
    output: ResultWriter, folder: Path, run: Run, times: Times, refine: int, dtype: Any
) -> tuple[list[float], tuple[int, ...]]:
    files = {}
    for index, snapshot in enumerate(run.snapshots(times)):
        files[snapshot.time] = name = f"{folder.name}/{index:04}.h5"
        shape = _write_grid(output, output.folder / name, snapshot, refine, dtype)
    index_file = output.add(output.suffix)
    output.on_root(lambda: _xdmf.write_index(index_file, files))
    return list(files), shape


def _write_grid(
    output: ResultWriter, path: Path, snapshot: "Snapshot", refine: int, dtype: Any
) -> tuple[int, ...]:
    """Datasets run [z, y, x], as XDMF has it, and a 2-D grid is one layer of a 3-D one."""
    lines = [nodes(axis.breakpoints, refine) for axis in snapshot._space.axes]
    shape, (vectors, scalars) = tuple(map(len, lines)), _quantities(snapshot)

    def outline(file: Any) -> dict[str, int]:
        grid = (1,) * (3 - len(shape)) + shape[::-1]
        file.attrs["time"] = snapshot.time
        if not snapshot._geometry.curved:
            file.update(zip("xyz", [*lines, np.zeros(1)], strict=False))
        shapes = dict.fromkeys(vectors, (*grid, 3)) | dict.fromkeys(scalars, grid)
        return {name: reserve(file, name, own, dtype) for name, own in shapes.items()}

    with grid_file(output, path, outline, lines, refine, dtype) as file:
        file.write(snapshot, {**vectors, **scalars})
    return shape


def _quantities(snapshot: "Snapshot") -> tuple[Getters, Getters]:
    """The vectors and the scalars."""

    def in_space(vector: list[Array], start: int = 0) -> list[Array]:
        zeros = [np.zeros_like(vector[0])] * 3
        return [*zeros[:start], *vector, *zeros][:3]

    def vorticity(sample: Sample) -> list[Array]:
        return in_space(sample.vorticity, 3 - len(sample.vorticity))

    vectors = {"fields/velocity": lambda s: in_space(s.velocity), "fields/vorticity": vorticity}
    if snapshot._geometry.curved:
        vectors["points"] = lambda sample: in_space(sample.position)
    scalars: dict[str, Any] = {"fields/Q": lambda sample: sample.q}
    for name in snapshot.fields[snapshot.case.dimension :]:
        scalars["fields/pressure" if name == "p" else f"scalars/{name}"] = itemgetter(name)
    if snapshot.case.bodies:
        scalars[f"fields/{BODY_DISTANCE}"] = itemgetter(BODY_DISTANCE)
    return vectors, scalars
