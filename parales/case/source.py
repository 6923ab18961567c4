"""Where a case comes from: its file, its TOML, and the overrides laid over it."""

import os
import re
import tomllib
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from parales import limits
from parales.errors import InputError
from parales.readers.text import nearest, quoted, read_text

BUILT_IN = Path(__file__).with_name("builtin")
EARLIER_EDITION = "earlier"
_RIVALS = (
    ("reynolds", "viscosity"),
    ("spectrum", "table"),
    ("value", "flux"),
    ("interval", "every"),
    ("shape", "file"),
)
_NAMED = ("parameters", "scalars")  # tables whose keys are the user's own, case-sensitive names


def fold(key: object) -> str:
    return str(key).strip().casefold().replace("-", "_")


def replaces(later: str, earlier: str) -> bool:
    """Whether an override of one dotted key undoes that of another."""
    new, old = (_folded_path(key) for key in (later, earlier))
    rivals = new[:-1] == old[:-1] and any({new[-1], old[-1]} == {*pair} for pair in _RIVALS)
    return new == old[: len(new)] or (rivals and new[0] != "parameters")


def _folded_path(key: str) -> list[str]:
    parts = [part.strip() for part in key.split(".")]
    is_named = fold(parts[0]) in _NAMED
    return [part if is_named and depth == 1 else fold(part) for depth, part in enumerate(parts)]


def built_in_names() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def find(case: str | os.PathLike[str]) -> Path:
    """The file of a case that is given by its path or by a built-in name."""
    path = Path(os.path.expanduser(case))
    name = str(case).strip().casefold().replace("_", "-")
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if name in (names := built_in_names()):
        return BUILT_IN / f"{name}.toml"
    match = nearest(name, names)
    for likely in (f"{path}.toml", f"{path}/case.toml"):
        match = likely if os.path.isfile(likely) else match
    advice = f"Did you mean {match}?" if match else "`parales cases` lists the built-in ones."
    raise InputError(f"There is no case file or built-in case {quoted(str(case), 200)}. {advice}")


class Source(NamedTuple):
    """A case as given, with what is needed to point at the line of a mistake."""

    tables: Mapping[str, Any]
    name: str = "case"
    label: str = ""
    text: str = ""
    folder: Path = Path()
    overridden: tuple[str, ...] = ()
    new_parameters: tuple[str, ...] = ()
    #: Each set of overrides, in the order in which they were laid on.
    overrides: tuple[Mapping[str, Any], ...] = ()
    #: For a built-in case, a checksum of its settings, which a later release may change.
    edition: str = ""

    @classmethod
    def from_file(cls, path: Path) -> "Source":
        text = read_text(path, limits.FILE_BYTES)
        built_in = path.parent == BUILT_IN
        label = path.stem if built_in else str(path)
        tables = parse_toml(text, label)
        edition = f"{zlib.crc32(repr(tables).encode()):08x}" if built_in else ""
        return cls(tables, path.stem, label, text, path.absolute().parent, edition=edition)

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Source":
        tables = self.tables
        for key, value in overrides.items():
            tables = _with(tables, str(key).split("."), value, ())
        new = (name for name in _parameters(tables) if name not in _parameters(self.tables))
        return self._replace(
            tables=tables,
            overridden=(*self.overridden, *map(fold, overrides)),
            new_parameters=tuple(new),
            overrides=(*self.overrides, overrides),
        )

    def _is_overridden(self, key: str) -> bool:
        mine = f"{fold(key)}."
        return any(mine.startswith(f"{other}.") for other in self.overridden)

    def resolve(self, key: str, path: str) -> Path:
        folder = Path() if self._is_overridden(key) else self.folder
        return Path(os.path.abspath(folder / os.path.expanduser(path)))

    def error(self, key: str, problem: str) -> InputError:
        """A message that names the file, the line and the key."""
        from_override = self._is_overridden(key) or any(
            other.startswith(f"{fold(key)}.") and not self._line_of(key, exactly=True)
            for other in self.overridden
        )
        line = self._line_of(key)
        place = "" if from_override else self.label + (f", line {line}" if line else "")
        shown = key if key.isprintable() and len(key) < 80 else quoted(key)
        return InputError(": ".join(filter(None, (self.label and place, shown, problem))))

    def _line_of(self, key: str, exactly: bool = False) -> int | None:
        """The line that sets `key`, or else the nearest table around it."""
        lines = dict(_key_lines(self.text))
        key = fold(key)
        while key and key not in lines and not exactly:
            key = key.rpartition(".")[0]
        return lines.get(key)


def _key_lines(text: str) -> Iterator[tuple[str, int]]:
    table = ""
    for number, line in enumerate(text.split("\n"), start=1):
        start = re.sub(r"[\s\"']", "", line[:200])
        if header := re.match(r"\[([^\W\d][\w.-]*)\]+(#|$)", start):
            table = fold(header[1])
            yield table, number
        elif assignment := re.match(r"([\w.-]+)=", start):
            yield f"{table}.{fold(assignment[1])}".lstrip("."), number


def _parameters(tables: Mapping[str, Any]) -> Mapping[str, Any]:
    found = next((table for name, table in tables.items() if fold(name) == "parameters"), None)
    return found if isinstance(found, Mapping) else {}


def _with(table: Any, path: list[str], value: Any, above: tuple[str, ...]) -> dict[str, Any]:
    """A copy of `table` with one nested key set. The original stays as it is."""
    if len(above) > limits.FORMULA_NESTING:
        raise InputError(f"The key {quoted('.'.join(above))} has too many parts.")
    if not isinstance(table, Mapping):
        table = {"kind": table} if isinstance(table, str) and above[0] == "boundary" else {}
    name, *rest = path
    name = name.strip()
    if name not in table:
        alike = [other for other in table if fold(other) == fold(name)]
        name = alike[0] if len(alike) == 1 else name
    if rest:
        value = _with(table.get(name), rest, value, (*above, fold(name)))
    named = len(above) == 1 and above[0] in _NAMED
    rivals = [] if named or value is None else [pair for pair in _RIVALS if fold(name) in pair]
    kept = {k: v for k, v in table.items() if not any(fold(k) in pair for pair in rivals)}
    return kept | {name: value}


def parse_toml(text: str, label: str) -> dict[str, Any]:
    if len(text) > limits.FILE_BYTES:
        raise InputError(f"{label} is larger than the limit of {limits.FILE_BYTES >> 20} MiB.")
    # tomllib takes time and memory in the square of a dotted key's length.
    if re.search(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]{0,99}+"|'[^'\n]{0,99}+')[ \t]*+){100}""", text):
        raise InputError(f"{label}: a key has too many dots.")
    try:
        return tomllib.loads(text.lstrip("\ufeff").replace("\N{NO-BREAK SPACE}", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(error, text, label)) from None
    except (RecursionError, ValueError):
        raise InputError(f"{label}: a value is nested too deep or has too many digits.") from None


_HINTS = (
    ("[“”\N{LEFT SINGLE QUOTATION MARK}\N{RIGHT SINGLE QUOTATION MARK}]", "Use straight quotes."),
    (r"=\s*[-+]?\d+,\d", "A comma in a number is ambiguous: write 1.5 or 1500."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true or false in lower case."),
    (r"\\", "Put a path with backslashes in 'single quotes'."),
    (r"(?<![\w\"])\.\d|\d\.(?!\d)", "A number needs a digit on each side of its point, as in 0.5."),
    (r"^\s*[\w.]+\s*:", "Write key = value."),
    (r"=[^\"'#]*([^\W\deE_]|[*/^])", 'Words and formulas need quotes, as in "2*pi".'),
)


def _explain(error: Exception, text: str, label: str) -> str:
    cause, _, place = str(error).partition(" (at ")
    lines = text.rstrip("\n").split("\n")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()[:200]
    if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        cause, hint = "this is given twice", "Keep one."
    else:
        code = line.partition("#")[0]
        hint = next((hint for sign, hint in _HINTS if re.search(sign, code)), "It must be TOML.")
    return f"{label}, line {number}: {cause[:1].lower()}{cause[1:200]}: {quoted(line)}. {hint}"


def parse_override(assignment: str) -> tuple[str, Any]:
    """KEY=VALUE from the command line. The value is TOML, or else a bare word or formula."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not (key and equals and text):
        raise InputError(f"--set needs KEY=VALUE, as in mesh.elements=64, not {assignment!r}.")
    try:
        tables = parse_toml(f"value = {text}", key)
    except InputError:
        if text.startswith(("[", "{")):
            raise InputError(
                f"--set {key}: {quoted(text)} is not a TOML value. Quote the words in it, and "
                f"""the whole for the shell, as in --set '{key}=["sin(y)", 0, 0]'."""
            ) from None
        return key, text
    return key, tables["value"] if len(tables) == 1 else text
