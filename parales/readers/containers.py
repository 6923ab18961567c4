"""The arrays in a NumPy, HDF5 or NetCDF file, with whatever it says of their dimensions."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from parales.errors import InputError
from parales.readers.hdf5 import open_hdf5

_DEEPEST_GROUP = 3
_MOST_ARRAYS = 2000
_NO_COORDINATES = "This is a netCDF dimension but not a netCDF variable"
_LABEL_ATTRIBUTES = ("_ARRAY_DIMENSIONS", "dimensions", "dims", "axes")


class StoredArray(NamedTuple):
    #: Anything with a shape, a dtype and slices. It may be on disk.
    values: Any
    #: The name of each dimension, or "".
    labels: tuple[str, ...]
    #: The coordinates along each dimension, where the file ties any to it.
    scales: tuple[Any, ...]
    attributes: Mapping[str, Any]

    @classmethod
    def unlabelled(cls, values: Any) -> "StoredArray":
        return cls(values, ("",) * values.ndim, (None,) * values.ndim, {})


@contextmanager
def open_arrays(path: Path) -> Iterator[dict[str, StoredArray]]:
    """By name, which in a group of an HDF5 file is `group/name`. A .npy file holds `velocity`."""
    try:
        with path.open("rb") as file:
            signature = file.read(6)
        if signature == b"\x93NUMPY":
            yield {"velocity": StoredArray.unlabelled(np.load(path, mmap_mode="r"))}
        elif signature.startswith(b"PK"):
            with np.load(path) as archive:
                yield {name: StoredArray.unlabelled(_Member(archive, name)) for name in archive}
        elif signature.startswith((b"CDF\x01", b"CDF\x02")):
            yield _classic_netcdf(path)
        else:
            with _hdf5(path) as file:
                yield dict(islice(_datasets(file), _MOST_ARRAYS))
    except InputError:
        raise
    except (OSError, ValueError, EOFError, BadZipFile) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {cause}.") from None


class _Member:
    """An array of a .npz archive, unpacked when its numbers are first wanted."""

    def __init__(self, archive: Any, name: str) -> None:
        self._archive, self._name, self._values = archive, name, None
        with archive.zip.open(f"{name}.npy") as file:
            major, _ = np.lib.format.read_magic(file)
            header = getattr(np.lib.format, f"read_array_header_{min(major, 2)}_0")(file)
        self.shape, _, self.dtype = header
        self.ndim = len(self.shape)

    def __getitem__(self, index: Any) -> Any:
        if self._values is None:
            self._values = self._archive[self._name]
        return np.asarray(self._values)[index]


def _hdf5(path: Path) -> Any:
    import h5py

    if not h5py.is_hdf5(path):
        raise InputError(f"{path} is neither a NumPy (.npy, .npz) nor an HDF5 or NetCDF file.")
    file = open_hdf5(path)
    if "format_version" in file.attrs and "fields" in file:
        file.close()
        raise InputError(f"{path} holds a run's splines. Give it as initial.from_run.")
    return file


def _datasets(group: Any, prefix: str = "") -> Iterator[tuple[str, StoredArray]]:
    """Those of the group itself come first."""
    members = [(prefix + name, group.get(name)) for name in group]
    for name, member in members:
        if getattr(member, "shape", None) is not None and _holds_numbers(member):
            yield name, _labelled(member)
    for name, member in members:
        if hasattr(member, "keys") and prefix.count("/") < _DEEPEST_GROUP:
            yield from _datasets(member, f"{name}/")


def _holds_numbers(dataset: Any) -> bool:
    return not _text(dataset.attrs.get("NAME", "")).startswith(_NO_COORDINATES)


def _labelled(dataset: Any) -> StoredArray:
    """Labels come from HDF5's own, from dimension scales, as in NetCDF-4, or from an attribute."""
    listed = next((dataset.attrs[key] for key in _LABEL_ATTRIBUTES if key in dataset.attrs), "")
    words = re.findall(r"[\w.]+", " ".join(map(_text, np.ravel(listed))))
    words = list(words[0]) if len(words) == 1 < dataset.ndim else words  # "zyx"
    labels, scales = [], []
    for index, dimension in enumerate(dataset.dims):
        scale = dimension[0] if len(dimension) else None
        scales.append(scale if scale is not None and _holds_numbers(scale) else None)
        names = [dimension.label]
        if scale is not None:
            axis = _text(scale.attrs.get("axis", ""))  # as the CF conventions have it
            names += [axis, (scale.name or "").rpartition("/")[2]]
        names += [words[index]] if len(words) == dataset.ndim else []
        labels.append(next(filter(None, names), ""))
    return StoredArray(dataset, tuple(labels), tuple(scales), dataset.attrs)


def _classic_netcdf(path: Path) -> dict[str, StoredArray]:
    from scipy.io import netcdf_file

    try:
        with netcdf_file(path, mmap=False) as file:
            variables = dict(file.variables)
    except (IndexError, KeyError, TypeError) as error:
        raise ValueError("it is not a whole NetCDF file") from error
    lines = {name: own.data for name, own in variables.items() if own.dimensions == (name,)}
    return {
        name: StoredArray(
            own.data, own.dimensions, tuple(map(lines.get, own.dimensions)), own._attributes
        )
        for name, own in variables.items()
    }


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
