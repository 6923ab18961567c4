"""The fields of `initial.array`: which arrays they are, and how each lies along the axes."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.errors import InputError
from parales.readers.containers import StoredArray, open_arrays
from parales.readers.names import meaning
from parales.splines import Axis
from parales.stepping.solver import VELOCITY_NAMES

_ROUND_OFF = 1e-6  # of the axis's length: coordinates are often kept in single precision

# x, and its forms on staggered grids and in lists of dimensions: xc, x_face, xᶜᵃᵃ, nx, dim_x.
_AXIS = re.compile(
    r"(?:n|i|dim_?|grid_?|coord_?)?([xyz])"
    r"(?:_?(?:[cfhtuvwpmsn]|[cfa]{3}|cent(?:er|re)s?|faces?|nodes?|stag|dim|axis|coords?))?"
)
_OTHER_LABELS = {
    word: axis
    for axis, words in {
        "x": "i xi x1 lon longitude west_east west_east_stag",
        "y": "j eta x2 lat latitude south_north south_north_stag",
        "z": "k zeta x3 lev level height altitude bottom_top bottom_top_stag",
        "time": "t time times sim_time record",
    }.items()
    for word in words.split()
}
_GENERIC_LABEL = re.compile(r"|(phony_)?dim_?\d+")
_NUMBERED_COMPONENTS = (("u1", "u2", "u3"), ("v1", "v2", "v3"), ("vel1", "vel2", "vel3"))


@dataclass(frozen=True)
class GriddedField:
    """One component or scalar. Its numbers stay in the file until they are read."""

    name: str
    stored: StoredArray
    #: For each dimension of the array, the axis that it runs along, or else the index to take.
    dimensions: tuple[str | int, ...]
    #: The rising coordinates along x, y and z.
    lines: list[Array]
    #: The axes along which the file's coordinates fall.
    flipped: str

    def read(self, window: Sequence[slice]) -> Array:
        """The values in a window of the grid, as [x, y, z]."""
        cuts, index = dict(zip("xyz", window, strict=False)), list[Any]()
        for along, count in zip(self.dimensions, self.stored.values.shape, strict=True):
            cut = cuts[along] if isinstance(along, str) else along
            is_flipped = isinstance(cut, slice) and str(along) in self.flipped
            index.append(slice(count - cut.stop, count - cut.start) if is_flipped else cut)  # type: ignore[union-attr]
        values = self._unpacked(np.asarray(self.stored.values[tuple(index)]))
        order = np.argsort([along for along in self.dimensions if isinstance(along, str)])
        return np.flip(values.transpose(order), ["xyz".index(axis) for axis in self.flipped])

    def _unpacked(self, raw: Array) -> Array:
        """NetCDF marks its gaps with a value, and may hold whole numbers to be scaled."""
        given = self.stored.attributes
        gaps = [given[key] for key in ("_FillValue", "missing_value") if key in given]
        if not np.isfinite(raw).all() or any(np.isin(raw, gap).any() for gap in gaps):
            raise InputError(f"{self.name} holds a NaN, an infinity or a missing value.")
        scale, offset = (
            np.ravel(given.get(*key))[0] for key in (("scale_factor", 1), ("add_offset", 0))
        )
        return np.asarray(raw.astype(float) * scale + offset)


@dataclass
class GriddedFile:
    #: By our names: any of u, v, w and the case's scalars.
    fields: dict[str, GriddedField] = field(default_factory=dict)
    #: What had to be guessed or left out.
    warnings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return ", ".join(
            f"{name} from {own.name}[{', '.join(map(str, own.dimensions))}]"
            for name, own in self.fields.items()
        )


@contextmanager
def open_gridded(case: Case, axes: Sequence[Axis]) -> Iterator[GriddedFile]:
    source = case.initial.array
    try:
        if isinstance(source, Path):
            with open_arrays(source) as arrays:
                yield _Finder(arrays, axes).fields_for(case)
        else:
            yield _Finder({"velocity": StoredArray.unlabelled(source)}, axes).fields_for(case)
    except InputError as error:
        raise InputError(f"initial.array: {error}") from None


class _Finder:
    """Finds a case's fields among the arrays of a file."""

    def __init__(self, arrays: Mapping[str, StoredArray], axes: Sequence[Axis]) -> None:
        self._arrays, self._axes = arrays, dict(zip("xyz", axes, strict=False))
        self._found = GriddedFile()

    def fields_for(self, case: Case) -> GriddedFile:
        self._add_velocity(exclude=list(case.scalars))
        for name, scalar in case.scalars.items():
            quantity = "temperature" if name == "T" else meaning(name).quantity
            stored = self._named(name, quantity if quantity == "temperature" else None)
            if stored and scalar.initial.is_zero:
                self._found.fields[name] = self._field(stored)
            elif stored:
                self._warn(
                    f"{stored} is not used, as scalars.{name}.initial is set. Set that to 0."
                )
        if not self._found.fields:
            raise self._no_velocity()
        return self._found

    def _add_velocity(self, exclude: list[str]) -> None:
        names, fields = VELOCITY_NAMES[: len(self._axes)], self._found.fields
        parts = [self._named(name, name, exclude) for name in names]
        for numbered in _NUMBERED_COMPONENTS:
            if not all(parts) and all(others := [self._named(n) for n in numbered[: len(names)]]):
                parts = others
        if (vector := self._named("velocity", "velocity")) or (parts[0] and not any(parts[1:])):
            vector = vector or parts[0]  # such as U
            assert vector is not None
            if self._arrays[vector].values.ndim > len(names) or not any(parts):
                fields |= {name: self._field(vector, index) for index, name in enumerate(names)}
                return
        if not any(parts):
            return
        if not all(parts):
            raise self._no_velocity()
        fields |= {name: self._field(str(part)) for name, part in zip(names, parts, strict=True)}
        shapes = {own.stored.values.shape for own in fields.values()}
        if len(shapes) > 1 and not all(any(own.stored.labels) for own in fields.values()):
            raise self._misshapen(shapes, "")

    def _named(
        self, name: str, quantity: str | None = None, exclude: Sequence[str] = ()
    ) -> str | None:
        """The field of this very name, or in another case, or with this meaning; the shallowest."""

        def fit(key: str) -> tuple[int, int] | None:
            own = key.rpartition("/")[2]
            sense = meaning(own)
            same = bool(quantity) and sense.quantity == quantity and not sense.rms
            tests = (
                own == name,
                own.lower() == name.lower(),
                same or (own, quantity) == ("T", "temperature"),
            )
            usable = own not in exclude and self._arrays[key].values.ndim >= len(self._axes)
            return (key.count("/"), tests.index(True)) if usable and any(tests) else None

        fits = {key: found for key in self._arrays if (found := fit(key))}
        best = [key for key in fits if fits[key] == min(fits.values())]
        if len(best) > 1:
            raise InputError(
                f"{' and '.join(best[:4])} could each be {name}. Keep one in the file."
            )
        return best[0] if best else None

    def _field(self, name: str, component: int | None = None) -> GriddedField:
        stored = self._arrays[name]
        if not _is_real(stored.values):
            raise InputError(f"needs arrays of real numbers, and {name} is none.")
        dimensions = self._dimensions(name, component)
        lines, flipped = [], ""
        for axis_name, axis in self._axes.items():
            index = dimensions.index(axis_name)
            given = stored.scales[index]
            if given is None:
                given = self._coordinates(name, stored.labels[index], axis_name)
            line, falls = _line(given, axis_name, axis, stored.values.shape[index])
            lines.append(line)
            flipped += axis_name * falls
        return GriddedField(name, stored, dimensions, lines, flipped)

    def _dimensions(self, name: str, component: int | None) -> tuple[str | int, ...]:
        """By the labels; with none, by the coordinates' lengths, or as [component, x, y, z]."""
        stored, leading = self._arrays[name], [] if component is None else [component]
        shape, roles = stored.values.shape, list(map(_role, stored.labels))
        layout = f"[{', '.join(['component'] * len(leading) + [*self._axes])}]"
        if 0 in shape:
            raise self._misshapen({shape}, layout)
        found: dict[int, str | int] = {}
        for index, (role, count) in enumerate(zip(roles, shape, strict=True)):
            if role in self._axes:
                found[index] = role
            elif role == "time" or (count == 1 and any(roles)):
                found[index] = count - 1
                if count > 1:
                    self._warn(f"the file holds {count} times, and the run starts from the last.")
        rest = [index for index in range(len(shape)) if index not in found]
        missing = [axis for axis in self._axes if axis not in found.values()]
        repeated = len(missing) + sum(role in self._axes for role in roles) != len(self._axes)
        if repeated or "z" in [roles[i] for i in rest] or len(rest) != len(leading) + len(missing):
            raise self._misshapen({shape}, layout, stored.labels)
        if leading and not len(self._axes) <= shape[rest[0]] <= (
            3 if any(roles) else len(self._axes)
        ):
            raise self._misshapen({shape}, layout, stored.labels)
        if len(missing) > 1:
            missing = self._by_length(name, missing, [shape[i] for i in rest[len(leading) :]])
            if not all(_GENERIC_LABEL.fullmatch(stored.labels[i]) for i in rest[len(leading) :]):
                self._warn(
                    f"the dimensions ({', '.join(stored.labels)}) are taken in the order "
                    f"{', '.join(missing)}. Call them x, y and z to say which is which."
                )
        found |= zip(rest, [*leading, *missing], strict=True)
        return tuple(found[index] for index in range(len(shape)))

    def _by_length(self, name: str, axes: list[str], counts: list[int]) -> list[str]:
        """The order of the axes, if only one other than the usual fits the file's coordinates."""
        lines = {axis: self._coordinates(name, "", axis) for axis in axes}
        fitting = [
            list(order)
            for order in permutations(axes)
            if all(
                lines[a] is None or lines[a].shape == (n,)
                for a, n in zip(order, counts, strict=True)
            )
        ]
        return fitting[0] if len(fitting) == 1 else axes

    def _coordinates(self, name: str, label: str, axis: str) -> Any:
        """An array beside the field `name`, or at the top, named as its dimension or axis."""
        group = name[: name.rfind("/") + 1]
        keys = [place + own for own in (label, axis, axis.upper()) for place in (group, "") if own]
        return next((self._arrays[key].values for key in keys if key in self._arrays), None)

    def _warn(self, text: str) -> None:
        if (warning := f"initial.array: {text}") not in self._found.warnings:
            self._found.warnings.append(warning)

    def _no_velocity(self) -> InputError:
        names = ", ".join(VELOCITY_NAMES[: len(self._axes)])
        found = ", ".join(list(self._arrays)[:10]) or "nothing"
        return InputError(f"needs arrays named {names}, or velocity. It has {found}.")

    def _misshapen(
        self, shapes: set[tuple[int, ...]], layout: str, labels: Sequence[str] = ()
    ) -> InputError:
        named = f", with the dimensions ({', '.join(labels)})" if any(labels) else ""
        return InputError(
            f"has the shape {' and '.join(map(str, sorted(shapes)))}{named}, but needs "
            f"{len(self._axes)} components on one grid, labelled or else indexed as "
            f"{layout or '[' + ', '.join(self._axes) + ']'}."
        )


def _role(label: str) -> str:
    """x, y, z or time; or "" for a dimension's name that says none of these."""
    word = unicodedata.normalize("NFKC", label).lower().split("[")[0].split("(")[0].strip()
    found = _AXIS.fullmatch(word)
    return found[1] if found else _OTHER_LABELS.get(word, "")


def _line(given: Any, name: str, axis: Axis, count: int) -> tuple[Array, bool]:
    """The rising grid along an axis, and whether the file's falls.

    A last point that repeats the first of a periodic axis is left out.
    """
    low, high = map(float, axis.breakpoints[[0, -1]])
    if given is None:
        return np.linspace(low, high, count, endpoint=not axis.periodic), False
    if not _is_real(given) or given.shape != (count,):
        raise InputError(f"{name} must list the {count} coordinates of the grid along that axis.")
    line, slack = np.array(given[:], dtype=float), _ROUND_OFF * axis.length
    falls = bool(line[0] > line[-1])
    line = line[::-1] if falls else line
    if not np.all(np.diff(line) > 0):
        raise InputError(f"the coordinates {name} must rise, or fall, all the way.")
    inside = line[0] >= low - slack and line[-1] <= high + slack
    reach = np.diff(line).max() + slack if count > 1 else np.inf
    if not inside or max(line[0] - low, high - line[-1]) > reach:
        raise InputError(
            f"{name} runs from {line[0]:g} to {line[-1]:g}, but mesh.box from {low:g} to {high:g}. "
            "Make them agree."
        )
    repeats = axis.periodic and line[-1] - line[0] > axis.length - slack
    return line[:-1] if repeats else line, falls


def _is_real(array: Any) -> bool:
    return hasattr(array, "dtype") and array.dtype.kind in "fiu"
