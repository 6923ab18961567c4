"""The outline of a NetCDF-4 file, which is an HDF5 file whose dimensions are named scales."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parales.arrays import Array


def add_dimensions(file: Any, coordinates: Mapping[str, Array]) -> None:
    """Each dimension gets the variable of its coordinates."""
    for name, values in coordinates.items():
        file[name] = values
        file[name].make_scale(name)
        if name in ("x", "y", "z", "time"):
            set_attributes(file[name], {"axis": name[0].upper()})


def attach_dimensions(variable: Any, dimensions: Sequence[str]) -> None:
    for dimension, name in zip(variable.dims, dimensions, strict=True):
        dimension.attach_scale(variable.file[name])


def set_attributes(holder: Any, attributes: Mapping[str, Any]) -> None:
    """Text is stored as characters, which every reader of NetCDF understands."""
    for name, value in attributes.items():
        plain = isinstance(value, str) and value.isascii()
        holder.attrs[name] = np.bytes_(value) if plain else value
