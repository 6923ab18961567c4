"""Reading one table of a case key by key, while noting it down as `case.toml` will hold it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from parales.case.source import Source, fold
from parales.errors import InputError
from parales.formula.callables import is_mark
from parales.formula.formula import Formula
from parales.readers.text import nearest, quoted
from parales.values import Parameters, Reader, is_list

T = TypeVar("T")
REQUIRED: Any = object()


class Keys:
    """A table whose keys, in any letter case, must be among `known`. None allows any names.

    `everywhere` lists the keys of all tables, to point out one that is in the wrong table.
    """

    def __init__(
        self,
        given: Any,
        known: Sequence[str] | None,
        source: Source,
        parameters: Parameters,
        everywhere: Callable[[], Iterable[str]],
        path: str = "",
    ) -> None:
        self.source, self.parameters, self._path = source, parameters, path
        self._everywhere = everywhere
        #: What has been read, with defaults, in values that TOML can hold.
        self.written: dict[str, Any] = {}
        self.given: dict[str, Any] = {}
        #: What the user should be told of how files were read. All tables of a case share it.
        self.notes: list[str] = []
        if not isinstance(given, Mapping):
            example = f", such as {{ {known[0]} = ... }}" if known else ""
            raise source.error(path, f"needs a table{example}, not {quoted(given)}.")
        spellings: dict[str, str] = {}
        for spelling, value in given.items():
            name = fold(spelling) if known is not None else str(spelling)
            if known is not None and name not in known:
                raise self.error(str(spelling), self._unknown(name, known))
            if spellings.setdefault(name, spelling) != spelling:
                raise self.error(spelling, f"is given twice, also as {spellings[name]}. Keep one.")
            if value is not None:
                self.given[name] = value

    def _unknown(self, name: str, known: Sequence[str]) -> str:
        elsewhere = [key for key in self._everywhere() if key.rpartition(".")[2] == name]
        match = nearest(name, list(known))
        if len(elsewhere) == 1 and elsewhere[0] != self._dotted(name):
            return f"there is no such key here. Did you mean {elsewhere[0]}?"
        if match and len(name) > 1:
            return f"there is no such key. Did you mean {self._dotted(match)}?"
        return f"there is no such key. The keys here are {', '.join(known)}."

    def __contains__(self, name: str) -> bool:
        return name in self.given

    def _dotted(self, name: str) -> str:
        return ".".join(filter(None, (self._path, name)))

    def error(self, name: str, problem: str) -> InputError:
        return self.source.error(self._dotted(name), problem)

    def read(self, name: str, reader: Reader[T], default: Any = REQUIRED, example: str = "") -> T:
        given = self.given.get(name, default)
        if given is REQUIRED:
            raise self.error(name, f"is missing. Add a line such as: {name} = {example}")
        try:
            value = reader(given, self.parameters)
        except InputError as error:
            raise self.error(name, str(error)) from None
        self.written[name] = _written(given, value)
        return value

    def optional(self, name: str, reader: Reader[T]) -> T | None:
        return self.read(name, reader) if name in self else None

    def one_of(self, first: str, second: str) -> str:
        """Which of two rival keys is given."""
        if first in self and second in self:
            raise self.error(second, f"cannot stand beside {self._dotted(first)}. Keep one.")
        if first not in self and second not in self:
            raise self.error("", f"needs either {first} or {second}.")
        return first if first in self else second

    def table(self, name: str, known: Sequence[str] | None) -> "Keys":
        given = self.given.get(name, {})
        table = Keys(
            given, known, self.source, self.parameters, self._everywhere, self._dotted(name)
        )
        self.written[name], table.notes = table.written, self.notes
        return table

    def path(self, name: str) -> Path | None:
        """An absolute path. One in a case file is relative to that file."""

        def read(value: Any, _: Parameters) -> Path:
            text = str(value)
            if not isinstance(value, str | PathLike) or not text.strip() or not text.isprintable():
                raise InputError(f"needs a path, not {quoted(value)}.")
            return self.source.resolve(self._dotted(name), text)

        return self.optional(name, read)


def _written(given: Any, value: Any) -> Any:
    """`value` for a case file: a number that came from a formula keeps the formula."""
    if isinstance(value, Formula):
        return value.text if not isinstance(given, Real) else _plain(float(given))
    if isinstance(value, tuple):
        if callable(given) or is_mark(given):
            return value[0].text
        if not is_list(given):  # one value that stands for all
            return _written(given, value[0])
        return [_written(*pair) for pair in zip(given, value, strict=True)]
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, bool | str):
        return value
    if isinstance(given, str) and not _is_numeral(given):
        return given.strip()
    return _plain(value)


def _plain(number: float) -> float:
    return int(number) if number == int(number) and abs(number) < 1e15 else number


def _is_numeral(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
