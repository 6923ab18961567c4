"""Snapshots as one NetCDF-4 file, which is an HDF5 file whose dimensions are named scales."""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from parales.analysis import cuts
from parales.analysis.labelled import describe
from parales.analysis.outline import axis_names
from parales.analysis.sampling import BODY_DISTANCE, vorticity_names
from parales.analysis.snapshot import read_snapshot
from parales.arrays import Array
from parales.post._grid_file import grid_file, reserve
from parales.post._output import ResultWriter
from parales.storage.state_file import StateFile


def write(
    output: ResultWriter,
    path: Path,
    files: Sequence[Path],
    quantities: Sequence[str],
    refine: int,
    dtype: Any,
) -> tuple[list[float], tuple[int, ...]]:
    """Variables run (time, z, y, x). Returns the times and the grid's shape. Collective."""
    times = output.on_root(lambda: [StateFile(file).time for file in files])
    snapshot = read_snapshot(files[0], output.comm)
    case, lines = snapshot.case, cuts.grid_lines(snapshot._sampler, refine)
    usual = [
        *snapshot.fields,
        *vorticity_names(case.dimension),
        "q",
        *[BODY_DISTANCE] * bool(case.bodies),
    ]
    names = list(dict.fromkeys(quantities or usual))
    grid = dict(reversed(list(zip(axis_names(case), lines, strict=True))))
    physical = "xyz"[: case.dimension] if snapshot._geometry.curved else ""

    def outline(file: Any) -> dict[str, int]:
        _set_attributes(file, describe(case))
        coordinates = {"time": np.array(times), **grid}
        for name, values in coordinates.items():
            file[name] = values
            file[name].make_scale(name)
            if name in ("x", "y", "z"):
                _set_attributes(file[name], {"axis": name.upper()})
        offsets = {name: _variable(file, name, coordinates, dtype) for name in names}
        for name in names if physical else ():
            _set_attributes(file[name], {"coordinates": " ".join(physical)})
        return offsets | {name: _variable(file, name, grid, dtype) for name in physical}

    with grid_file(output, path, outline, lines, refine, dtype) as file:
        if physical:
            file.write(snapshot, {n: lambda s, a=a: s.position[a] for a, n in enumerate(physical)})
        for record, source in enumerate(files):
            snapshot = read_snapshot(source, output.comm) if record else snapshot
            snapshot._sampler.check(names)  # a checkpoint has no pressure
            file.write(snapshot, {name: itemgetter(name) for name in names}, record)
    return times, tuple(map(len, lines))


def _variable(file: Any, name: str, dimensions: Mapping[str, Array], dtype: Any) -> int:
    offset = reserve(file, name, tuple(map(len, dimensions.values())), dtype)
    for dimension, scale in zip(file[name].dims, dimensions, strict=True):
        dimension.attach_scale(file[scale])
    return offset


def _set_attributes(holder: Any, attributes: Mapping[str, Any]) -> None:
    """Text is stored as characters where it can be, which every reader of NetCDF understands."""
    for name, value in attributes.items():
        is_plain = isinstance(value, str) and value.isascii() and len(value) < 2**15
        holder.attrs[name] = np.bytes_(value) if is_plain else value
