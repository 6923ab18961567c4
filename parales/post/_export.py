"""Fields on a grid, in HDF5 files with an XDMF index that ParaView and VisIt open."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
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
from parales.readers.hdf5 import open_hdf5
from parales.space import Space
from parales.storage.agreement import Failures
from parales.storage.hdf5.transports import Direct

if TYPE_CHECKING:
    from parales.analysis.snapshot import Snapshot

_TYPES = {"single": np.float32, "double": np.float64}

Slab = Mapping[str, Array]  # by dataset, as [z, y, x] or [z, y, x, component]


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
    """The first rank makes the file, and all fill it. Datasets run [z, y, x], as XDMF has it."""
    lines = [nodes(axis.breakpoints, refine) for axis in snapshot._space.axes]
    shape = tuple(map(len, lines))
    unfinished, failures = path.with_suffix(".partial"), Failures(output.comm)
    transport = Direct(path, unfinished, failures)

    def create(examples: Slab) -> dict[str, int]:
        path.parent.mkdir(exist_ok=True)
        unfinished.unlink(missing_ok=True)
        grid = (1,) * (3 - len(shape)) + shape[::-1]  # 2-D is one layer of 3-D
        with open_hdf5(unfinished, "w") as file:
            file.attrs["time"] = snapshot.time
            if not snapshot._geometry.curved:
                file.update(zip("xyz", [*lines, np.zeros(1)], strict=False))
            return {
                name: _reserve(file, name, grid + example.shape[len(shape) :], dtype)
                for name, example in examples.items()
            }

    try:
        offsets: dict[str, int] = {}
        for layers, slab in _slabs(snapshot, refine, dtype):
            offsets = offsets or output.on_root(partial(create, slab))
            for name, first, values in _strips(snapshot._space, refine, layers, slab, shape):
                transport.write(offsets[name] + first * values.itemsize, values)
        transport.close()
        failures.raise_everywhere()
        output.on_root(partial(os.replace, unfinished, path))
    finally:
        if output.comm.is_root:
            with suppress(OSError):
                unfinished.unlink()
    return shape


def _reserve(file: Any, name: str, shape: tuple[int, ...], dtype: Any) -> int:
    """Make a contiguous dataset without writing to it, and return its offset in the file."""
    from h5py import h5d, h5p

    settings = h5p.create(h5p.DATASET_CREATE)
    settings.set_alloc_time(h5d.ALLOC_TIME_EARLY)
    settings.set_fill_time(h5d.FILL_TIME_NEVER)
    return int(file.create_dataset(name, shape, dtype, dcpl=settings).id.get_offset())


def _slabs(snapshot: "Snapshot", refine: int, dtype: Any) -> Iterator[tuple[range, Slab]]:
    """This rank's nodes, a few layers at a time. Those between two blocks go to the upper one."""
    space = snapshot._space
    lines = []
    for segment in space.segments:
        line = nodes(segment.breakpoints, refine)
        lines.append(line if segment.place == len(segment.blocks) - 1 else line[:-1])
    depth = slab_depth(int(space.comm.max(float(prod(map(len, lines[:-1]))))))
    for layers, sample in snapshot._sampler.slabs(lines, depth):
        slab = {name: np.array(get(sample), dtype).T for name, get in _quantities(snapshot).items()}
        yield range(layers.start, layers.stop), slab


def _strips(
    space: Space, refine: int, layers: range, slab: Slab, shape: tuple[int, ...]
) -> Iterator[tuple[str, int, Array]]:
    """Stretches that are contiguous in the file: a dataset, an index into it, and the values.

    The ranks along x deal the layers out among themselves, so that each gets whole rows.
    """
    line = space.segments[0].line
    first_row = space.segments[1].elements.start * refine
    hands = [slice((rank - layers.start) % line.size, None, line.size) for rank in range(line.size)]
    parts = line.alltoall([{name: slab[name][hand] for name in slab} for hand in hands])
    for name in slab:
        strips = np.concatenate([part[name] for part in parts], axis=len(shape) - 1)
        components = prod(strips.shape[len(shape) :])
        for layer, strip in zip(layers[hands[line.rank]], strips, strict=True):
            node = layer * prod(shape[:-1]) + first_row * shape[0]
            yield name, node * components, np.ascontiguousarray(strip)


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
