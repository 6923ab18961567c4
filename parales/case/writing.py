"""A case's tables as TOML, and the keys at which two sets of tables differ."""

from collections.abc import Callable, Mapping
from typing import Any

from parales.case.schema import SECTIONS


def to_toml(tables: Mapping[str, Any]) -> str:
    sections = {name: tables.get(name) for name in SECTIONS}
    blocks = []
    for name, table in sections.items():
        if table and name in ("scalars", "bodies"):
            blocks += [_block(f"{name}.{_key(key)}", table[key]) for key in table]
        elif table:
            blocks.append(_block(name, table))
    return "\n".join(blocks)


def _block(header: str, table: Mapping[str, Any]) -> str:
    return "".join(f"{line}\n" for line in (f"[{header}]", *_assignments(table)))


def _assignments(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_inline(value)}" for key, value in table.items() if value != {}]


def _key(name: str) -> str:
    return name if name.isascii() else _inline(name)


def _inline(value: Any) -> str:
    """On one line, as people write case files: tomli-w gives each entry of a list its own."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_assignments(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if type(value) in (int, float):
        return repr(value)
    import tomli_w

    return tomli_w.dumps({"key": value}).removeprefix("key = ").rstrip("\n")


def _as_table(value: Any) -> Any:
    return value._asdict() if hasattr(value, "_asdict") else value


def differences(left: Any, right: Any, path: str = "") -> list[str]:
    left, right = _as_table(left), _as_table(right)
    if not (isinstance(left, Mapping) and isinstance(right, Mapping)):
        return [] if left == right else [path]
    return [
        key
        for name in {**left, **right}
        for key in differences(left.get(name), right.get(name), f"{path}.{name}".lstrip("."))
    ]


def keys_where(value: Any, test: Callable[[Any], bool], path: str = "") -> list[str]:
    """The dotted keys whose value, or an entry of it, passes the test."""
    if isinstance(value, Mapping):
        return [
            key
            for name, entry in value.items()
            for key in keys_where(entry, test, f"{path}.{name}".lstrip("."))
        ]
    entries = value if isinstance(value, list | tuple) else [value]
    return [path] if any(map(test, entries)) else []
