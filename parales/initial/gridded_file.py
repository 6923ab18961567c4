"""A velocity on a grid of points, opened without reading it: `initial.array`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from parales.arrays import Array
from parales.errors import InputError
from parales.splines import Axis
from parales.stepping.solver import VELOCITY_NAMES

_ROUND_OFF = 1e-6  # of the axis's length: coordinates are often kept in single precision


class Gridded(NamedTuple):
    #: One array [component, x, y, z], or one [x, y, z] for each component. They may be on disk.
    arrays: list[Any]
    lines: list[Array]

    def read(self, window: tuple[slice, ...]) -> Array:
        """All components in a window of the grid."""
        parts = [array[(..., *window)] for array in self.arrays]
        values = np.asarray(parts[0] if len(parts) == 1 else parts, dtype=float)
        if not np.isfinite(values).all():
            raise _error("holds a NaN or an infinity.")
        return values


@contextmanager
def open_gridded(source: Path | Array, axes: tuple[Axis, ...]) -> Iterator[Gridded]:
    if not isinstance(source, Path):
        yield _checked({"velocity": source}, axes)
        return
    try:
        with source.open("rb") as file:
            signature = file.read(6)
        if signature == b"\x93NUMPY":
            yield _checked({"velocity": np.load(source, mmap_mode="r")}, axes)
        elif signature.startswith(b"PK"):
            with np.load(source) as archive:
                yield _checked(archive, axes)
        else:
            import h5py

            if not h5py.is_hdf5(source):
                raise _error(f"{source} is neither a NumPy (.npy, .npz) nor an HDF5 file.")
            with h5py.File(source, "r") as datasets:
                if "format_version" in datasets.attrs and "fields" in datasets:
                    raise _error(f"{source} holds a run's splines. Give it as initial.from_run.")
                yield _checked(datasets, axes)
    except InputError:
        raise
    except (OSError, ValueError, EOFError, BadZipFile) as error:
        cause = getattr(error, "strerror", None) or error
        raise _error(f"cannot read {source}: {cause}.") from None


def _checked(named: Mapping[str, Any], axes: tuple[Axis, ...]) -> Gridded:
    dimension = len(axes)
    components, indices = VELOCITY_NAMES[:dimension], ", ".join("xyz"[:dimension])
    leading: tuple[int, ...]
    if "velocity" in named:
        arrays, leading, layout = [named["velocity"]], (dimension,), f"[component, {indices}]"
    elif all(name in named for name in components):
        arrays, leading, layout = [named[name] for name in components], (), f"[{indices}]"
    else:
        found = ", ".join(list(named)[:10]) or "nothing"
        raise _error(f"needs arrays named {', '.join(components)}, or velocity. It has {found}.")
    if not all(map(_is_real, arrays)):
        raise _error("needs arrays of real numbers.")
    shapes = {array.shape for array in arrays}
    shape = arrays[0].shape[len(leading) :]
    if shapes != {(*leading, *shape)} or len(shape) != dimension or 0 in shape:
        raise _error(
            f"has the shape {' and '.join(map(str, sorted(shapes)))}, but needs {dimension} "
            f"components on one grid, indexed as {layout}."
        )
    return Gridded(arrays, [_line(named, *at) for at in zip("xyz", axes, shape, strict=False)])


def _line(named: Mapping[str, Any], name: str, axis: Axis, count: int) -> Array:
    """The grid along an axis, less a last point that repeats the first of a periodic one."""
    low, high = map(float, axis.breakpoints[[0, -1]])
    if name not in named:
        return np.linspace(low, high, count, endpoint=not axis.periodic)
    given = named[name]
    if not _is_real(given) or given.shape != (count,):
        raise _error(f"{name} must list the {count} coordinates of the grid along that axis.")
    line, slack = np.array(given[:], dtype=float), _ROUND_OFF * axis.length
    if not np.all(np.diff(line) > 0):
        raise _error(f"the coordinates {name} must rise.")
    inside = line[0] >= low - slack and line[-1] <= high + slack
    reach = np.diff(line).max() + slack if count > 1 else np.inf
    if not inside or max(line[0] - low, high - line[-1]) > reach:
        raise _error(
            f"{name} runs from {line[0]:g} to {line[-1]:g}, but mesh.box from {low:g} to {high:g}. "
            "Make them agree."
        )
    return line[:-1] if axis.periodic and line[-1] - line[0] > axis.length - slack else line


def _is_real(array: Any) -> bool:
    return hasattr(array, "dtype") and array.dtype.kind in "fiu"


def _error(problem: str) -> InputError:
    return InputError(f"initial.array: {problem}")
