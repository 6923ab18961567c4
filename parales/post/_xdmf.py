"""Snapshots as XDMF: an HDF5 file for each, and an index that describes them."""

from collections.abc import Mapping
from operator import itemgetter
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from parales.analysis import Run
from parales.analysis.catalogue import Times
from parales.analysis.sampling import BODY_DISTANCE, Sample, nodes
from parales.analysis.snapshot import Snapshot
from parales.arrays import Array
from parales.post._grid_file import Getters, grid_file, reserve
from parales.post._output import ResultWriter
from parales.readers.hdf5 import open_hdf5


def write(
    output: ResultWriter, folder: Path, run: Run, times: Times, refine: int, dtype: Any
) -> tuple[list[float], tuple[int, ...]]:
    """Returns the times and the grid's shape. Collective."""
    files = {}
    for index, snapshot in enumerate(run.snapshots(times)):
        files[snapshot.time] = name = f"{folder.name}/{index:04}.h5"
        shape = _write_grid(output, output.folder / name, snapshot, refine, dtype)
    index_file = output.add(output.suffix)
    output.on_root(lambda: _write_index(index_file, files))
    return list(files), shape


def _write_grid(
    output: ResultWriter, path: Path, snapshot: Snapshot, refine: int, dtype: Any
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


def _quantities(snapshot: Snapshot) -> tuple[Getters, Getters]:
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


def _write_index(path: Path, files: Mapping[float, str]) -> None:
    """Describe the HDF5 file of each time. Their names are relative to the index."""
    root = Element("Xdmf", Version="2.0")
    series = SubElement(
        SubElement(root, "Domain"),
        "Grid",
        Name="flow",
        GridType="Collection",
        CollectionType="Temporal",
    )
    for time, name in files.items():
        grid = SubElement(series, "Grid", Name="flow", GridType="Uniform")
        SubElement(grid, "Time", Value=repr(time))
        with open_hdf5(path.parent / name) as file:
            _describe(grid, file, name)
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _describe(grid: Element, file: Any, name: str) -> None:
    def refer(parent: Element, dataset: Any) -> None:
        size = {"Dimensions": _words(dataset.shape), "Precision": str(dataset.dtype.itemsize)}
        item = SubElement(parent, "DataItem", size, Format="HDF", NumberType="Float")
        item.text = f"{name}:{dataset.name}"

    curved = "points" in file
    kind = "3DSMesh" if curved else "3DRectMesh"
    SubElement(grid, "Topology", TopologyType=kind, Dimensions=_words(file["fields/Q"].shape))
    geometry = SubElement(grid, "Geometry", GeometryType="XYZ" if curved else "VXVYVZ")
    for key in ["points"] if curved else "xyz":
        refer(geometry, file[key])
    for group in ("fields", "scalars"):
        for key, dataset in file.get(group, {}).items():
            rank = "Vector" if dataset.ndim == 4 else "Scalar"
            refer(
                SubElement(grid, "Attribute", Name=key, AttributeType=rank, Center="Node"), dataset
            )


def _words(shape: tuple[int, ...]) -> str:
    return " ".join(map(str, shape))
