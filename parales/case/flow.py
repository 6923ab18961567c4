"""[fluid], [initial] and [exact]: the fluid, what drives it, and the velocity it starts from."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parales import values
from parales.arrays import Array
from parales.case.keys import Keys
from parales.case.mesh import Mesh
from parales.case.section import Section, read_term_keys
from parales.errors import InputError
from parales.formula.callables import is_mark
from parales.formula.formula import Formula
from parales.terms.term import Scope

_MOST_ROWS = 10_000  # of a spectrum, which has to fit in case.toml


class Fluid(Section):
    reynolds: float | None
    viscosity: float


class Random(NamedTuple):
    spectrum: Formula | None
    table: tuple[tuple[float, ...], ...] | None  # rows of k and E(k), by rising k
    seed: int
    rms: float | None
    develop: float | None
    envelope: Formula | None


#: `columns` serves only to read a file, whose numbers the case then holds.
RANDOM_KEYS = (*Random._fields, "columns")


class Initial(NamedTuple):
    velocity: tuple[Formula, ...]
    random: Random | None
    array: Path | Array | None
    from_run: Path | None


class Exact(NamedTuple):
    velocity: tuple[Formula, ...]
    pressure: Formula | None


def read_fluid(keys: Keys, scope: Scope) -> Fluid:
    if keys.one_of("reynolds", "viscosity") == "reynolds":
        reynolds = keys.read("reynolds", values.number(above=0, least=1e-100))
        viscosity = 1 / reynolds
    else:
        reynolds, viscosity = None, keys.read("viscosity", values.not_negative)
    return Fluid(reynolds=reynolds, viscosity=viscosity, **read_term_keys(keys, "fluid", scope))


def read_initial(keys: Keys, mesh: Mesh) -> Initial:
    dimension = len(mesh.box)
    return Initial(
        velocity=keys.read("velocity", values.vector(mesh.variables, dimension), [0] * dimension),
        random=_read_random(keys.table("random", RANDOM_KEYS), mesh) if "random" in keys else None,
        array=_read_array(keys, dimension),
        from_run=keys.path("from_run"),
    )


def _read_random(keys: Keys, mesh: Mesh) -> Random:
    keys.one_of("spectrum", "table")
    if "table" in keys and not values.is_list(keys.given["table"]):
        keys.given["table"] = _rows_of_file(keys)  # so that case.toml holds the numbers
    if "columns" in keys:
        raise keys.error("columns", "it names the columns of a file, and `table` is none.")
    rows = values.several(
        values.several(values.not_negative, "numbers", 2, 2), "rows", 2, _MOST_ROWS
    )
    table = keys.optional("table", rows)
    if table and len({k for k, _ in table}) < len(table):
        raise keys.error("table", "a wavenumber is given twice. Keep one row for each.")
    return Random(
        spectrum=keys.optional("spectrum", values.formula(["k"])),
        table=table and tuple(sorted(table)),
        seed=keys.read("seed", values.whole(0), 0),
        rms=keys.optional("rms", values.not_negative),
        develop=keys.optional("develop", values.not_negative),
        envelope=keys.optional("envelope", values.formula(mesh.axes)),
    )


def _rows_of_file(keys: Keys) -> Any:
    from parales.readers.columns import ReferenceTable, spectrum_columns

    path = keys.path("table")
    assert path is not None
    try:
        choice = keys.given.pop("columns", None)
        table = ReferenceTable(path, [("k", "E")], choice, "initial.random.columns")
        k, (energy,) = spectrum_columns(table)
        keys.notes.append(table.note)
        return np.column_stack([k, energy])[np.isfinite(k + energy)]
    except InputError as error:
        raise keys.error("table", str(error)) from None


def _read_array(keys: Keys, dimension: int) -> Path | Array | None:
    given = keys.given.get("array")
    if is_mark(given):
        keys.written["array"] = given
        return None
    if not values.is_list(given):
        return keys.path("array")
    from xxhash import xxh3_64_hexdigest

    try:
        array = np.asarray(given)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "fiu" or array.ndim != dimension + 1 or not array.size:
        raise keys.error(
            "array", f"needs a path, or real numbers indexed as [component, {_indices(dimension)}]."
        )
    if not np.isfinite(array).all():
        raise keys.error("array", "holds a NaN or an infinity.")
    array = np.ascontiguousarray(array, dtype=float)
    shape = "x".join(map(str, array.shape))
    keys.written["array"] = f"<array {shape} {xxh3_64_hexdigest(array.data)}>"
    return array


def _indices(dimension: int) -> str:
    return ", ".join("xyz"[:dimension])


def read_exact(keys: Keys, mesh: Mesh) -> Exact:
    dimension = len(mesh.box)
    example = str(["y", 0, 0][:dimension])
    return Exact(
        velocity=keys.read("velocity", values.vector(mesh.variables, dimension), example=example),
        pressure=keys.optional("pressure", values.formula(mesh.variables)),
    )
