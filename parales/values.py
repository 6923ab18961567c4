"""Readers of single values. Each takes what a user wrote and gives its meaning, or refuses it."""

import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

from parales import limits
from parales.errors import InputError
from parales.formula.callables import is_mark
from parales.formula.formula import Formula, components_of
from parales.formula.syntax import RESERVED, parse
from parales.readers.text import nearest, quoted

T = TypeVar("T")
Parameters: TypeAlias = Mapping[str, float]
Reader: TypeAlias = Callable[[Any, Parameters], T]

_SPELLINGS = {
    "generalised-alpha": "generalized-alpha",
    "generalized-\N{GREEK SMALL LETTER ALPHA}": "generalized-alpha",
    "field-split": "fieldsplit",
}


def _word(value: Any) -> str | None:
    if not isinstance(value, str):
        return None
    word = "-".join(value.casefold().replace("_", " ").split())
    return _SPELLINGS.get(word, word)


def is_word(value: Any, word: str) -> bool:
    return _word(value) == word


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def real(value: Any, parameters: Parameters) -> float:
    """Any finite number, or a formula for one."""
    if isinstance(value, str):
        value = parse(value, (), parameters)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f'needs a number, or a formula such as "2*pi", not {quoted(value)}.')
    try:
        if math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    raise InputError(f"needs a finite number, not {quoted(value)}.")


def number(
    *, above: float = -math.inf, least: float = -math.inf, most: float = math.inf
) -> Reader[float]:
    def read(value: Any, parameters: Parameters) -> float:
        found = real(value, parameters)
        if found <= above:
            raise InputError(f"must be above {above:g}, not {found:g}.")
        if found < least:
            raise InputError(f"must be at least {least:g}, not {found:g}.")
        if found > most:
            raise InputError(f"must be at most {most:g}, not {found:g}.")
        return found

    return read


positive = number(above=0)
not_negative = number(least=0)


def whole(least: int, most: int = limits.COUNT) -> Reader[int]:
    def read(value: Any, parameters: Parameters) -> int:
        found = real(value, parameters)
        if abs(found - round(found)) > 4 * math.ulp(found):
            raise InputError(f"needs a whole number, not {quoted(value)}.")
        count = int(value) if isinstance(value, Integral) else round(found)
        if count < least:
            raise InputError(f"must be at least {least}, not {found:.15g}.")
        if count > most:
            raise InputError(f"must be at most {most}, not {found:.15g}.")
        return count

    return read


def choice(*words: str) -> Reader[str]:
    def read(value: Any, _: Parameters) -> str:
        word = _word(value)
        if word is not None and word in words:
            return word
        match = word and nearest(word, words)
        advice = f' Did you mean "{match}"?' if match else ""
        listed = ", ".join(f'"{word}"' for word in words)
        raise InputError(f"must be one of {listed}, not {quoted(value)}.{advice}")

    return read


def flag(value: Any, _: Parameters) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if _word(value) in ("true", "false"):
        return is_word(value, "true")
    raise InputError(f"must be true or false, not {quoted(value)}.")


def auto_or(reader: Reader[T]) -> Reader[T | Literal["auto"]]:
    def read(value: Any, parameters: Parameters) -> T | Literal["auto"]:
        if is_word(value, "auto"):
            return "auto"
        try:
            return reader(value, parameters)
        except InputError as error:
            raise InputError(f'{error} It may also be "auto".') from None

    return read


def several(reader: Reader[T], what: str, least: int, most: int) -> Reader[tuple[T, ...]]:
    """A list. `what` names its entries, in the plural."""

    def read(value: Any, parameters: Parameters) -> tuple[T, ...]:
        if not is_list(value):
            raise InputError(f"needs a list of {what} in [square brackets], not {quoted(value)}.")
        if not least <= len(value) <= most:
            bound = f"at most {most}" if len(value) > most else f"at least {least}"
            raise InputError(f"needs {most if least == most else bound} {what}, not {len(value)}.")
        entries = []
        for place, entry in enumerate(value, start=1):
            try:
                entries.append(reader(entry, parameters))
            except InputError as error:
                raise InputError(f"entry {place}: {error}") from None
        return tuple(entries)

    return read


def interval(value: Any, parameters: Parameters) -> tuple[float, float]:
    low, high = several(real, "ends", 2, 2)(value, parameters)
    if high <= low:
        raise InputError(f"[{low:g}, {high:g}] is empty. Put the lower end first.")
    return low, high


def formula(variables: Collection[str], fields: Collection[str] = ()) -> Reader[Formula]:
    """`fields` are further variables, which give way to any other meaning that a name has."""

    def read(value: Any, parameters: Parameters) -> Formula:
        if not (isinstance(value, str) or callable(value)):
            value = real(value, parameters)
        found = Formula(value, _in_scope(value, variables, fields, parameters), parameters)
        if unknown := found.variables.difference(variables, fields):
            raise InputError(f"cannot depend on {', '.join(sorted(unknown))}.")
        return found

    return read


def vector(
    variables: Collection[str], dimension: int, fields: Collection[str] = ()
) -> Reader[tuple[Formula, ...]]:
    """A formula for each component, or one callable for all."""
    formulas = several(formula(variables, fields), "components", dimension, dimension)

    def read(value: Any, parameters: Parameters) -> tuple[Formula, ...]:
        if callable(value) or is_mark(value):
            return components_of(value, _in_scope(value, variables, fields, parameters), dimension)
        return formulas(value, parameters)

    return read


def components(count: int) -> Reader[tuple[float, ...]]:
    """A constant vector."""
    return several(real, "components", count, count)


def _in_scope(
    value: Any, variables: Collection[str], fields: Collection[str], parameters: Parameters
) -> list[str]:
    """A callable gets only the fields that it names without a default."""
    if fields and callable(value):
        from inspect import signature

        with suppress(TypeError, ValueError):  # `Formula` explains a callable without a signature
            wanted = signature(value).parameters
            required = [name for name in wanted if wanted[name].default is wanted[name].empty]
            return [*variables, *(name for name in fields if name in required)]
    return [*variables, *(f for f in fields if f not in parameters and f not in RESERVED)]
