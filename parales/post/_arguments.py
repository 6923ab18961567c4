"""The arguments of the commands, which may be written in Python as on the command line."""

import inspect
import math
import re
from collections.abc import Callable, Sequence
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Protocol, get_args

import numpy as np

from parales.analysis import Run
from parales.case import Formula
from parales.errors import InputError
from parales.post._output import Result, Runs, no_effect, open_runs

P = ParamSpec("P")
Names = str | Sequence[str] | None

_NUMBERS = {"level", "max_vorticity", "width", "dpi", "fps", "since", "until"}
_LISTS_OF_NUMBERS = {"levels", "window", "start", "end", "size", "limits", "x_limits"}
_NUMBERS_OR_LISTS = {"time", "position", "station"}
_WORDS = {"time": "all", "level": "auto"}
_COMMA = re.compile(r",(?![^()]*\))")  # outside any brackets


class CommandOfRuns(Protocol[P]):
    def __call__(self, run: Runs, *args: P.args, **options: P.kwargs) -> Result: ...


def command(function: Callable[P, Result]) -> Callable[P, Result]:
    """Let a number be a formula such as "pi/32", and a list of them a text such as "0,pi".

    The keys of a `**figure: Unpack[...]` parameter join the signature, and no others are taken.
    """
    signature = _with_figure_options(inspect.signature(function))

    @wraps(function)
    def call(*args: Any, **options: Any) -> Result:
        if unknown := [name for name in options if name not in signature.parameters]:
            raise TypeError(
                f"{function.__name__}() has no option {unknown[0]!r}. "
                f"It has {', '.join(list(signature.parameters)[1:])}."
            )
        for name, value in options.items():
            options[name] = _parsed(name, value, str(signature.parameters[name].annotation))
        result = function(*args, **options)
        takes_reference = "reference" in signature.parameters
        if takes_reference and options.get("columns") and not options.get("reference"):
            result.messages.append(no_effect("--columns", "there is no --reference"))
        return result

    call.__signature__ = signature  # type: ignore[attr-defined]
    return call


def for_each_run(function: Callable[Concatenate[Run, P], Result]) -> CommandOfRuns[P]:
    """Let a command of one run take several. Each has its own `values` and folder in `out`.

    With the option `together`, the command gets all of the runs at once.
    """

    @wraps(function)
    def call(run: Runs, *args: Any, **options: Any) -> Result:
        if options.get("together"):
            return function(run, *args, **options)  # type: ignore[arg-type]
        opened, out, total = open_runs(run), options.get("out"), Result()
        for label, own in opened.items():
            if len(opened) == 1:
                return function(own, *args, **options)
            if isinstance(out, str | PathLike):
                options["out"] = Path(out) / label.replace("/", "_")
            result = function(own, *args, **options)
            total.files += result.files
            total.messages += [f"{label}: {message}" for message in result.messages]
            total.values[label] = result.values
        return total

    return call


def listed(*alternatives: Names) -> list[str]:
    """The names given as an option or as its plural, such as `quantity` and `quantities`."""
    given = [names for names in alternatives if names is not None]
    return [name for names in given for name in ([names] if isinstance(names, str) else names)]


def _with_figure_options(signature: inspect.Signature) -> inspect.Signature:
    *named, last = signature.parameters.values()
    if last.kind is not last.VAR_KEYWORD:
        return signature
    (keys,) = get_args(last.annotation)
    options = [
        inspect.Parameter(name, last.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in keys.__annotations__.items()
    ]
    return signature.replace(parameters=[*named, *options])


def _parsed(name: str, value: Any, annotation: str) -> Any:
    if value is None or name not in _NUMBERS | _LISTS_OF_NUMBERS | _NUMBERS_OR_LISTS:
        return value
    parts = _flattened(value)
    takes_several = "Sequence" in annotation
    if parts == [_WORDS.get(name)] and (takes_several or name == "level"):
        return parts[0] if takes_several else None
    numbers = [_number(name, part) for part in parts]
    if name in _LISTS_OF_NUMBERS or (takes_several and len(numbers) != 1):
        return numbers
    if len(numbers) != 1:
        raise InputError(f"{_flag(name)} takes one number here, not {len(numbers)}.")
    return numbers[0]


def _flattened(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [part.strip() for part in _COMMA.split(value.strip("[] "))]
    if np.iterable(value):
        return [part for item in value for part in _flattened(item)]
    return [value]


def _number(name: str, value: Any) -> float:
    """Limits may be left to the data, as None or "auto", which become NaN."""
    if name.endswith("limits") and value in (None, "", "auto"):
        return math.nan
    if not isinstance(value, str):
        return float(value)
    try:
        number = float(Formula(value, ())())
    except InputError as error:
        raise InputError(f"{_flag(name)}: {error}") from None
    if not math.isfinite(number):
        raise InputError(f"{_flag(name)}: {value} is not a finite number.")
    return number


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
