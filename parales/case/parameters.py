"""[parameters]: named numbers for use in the rest of the case."""

from parales import limits
from parales.case.keys import Keys
from parales.formula.syntax import RESERVED, names_in
from parales.readers.text import nearest
from parales.values import real


def read_parameters(keys: Keys, into: dict[str, float]) -> None:
    """Each may use the others, in any order."""
    if len(keys.given) > limits.PARAMETERS:
        raise keys.error("", f"has more than the limit of {limits.PARAMETERS} names.")
    waiting: dict[str, set[str]] = {}
    for name, value in keys.given.items():
        if not name.isidentifier() or name in RESERVED or name in ("x", "y", "z", "t"):
            raise keys.error(
                name,
                "cannot name a parameter. Use letters, digits and _, and avoid x, y, z, t, pi, e "
                "and the names of functions.",
            )
        waiting[name] = names_in(value) & keys.given.keys() if isinstance(value, str) else set()
    while waiting:
        ready = [name for name, needs in waiting.items() if needs <= into.keys()]
        if not ready:
            raise keys.error(next(iter(waiting)), "depends on itself, directly or through others.")
        for name in ready:
            into[name] = keys.read(name, real)
            del waiting[name]


def refuse_unused_overrides(keys: Keys) -> None:
    """An override that adds a parameter which nothing uses is a misspelling of another."""
    if not keys.source.new_parameters:
        return
    used = names_used(keys.written)
    for name in keys.source.new_parameters:
        if name in keys.parameters and name not in used:
            others = [other for other in keys.parameters if other != name]
            match = nearest(name, others)
            advice = f"Did you mean {match}?" if match else f"It has {', '.join(others) or 'none'}."
            raise keys.error(f"parameters.{name}", f"the case has no such parameter. {advice}")


def names_used(value: object) -> set[str]:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return set().union(*map(names_used, value))
    return names_in(value) if isinstance(value, str) else set()
