"""Choosing the columns of a user's table: by its header, by position, or as the user says."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from parales.arrays import Array
from parales.errors import InputError
from parales.readers.names import Meaning, meaning
from parales.readers.tables import read_table
from parales.readers.text import quoted

#: The value of --columns: names or numbers from 1, each perhaps as ROLE=COLUMN.
ColumnChoice = str | int | Sequence[str | int]

_COLUMNS_LISTED = 40
_SAME = 0.005  # of two Reynolds numbers or times, relative


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # from 1
    name: str  # empty if the table has no header
    meaning: Meaning
    values: Array

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ({self.name})" if self.name else "")


class ReferenceTable:
    """A table from which a command takes columns, and a record of which it took.

    `layouts` are the command's roles, such as ("t", "dissipation"), for each number of columns,
    the shortest first. They name the columns of a table with no header, and those of `choice`.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        layouts: Sequence[Sequence[str]],
        choice: ColumnChoice | None = None,
        option: str = "--columns",
    ) -> None:
        self.path, self._layouts, self._option = Path(path), layouts, option
        self._taken: dict[str, Column] = {}
        table = read_table(self.path, padded=True)
        rows, count = table.values.shape
        if rows < 2 or count < 2:
            raise InputError(
                f"{path} has {rows} rows of {count} columns; a reference needs at least 2 of each."
            )
        self._all = [
            Column(index + 1, name, meaning(name), table.values[:, index])
            for index, name in enumerate(table.names or [""] * count)
        ]
        #: False if the columns have their roles from their places, or from the user.
        self.by_header = choice is None and table.names is not None
        self.columns, self.width = self._all, count
        if choice is not None:
            self.columns = self._chosen(choice)
        elif table.misfit_header:
            raise self.refusal(f"its header, {quoted(table.misfit_header)}, does not fit them")
        elif table.names is None:
            layout = [roles for roles in layouts if len(roles) <= count][-1]
            self.columns = [_as(role, c) for role, c in zip(layout, self._all, strict=False)]

    def find(
        self,
        role: str,
        *tests: Callable[[Column], bool],
        parameters: Mapping[str, float] | None = None,
        tolerance: float = _SAME,
    ) -> Column | None:
        """The one column that passes the first of `tests` that any passes; None if none does.

        `parameters` holds the run's `reynolds` or `time`. A column that states another is left out.
        """
        for test in tests:
            found = [c for c in self.columns if test(c) and c not in self._taken.values()]
            for name, value in (parameters or {}).items():
                found = self._at_parameter(found, name, value, tolerance)
            if len(found) > 1:
                raise self.refusal(f"{' and '.join(map(str, found))} could each be {role}")
            if found:
                self._taken[role] = found[0]
                return found[0]
        return None

    def unnamed(self, number: int) -> Callable[[Column], bool]:
        """A test for `find`: the column in its usual place, unless its name speaks against it.

        A value's place counts only in a table of two columns, where there is no other choice.
        """
        possible = self.by_header and (number == 1 or len(self._all) == 2)
        return lambda c: possible and c.number == number and c.meaning.quantity is None

    def refusal(self, reason: str) -> InputError:
        listed = ", ".join(f"{c.number} {quoted(c.name, 40)}" for c in self._all[:_COLUMNS_LISTED])
        has = f"the columns {listed}" if self._all[0].name else f"{len(self._all)} columns"
        roles = " or ".join(",".join(layout) for layout in self._layouts)
        return InputError(
            f"{self.path} has {has}, and {reason}. Say which to take with {self._option}, "
            f"by name or by number, in the order {roles}."
        )

    @property
    def unused(self) -> list[str]:
        """The names of the columns that were not taken."""
        taken = {column.number for column in self._taken.values()}
        return [column.name for column in self._all if column.name and column.number not in taken]

    @property
    def note(self) -> str:
        """Which columns were taken, for the user to check."""
        taken = ", ".join(f"{role} from {column}" for role, column in self._taken.items())
        return f"{self.path.name}: took {taken}" + ("" if self._all[0].name else " (no header)")

    def _at_parameter(
        self, found: list[Column], name: str, value: float, tolerance: float
    ) -> list[Column]:
        stated = [(getattr(c.meaning, name), c) for c in found]
        stated = [(own, column) for own, column in stated if own is not None]
        if not stated:
            return found
        nearest = min((own for own, _ in stated), key=lambda own: abs(own - value))
        if not math.isclose(nearest, value, rel_tol=tolerance):
            symbol = {"reynolds": "Re", "time": "t"}[name]
            given = ", ".join(dict.fromkeys(f"{own:g}" for own, _ in stated))
            raise self.refusal(f"no column for {symbol} = {value:g}, only for {given}")
        return [column for own, column in stated if own == nearest]

    def _chosen(self, choice: ColumnChoice) -> list[Column]:
        parts = choice if isinstance(choice, list | tuple) else [choice]
        items = [item for part in parts for item in self._items(str(part))]
        layout = next((roles for roles in self._layouts if len(roles) == len(items)), None)
        chosen = []
        for index, item in enumerate(items):
            role, _, name = ("", "", item) if self._named(item) else item.partition("=")
            column = self._column(name or item)
            if not name or not role:
                role = self._role_of(column, layout[index] if layout else None, len(items))
            chosen.append(_as(role.strip(), column))
        return chosen

    def _role_of(self, column: Column, by_place: str | None, count: int) -> str:
        """The role of a column that the user names without one."""
        if not by_place:
            raise self.refusal(f"{self._option} names {count}")
        # A sign in the name, as in dE/dt, still counts.
        return column.name if column.meaning.quantity == "dedt" else by_place

    def _items(self, text: str) -> list[str]:
        return [text] if self._named(text) else [item.strip() for item in text.split(",")]

    def _named(self, name: str) -> list[Column]:
        """The columns of this name; or failing that, of this name in other case and spacing."""
        exact = [column for column in self._all if name and column.name == name]
        loose = "".join(name.lower().split())
        return exact or [c for c in self._all if loose and "".join(c.name.lower().split()) == loose]

    def _column(self, name: str) -> Column:
        name = name.strip()
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(self._all):
            return self._all[int(name) - 1]
        if len(found := self._named(name)) != 1:
            raise self.refusal(f"{'several are' if found else 'none is'} called {quoted(name)}")
        return found[0]


def is_a(*quantities: str, scale: str | None = None) -> Callable[[Column], bool]:
    """A test for `ReferenceTable.find`: one of these quantities, not its r.m.s., in this scale."""
    return lambda c: (
        c.meaning.quantity in quantities and not c.meaning.rms and scale in (None, c.meaning.scale)
    )


def spectrum_columns(
    table: ReferenceTable, times: Sequence[float] = ()
) -> tuple[Array, list[Array]]:
    """k and E(k). Of columns for several times, those for `times` are taken, or else the first."""
    k = table.find("k", is_a("k"), table.unnamed(1), lambda c: (c.number, c.name) == (1, "n"))
    stated = [c.meaning.time for c in table.columns if c.meaning.time is not None]
    shared = [t for t in times if any(math.isclose(t, own, rel_tol=_SAME) for own in stated)]
    if not times and stated:  # an initial condition is the earliest
        shared = [min(stated)]
    wanted: Sequence[float | None] = shared or (times[:1] if len(stated) > 1 else ()) or [None]
    energies = [
        table.find(
            f"E(k) at t = {time:g}" if shared else "E(k)",
            is_a("energy", "spectrum"),
            lambda c: not c.meaning.stem and c.meaning.time is not None,
            is_a("tke"),
            table.unnamed(2),
            parameters={} if time is None else {"time": time},
        )
        for time in wanted
    ]
    if k is None or not any(energies):
        raise table.refusal(f"none is clearly {'the wavenumber' if k is None else 'E(k)'}")
    return k.values, [energy.values for energy in energies if energy]


def _as(role: str, column: Column) -> Column:
    return replace(column, meaning=meaning(role))
