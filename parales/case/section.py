"""Sections that hold the keys of terms beside their own."""

from collections.abc import Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any, Self

from parales.case.keys import REQUIRED, Keys
from parales.terms import TERMS
from parales.terms.term import Key, Scope


class Section(SimpleNamespace):
    """Read-only attributes, with the methods of a named tuple."""

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Case cannot be changed. Use case.replace({'key': value}).")

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **vars(self)), ()

    def __iter__(self) -> Iterator[Any]:
        return iter(vars(self).values())

    @classmethod
    def keys_in(cls, table: str) -> tuple[str, ...]:
        """The section's own keys, which are its annotations, and those of the terms."""
        return (*cls.__annotations__, *term_keys(table))

    def _asdict(self) -> dict[str, Any]:
        return dict(vars(self))

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)


def term_keys(table: str) -> dict[str, Key | None]:
    """The terms' keys in one table, by name. None stands for a table within it."""
    found: dict[str, Key | None] = {}
    for dotted, key in (entry for term in TERMS for entry in term.keys.items()):
        if dotted.startswith(f"{table}."):
            name, _, rest = dotted.removeprefix(f"{table}.").partition(".")
            found[name] = None if rest else key
    return found


def read_term_keys(keys: Keys, table: str, scope: Scope) -> dict[str, Any]:
    """The value of each; None if it is absent and has no default."""
    found: dict[str, Any] = dict.fromkeys(term_keys(table))
    for name, key in term_keys(table).items():
        if key is None and name in keys:
            inner = keys.table(name, list(term_keys(f"{table}.{name}")))
            found[name] = Section(**read_term_keys(inner, f"{table}.{name}", scope))
        elif key is not None and (name in keys or key.default is not None or key.example):
            default = key.default(scope) if callable(key.default) else key.default
            default = REQUIRED if default is None else default
            found[name] = keys.read(name, key.reader(scope), default, key.example)
    return found
