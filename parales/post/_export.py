"""Fields on a grid, in HDF5 files with an XDMF index that ParaView and VisIt open."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from math import prod
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from parales.analysis.references import PathName
from parales.analysis.sampling import check_refine, nodes, slab_depth
from parales.arrays import Array
from parales.errors import InputError
from parales.post import _xdmf
from parales.post._output import Result, ResultWriter, RunLike, open_run

if TYPE_CHECKING:
    from parales.analysis.snapshot import Snapshot

_TYPES = {"single": np.float32, "double": np.float64}
_SLABS_AT_ONCE = 16  # bounds what the first rank receives in a round

Piece = tuple[tuple[slice, ...], Mapping[str, Array]]


def export(
    run: RunLike,
    *,
    time: float | None = None,
    refine: int = 2,
    precision: str = "single",
    out: PathName | None = None,
) -> Result:
    """Write velocity, pressure, vorticity, Q and any scalars of every snapshot, or that at `time`.

    The grid has `refine` cells per element and axis. Open the .xmf file, which refers to a folder
    of HDF5 files beside it. `values` holds the `times` and the grid's `shape`.
    """
    check_refine(refine)
    if precision not in _TYPES:
        raise InputError(f"The precision is single or double, not {precision!r}.")
    run = open_run(run)
    output = ResultWriter.of(run, out, "export", (".xmf", ".xdmf"))
    folder = output.stem.replace(":", "_") + "_data"  # XDMF reads a colon as the end of the name
    files = {}
    for index, snapshot in enumerate(run.snapshots() if time is None else [run.snapshot(time)]):
        files[snapshot.time] = name = f"{folder}/{index:04}.h5"
        shape = _write_grid(output, output.folder / name, snapshot, refine, _TYPES[precision])

    def write() -> None:
        _xdmf.write_index(output.add(output.suffix), files)
        output.result.values = {"times": list(files), "shape": shape}
        output.say(
            f"{len(files)} × ({' × '.join(map(str, shape))}) points in {output.folder / folder}"
        )

    return output.finish(write)


def _write_grid(
    output: ResultWriter, path: Path, snapshot: "Snapshot", refine: int, dtype: Any
) -> tuple[int, ...]:
    """Stream the ranks' slabs through the first. Datasets run [z, y, x], as XDMF has it."""
    import h5py

    lines = [nodes(axis.breakpoints, refine) for axis in snapshot._space.axes]
    shape = tuple(map(len, lines))
    unfinished = path.with_suffix(".partial")
    with ExitStack() as stack:
        file: Any = None

        def create() -> None:
            nonlocal file
            path.parent.mkdir(exist_ok=True)
            stack.callback(unfinished.unlink, missing_ok=True)
            file = stack.enter_context(h5py.File(unfinished, "w"))
            file.attrs["time"] = snapshot.time
            if not snapshot._geometry.curved:
                file.update(zip("xyz", [*lines, np.zeros(1)], strict=False))

        def store(pieces: list[Piece]) -> None:
            for name, example in pieces[0][1].items():
                depth, layers = example.shape[-1], pieces[0][0][-1]
                slab = np.empty((*example.shape[: -len(shape)], *shape[:-1], depth), dtype, "F")
                for place, arrays in pieces:
                    slab[(..., *place[:-1], slice(None))] = arrays[name]
                _put(file, name, slab.T, layers, shape)

        def publish() -> None:
            file.close()
            os.replace(unfinished, path)

        output.on_root(create)
        for piece in _pieces(snapshot, refine, dtype, shape):
            output.on_root(partial(store, output.comm.gather(piece)))
        output.on_root(publish)
    return shape


def _put(file: Any, name: str, slab: Array, layers: slice, shape: tuple[int, ...]) -> None:
    """A 2-D grid is stored as one layer of a 3-D one."""
    flat = (1,) * (3 - len(shape))
    whole = *flat, *shape[::-1], *slab.shape[len(shape) :]
    file.require_dataset(name, whole, slab.dtype)[(0,) * len(flat) + (layers,)] = slab


def _pieces(
    snapshot: "Snapshot", refine: int, dtype: Any, shape: tuple[int, ...]
) -> Iterator[Piece]:
    """This rank's part of each slab: its place in the grid, and arrays as [component, x, y, z]."""
    space = snapshot._space
    lines = [nodes(segment.breakpoints, refine) for segment in space.segments]
    starts = [segment.elements.start * refine for segment in space.segments]
    place = [slice(start, start + len(line)) for start, line in zip(starts, lines, strict=True)]
    depth = slab_depth(prod(shape[:-1]) // min(space.comm.size, _SLABS_AT_ONCE) + 1)
    for layers, sample in snapshot._sampler.slabs(lines, depth):
        arrays = {name: np.array(get(sample), dtype) for name, get in _quantities(snapshot).items()}
        yield (*place[:-1], layers), arrays


def _quantities(snapshot: "Snapshot") -> dict[str, Callable[[Any], Any]]:
    def in_space(vector: list[Array], start: int = 0) -> list[Array]:
        zeros = [np.zeros_like(vector[0])] * 3
        return [*zeros[:start], *vector, *zeros][:3]

    dimension = snapshot.case.dimension
    quantities: dict[str, Callable[[Any], Any]] = {
        "fields/velocity": lambda sample: in_space(sample.velocity),
        "fields/vorticity": lambda sample: in_space(sample.vorticity, 3 - len(sample.vorticity)),
        "fields/Q": lambda sample: sample.q,
    }
    for name in snapshot.fields[dimension:]:
        key = "fields/pressure" if name == "p" else f"scalars/{name}"
        quantities[key] = itemgetter(name)
    if snapshot._geometry.curved:
        quantities["points"] = lambda sample: in_space(sample.position)
    return quantities
