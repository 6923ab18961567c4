"""An HDF5 file of fields on a grid, of which every rank writes its own part."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from parales.analysis.sampling import Sample, slab_depth
from parales.arrays import Array
from parales.post._output import ResultWriter
from parales.readers.hdf5 import open_hdf5
from parales.space import Space
from parales.storage.agreement import Failures
from parales.storage.hdf5.transports import DirectTransport

if TYPE_CHECKING:
    from parales.analysis.snapshot import Snapshot

Slab = Mapping[str, Array]  # by dataset, as [z, y, x] or [z, y, x, component]
#: For each dataset, its values at a sample's points: one array, or a list of components.
Getters = Mapping[str, Callable[[Sample], Any]]


class GridFile:
    """Fills datasets that run [z, y, x]. `lines` holds `refine` nodes to an element."""

    def __init__(
        self,
        transport: DirectTransport,
        offsets: Mapping[str, int],
        lines: list[Array],
        refine: int,
        dtype: Any,
    ) -> None:
        self._transport, self._offsets = transport, offsets
        self._lines, self._refine, self._dtype = lines, refine, dtype

    def write(self, snapshot: "Snapshot", getters: Getters, record: int = 0) -> None:
        """Fill these datasets; or if they have a first index for time, one `record`. Collective."""
        space, shape = snapshot._space, tuple(map(len, self._lines))
        own = []
        for segment, line in zip(space.segments, self._lines, strict=True):
            # The nodes between two blocks go to the upper one.
            is_last = segment.place == len(segment.blocks) - 1
            stop = None if is_last else segment.elements.stop * self._refine
            own.append(line[segment.elements.start * self._refine : stop])
        depth = slab_depth(int(space.comm.max(float(prod(map(len, own[:-1]))))))
        for layers, sample in snapshot._sampler.slabs(own, depth):
            slab = {name: np.array(get(sample), self._dtype).T for name, get in getters.items()}
            strips = _strips(space, self._refine, range(layers.start, layers.stop), slab, shape)
            for name, first, values in strips:
                index = record * prod(shape) + first
                self._transport.write(self._offsets[name] + index * values.itemsize, values)


@contextmanager
def grid_file(
    output: ResultWriter,
    path: Path,
    outline: Callable[[Any], dict[str, int]],
    lines: list[Array],
    refine: int,
    dtype: Any,
) -> Iterator[GridFile]:
    """The file appears whole or not at all. Collective.

    On the first rank, `outline` makes the datasets by `reserve`, and returns their offsets.
    """
    unfinished, failures = path.with_suffix(".partial"), Failures(output.comm)

    def create() -> dict[str, int]:
        path.parent.mkdir(exist_ok=True)
        unfinished.unlink(missing_ok=True)
        with open_hdf5(unfinished, "w") as file:
            return outline(file)

    try:
        transport = DirectTransport(path, unfinished, failures)
        yield GridFile(transport, output.on_root(create), lines, refine, dtype)
        transport.close()
        failures.raise_everywhere()
        output.on_root(partial(os.replace, unfinished, path))
    finally:
        if output.comm.is_root:
            with suppress(OSError):
                unfinished.unlink()


def reserve(file: Any, name: str, shape: tuple[int, ...], dtype: Any) -> int:
    """Make a contiguous dataset without writing to it, and return its offset in the file."""
    from h5py import h5d, h5p

    settings = h5p.create(h5p.DATASET_CREATE)
    settings.set_alloc_time(h5d.ALLOC_TIME_EARLY)
    settings.set_fill_time(h5d.FILL_TIME_NEVER)
    return int(file.create_dataset(name, shape, dtype, dcpl=settings).id.get_offset())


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
