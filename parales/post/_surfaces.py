"""Saving a Q surface: in one VTK file, or if it is large, in one for each rank."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from parales.analysis.vortices import DistributedIsosurface, Isosurface
from parales.post._output import ResultWriter
from parales.storage.agreement import Failures

if TYPE_CHECKING:
    from parales.analysis.snapshot import Snapshot

#: The most that the first rank collects from the others, which is about 200 MB.
MOST_TRIANGLES = 10**7
_PERCENT_BELOW_TOP_COLOUR = 98


@dataclass(frozen=True)
class SavedSurface:
    """A surface's files and its measures."""

    #: The surface itself, or the index of its parts.
    path: Path
    parts: tuple[Path, ...]
    #: What to render: the surface, or a coarser copy.
    drawn: Path
    time: float
    area: float
    pieces: int
    triangles: int
    top_colour: float


def save_surface(
    output: ResultWriter, snapshot: "Snapshot", level: float, refine: int, path: Path
) -> SavedSurface:
    """Write the .vtp file at `path`, or a .vtm index with its parts beside it. Collective."""
    surface = DistributedIsosurface(snapshot._sampler, level, refine)
    output.on_root(lambda: path.parent.mkdir(exist_ok=True))
    parts: tuple[Path, ...] = (path,)
    if output.comm.size == 1 or surface.triangles <= MOST_TRIANGLES:
        drawn, collected = path, surface.joined()
    else:
        drawn, collected = path.with_stem(f"{path.stem}_coarse"), surface.coarsened(MOST_TRIANGLES)
        path = path.with_suffix(".vtm")
        parts = _save_parts(output, surface.own, path)

    def save_collected() -> float:
        assert collected is not None
        _save(collected, drawn)
        colours = collected.vorticity
        return float(np.percentile(colours, _PERCENT_BELOW_TOP_COLOUR)) if len(colours) else 0.0

    top = output.on_root(save_collected)
    measures = surface.area(), surface.pieces(), surface.triangles
    return SavedSurface(path, parts, drawn, snapshot.time, *measures, top)


def _save(surface: Isosurface, path: Path) -> None:
    """VTK only logs a file that it cannot open or finish."""
    path.write_bytes(b"")
    surface.to_pyvista().save(path, compression="lz4")
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 20))
        if b"</VTKFile>" not in file.read():
            raise OSError("VTK could not finish the file, so the disk may be full")


def _save_parts(output: ResultWriter, own: Isosurface, index: Path) -> tuple[Path, ...]:
    """The files of the ranks that have a part of the surface."""
    comm, folder = output.comm, index.with_name(f"{index.stem}_parts")
    output.on_root(lambda: folder.mkdir(exist_ok=True))
    output.on_root(lambda: index.unlink(missing_ok=True))  # it must not list a mixture of parts
    has_part = int(len(own.triangles) > 0)
    number, failures = comm.mpi.scan(has_part) - 1, Failures(comm)
    if has_part:
        with failures.held(part := folder / f"{number}.vtp"):
            _save(own, part)
    failures.raise_everywhere()
    parts = tuple(folder / f"{each}.vtp" for each in range(int(comm.sum(float(has_part)))))
    output.on_root(lambda: _write_index(index, parts))
    return parts


def _write_index(path: Path, parts: Sequence[Path]) -> None:
    root = Element("VTKFile", type="vtkMultiBlockDataSet", version="1.0")
    blocks = SubElement(root, "vtkMultiBlockDataSet")
    for number, part in enumerate(parts):
        name = part.relative_to(path.parent).as_posix()
        SubElement(blocks, "DataSet", index=str(number), file=name)
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
