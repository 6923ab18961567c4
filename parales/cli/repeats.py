"""Warnings of options that a later one on the same command line overrides."""

import sys
from collections.abc import Collection, Iterator, Sequence

from parales.parallel.environment import launched_rank


def warn_of_repeats(arguments: Sequence[str], single: Collection[str], *, in_log: bool) -> None:
    """`single` names the options that take one value. Of `--set`, each key takes one.

    A run has its warnings `in_log`, on standard output. Other commands may print a file there.
    """
    given = _values_of(arguments, [*single, "--set"])
    texts = list(_overridden_settings(given.pop("--set")))
    for name, values in given.items():
        texts += [
            f"{name} {value} has no effect: {name} takes one value here, and the last is "
            f"{values[-1]}. Give it once."
            for value in dict.fromkeys(values)
            if value != values[-1]
        ]
    if launched_rank() == 0:
        for text in texts:
            print(f"Warning: {text}", file=sys.stdout if in_log else sys.stderr)


def _values_of(arguments: Sequence[str], names: Collection[str]) -> dict[str, list[str]]:
    """What each option is given, as `--name VALUE` or as `--name=VALUE`."""
    found: dict[str, list[str]] = {name: [] for name in names}
    words = iter(arguments)
    for word in words:
        name, equals, value = word.partition("=")
        if word == "--":
            break
        if name in found:
            found[name].append(value if equals else next(words, ""))
    return found


def _overridden_settings(settings: list[str]) -> Iterator[str]:
    if len(settings) < 2:
        return
    from parales.case.source import replaces

    for index, setting in enumerate(settings):
        key = setting.partition("=")[0]
        later = [s for s in settings[index + 1 :] if replaces(s.partition("=")[0], key)]
        if later and later[-1] != setting:
            yield f"--set {setting} has no effect: --set {later[-1]} replaces it. Keep one."
