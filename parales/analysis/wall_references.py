"""Published profiles of channel, pipe and boundary-layer flow, in wall units."""

from collections.abc import Callable, Sequence
from os import PathLike

import numpy as np

from parales.analysis.references import Curve, PathName
from parales.arrays import Array
from parales.errors import InputError
from parales.readers.columns import Column, ColumnChoice, ReferenceTable

_SAME_REYNOLDS_TAU = 0.1
_NAMES_LISTED = 8

# Our u, v and w, by their names in a pipe. Its radius points at the wall, and our y away from it.
_IN_A_PIPE = {"u": "w", "v": "ur", "w": "ut"}
_BUDGET_TERMS = ("production", "dissipation", "turbulent_transport", "viscous_transport")


def read_wall_references(
    paths: PathName | Sequence[PathName] | None,
    columns: ColumnChoice | None = None,
    reynolds_tau: float | None = None,
) -> list[dict[str, Curve]]:
    """For each table, its curves against y⁺ by our names. Any curve's `note` names its columns.

    The names are `u_plus`; the variances `uu_plus`, `vv_plus` and `ww_plus`, also where the table
    has r.m.s. values; `uv_plus`, which is negative; and the terms of a budget, `budget/production`,
    `budget/dissipation` (negative), `budget/turbulent_transport`, `budget/pressure` and
    `budget/viscous_transport`. `columns` has one entry for each table, of which "auto" reads
    the header. Columns for several Reynolds numbers are chosen by `reynolds_tau`.
    """
    paths = [paths] if isinstance(paths, str | PathLike) else list(paths or ())
    choices: list[ColumnChoice | None] = [None] * len(paths)
    if columns is not None:
        choices = [columns] if isinstance(columns, str | int) or len(paths) == 1 else [*columns]
    if len(choices) != len(paths):
        raise InputError(
            f"Give --columns once for each of the {len(paths)} references; "
            "`--columns auto` reads a table by its header."
        )
    return [
        _curves(path, None if choice in ("auto", ["auto"]) else choice, reynolds_tau)
        for path, choice in zip(paths, choices, strict=True)
    ]


class _WallTable(ReferenceTable):
    def _role_of(self, column: Column, by_place: str | None, count: int) -> str:
        """A column keeps a name that we know, since y⁺ may be followed by any quantity."""
        if column.meaning.quantity in (None, "x", "y", "z", "r", "s"):
            return super()._role_of(column, "y+" if column.meaning.quantity else by_place, count)
        return column.name

    @property
    def note(self) -> str:
        """With what was left out, since a stress under an unknown name would be missed."""
        left = ", ".join(self.unused[:_NAMES_LISTED]) + ", ..." * (len(self.unused) > _NAMES_LISTED)
        return super().note + (f"; left out {left}" if left else "")

    def refusal(self, reason: str) -> InputError:
        advice = "Or give each its role, as in y+=2,U+=3,u_rms=4,vv=5,-uv=6."
        return InputError(f"{super().refusal(reason)} {advice}")


def _curves(
    path: PathName, choice: ColumnChoice | None, reynolds: float | None
) -> dict[str, Curve]:
    table = _WallTable(path, [("y+", "U+")], choice)
    if choice is None and not table.by_header and table.width > 2:
        raise table.refusal("it needs a header that names a column y+")
    height = table.find(
        "y+",
        *(_is(name, "+") for name in "yz"),
        lambda column: table.width == 2 and table.unnamed(1)(column),
    )
    if height is None:
        raise table.refusal("it needs a header that names a column y+")

    # A table that gives a velocity both with and without the mark has the latter in other units.
    marked = {c.meaning.quantity for c in table.columns if c.meaning.scale == "+"} - {
        "y",
        "z",
        None,
    }
    mixed = any(c.meaning.quantity in marked and not c.meaning.scale for c in table.columns)
    scales = ["+"] if mixed else ["+", ""]

    def take(role: str, quantity: str, rms: bool = False) -> Array | None:
        """The values in wall units, or failing that with no stated scale."""
        column = table.find(
            role,
            *(_is(quantity, scale, rms) for scale in scales),
            parameters={} if reynolds is None else {"reynolds": reynolds},
            tolerance=_SAME_REYNOLDS_TAU,
        )
        return None if column is None else column.values * (-1) ** column.meaning.negated

    found = _moments(table, take, height.meaning.quantity) | _budget(take)
    if not found and (mean := table.find("U+", _is("velocity", "+"), table.unnamed(2))):
        found = {"u_plus": mean.values}
    if not found:
        raise table.refusal("none is clearly a mean velocity, a stress or a term of a budget")
    return {name: Curve.of(table, height.values, values) for name, values in found.items()}


def _is(quantity: str, scale: str, rms: bool = False) -> Callable[[Column], bool]:
    return lambda c: (c.meaning.quantity, c.meaning.scale, c.meaning.rms) == (quantity, scale, rms)


def _moments(
    table: ReferenceTable, take: Callable[..., Array | None], normal: str | None
) -> dict[str, Array]:
    quantities = {column.meaning.quantity for column in table.columns}
    stems = {column.meaning.stem for column in table.columns}
    pipe = bool(
        quantities & {"ur", "ut", "urur", "uzur"} or ("uz" in stems and "u" not in quantities)
    )
    names = _IN_A_PIPE if pipe else {name: name for name in "uvw"}
    found = {"u_plus": take("U+", names["u"])}
    for ours, theirs in names.items():
        variance = take(f"{ours}{ours}+", theirs * 2)
        if variance is None and (rms := take(f"r.m.s. {ours}+", theirs, rms=True)) is not None:
            variance = rms**2
        found[f"{ours}{ours}_plus"] = variance
    shear = take("uv+", "uzur" if pipe else "uw" if normal == "z" else "uv")
    found["uv_plus"] = -shear if pipe and shear is not None else shear
    return {name: values for name, values in found.items() if values is not None}


def _budget(take: Callable[..., Array | None]) -> dict[str, Array]:
    found = {f"budget/{term}": take(term.replace("_", " "), term) for term in _BUDGET_TERMS}
    terms = {name: values for name, values in found.items() if values is not None}
    parts = (
        take("pressure strain", "pressure_strain"),
        take("pressure transport", "pressure_transport"),
    )
    if given := [part for part in parts if part is not None]:
        terms["budget/pressure"] = sum(given[1:], given[0])
    if "budget/dissipation" in terms and np.nansum(terms["budget/dissipation"]) > 0:
        terms["budget/dissipation"] = -terms["budget/dissipation"]
    return terms
