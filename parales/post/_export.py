"""Fields on a grid: for ParaView and VisIt through XDMF, or as NetCDF."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from parales.analysis import Run, catalogue
from parales.analysis.catalogue import Times
from parales.analysis.references import PathName
from parales.analysis.sampling import check_refine
from parales.errors import InputError
from parales.post import _netcdf, _xdmf
from parales.post._arguments import Names, command, for_each_run, listed
from parales.post._output import Result, ResultWriter
from parales.readers.text import quoted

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
        if refine != 2 and not data.startswith("planes"):
            output.ignore("refine", f"the {data} are written at their own points")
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
        times, shape = _xdmf.write(output, place, run, chosen, refine, _TYPES[precision])
    output.result.values = {"times": times, "shape": shape}
    output.say(f"{len(times)} × ({' × '.join(map(str, shape))}) points in {place}")
    return output.finish(lambda: None)


def _save_dataset(
    output: ResultWriter, run: Run, data: str, quantities: Sequence[str], refine: int
) -> None:
    dataset, path = run.to_xarray(data, quantities, refine), output.add(output.suffix)
    dataset.to_netcdf(unfinished := path.with_suffix(".partial"), engine="h5netcdf")
    os.replace(unfinished, path)
