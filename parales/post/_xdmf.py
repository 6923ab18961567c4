"""The XDMF index of a series of exported grids."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from parales.readers.hdf5 import open_hdf5


def write_index(path: Path, files: Mapping[float, str]) -> None:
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
