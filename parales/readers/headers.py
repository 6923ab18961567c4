"""The names of a table's columns, from the lines above its numbers."""

import csv
import re
from collections.abc import Iterator, Sequence

from parales.readers.names import meaning

_LINES_SEARCHED = 6
_MOST_LINES, _LONGEST_HEADER = 300, 8000
_LONGEST_PHRASE = 4
_LEGEND = re.compile(
    r"(?i)\s*(?:col(?:umn)?\.?\s*#?(\d+)\s*[:=.)-]?|[(\[]?(\d+)\s*[:=)\]]|(\d+)\.\s)(.+)"
)
_INLINE_NUMBERS = re.compile(r"(?:^|[\s,;]+)[(\[]?\d+[:)\]]\s*")
_PREFIX = re.compile(r"(?i)^\s*(?:variables|columns?|fields|format|data|header)\s*[:=]")
_WORD = re.compile(r"(?:[^\s(\[]|\([^()]*(?:\([^()]*\)[^()]*)*\)|\[[^\]]*\]|[(\[])+")
_UNIT = re.compile(r"\[.*\]|\((?:-|1|s|sec|[cmk]?m|Pa|K|J|W|kg)(?:[-^/*\d²³ ].*)?\)")
_BARE_UNITS = {"1", "s", "m", "mm", "cm", "m/s", "Pa", "1/s", "1/m", "m2/s2", "m2/s3", "m3/s2"}
# What tools that trace a figure call its two axes, whatever they are.
_DIGITISED = re.compile(r"(?i)x (?:y|curve\d+)")
_LIST_OF_REYNOLDS_NUMBERS = re.compile(r"\[?(\w{0,20})\s?Re\s*=\s*[\[{(]([\d\s.,e]+)[\]})]\]?")
_ABSCISSAE = ("t", "x", "y", "z", "r", "s", "k")


def column_names(above: Sequence[str], separator: str | None, count: int) -> tuple[str, ...] | None:
    """A name for each of `count` columns, or None if the lines hold no header.

    Of the ways to cut the last few lines into `count` names, the one with most known names wins.
    """
    lines = _candidates(above)
    if names := _legend(lines, count) or _tecplot(lines, count):
        return names
    found = [
        (_known(names), -distance, names)
        for distance, line in enumerate(lines[: -_LINES_SEARCHED - 1 : -1])
        for names in _splittings(line, separator)
        if len(names) == count and (distance == 0 or _known(names) >= max(2, count / 2))
    ]
    if any(distance == 0 and 2 * known > count for known, distance, _ in found):
        found = [entry for entry in found if entry[1] == 0]
    best = tuple(max(found, key=lambda entry: entry[:2])[2]) if found else ()
    return None if not best or _DIGITISED.fullmatch(" ".join(best)) else best


def misfit_header(above: Sequence[str], separator: str | None) -> str | None:
    """The last line with words, if it reads as a header. For when it does not fit the columns."""
    line = ["", *_candidates(above)][-1]
    for names in _splittings(line, separator):
        if _DIGITISED.fullmatch(" ".join(names)):
            return None
        quantities = [meaning(name).quantity for name in names]
        if len(names) > 1 and 4 * _known(names) >= 3 * len(names) and {*quantities} & {*_ABSCISSAE}:
            return line.strip()
    return None


def _candidates(above: Sequence[str]) -> list[str]:
    """The lines that may hold names, with any list of Reynolds numbers written out."""
    lines = (line[:_LONGEST_HEADER] for line in above[-_MOST_LINES:])
    expanded = (_LIST_OF_REYNOLDS_NUMBERS.sub(_one_name_for_each, line) for line in lines)
    return list(filter(_may_hold_names, expanded))


def _may_hold_names(line: str) -> bool:
    """False for a rule, a row of units, and 1 2 3 ..., which only counts the columns."""
    words = _WORD.findall(re.sub(r"[,;|\"]", " ", line))
    if all(
        re.fullmatch(r"\W*", word) or _UNIT.fullmatch(word) or word in _BARE_UNITS for word in words
    ):
        return False
    return re.findall(r"\w+", line) != [str(number + 1) for number in range(len(words))]


def _known(names: Sequence[str]) -> int:
    meanings = map(meaning, names)
    return sum(m.quantity is not None or (m.reynolds is not None and not m.stem) for m in meanings)


def _legend(lines: Sequence[str], count: int) -> tuple[str, ...] | None:
    """From one line for each column, such as `Column 2 : kinetic energy E_k`."""
    entries = {}
    for found in filter(None, map(_LEGEND.fullmatch, lines)):
        entries[int(found[1] or found[2] or found[3])] = found[4].strip()
    if sorted(entries) != list(range(1, count + 1)):
        return None
    names = tuple(_gist(entries[number + 1]) for number in range(count))
    return names if _known(names) else None


def _gist(description: str) -> str:
    """The symbol in a description such as `dissipation epsilon_t [=...]`, or all of it."""
    *name, symbol = re.split(r"\s+[(\[]", description)[0].split() or [description]
    quantity = meaning(" ".join(name)).quantity
    if meaning(description).quantity or not quantity:
        return description
    return symbol if meaning(symbol).quantity == quantity else description


def _tecplot(lines: Sequence[str], count: int) -> tuple[str, ...] | None:
    """From `VARIABLES = "y" "u"`, which may run over several lines."""
    found = re.search(r'(?i)variables\s*=((?:[\s,]*"[^"\n]*")+)', "\n".join(lines))
    names = re.findall(r'"([^"]*)"', found[1]) if found else []
    return tuple(names) if len(names) == count else None


def _splittings(line: str, separator: str | None) -> Iterator[list[str]]:
    """The ways in which a line may be a list of names."""
    line = _PREFIX.sub("", line).strip(" #%!")
    for text in dict.fromkeys([line, line.partition(";")[0], line.rpartition(":")[2]]):
        for between in dict.fromkeys([separator or "\t", "\t", ",", ";", "|"]):
            cells = next(csv.reader([text], delimiter=between, skipinitialspace=True), [])
            yield _cleaned(cells)
            if len(cells) > 2 and not cells[0].strip():  # pandas leaves its index unnamed
                yield ["index", *_cleaned(cells)]
        if _INLINE_NUMBERS.match(text):
            yield _cleaned(_INLINE_NUMBERS.split(text))
        if text.count('"') > 2:
            yield re.findall(r'"([^"]*)"', text)
        yield _cleaned(re.split(r"\s+-\s+", text))
        yield _cleaned(re.split(r"\s{2,}", text))
        words = _cleaned(_WORD.findall(re.sub(r"\s*=\s*", "=", text)))
        if not _is_title(words):
            yield words
            yield _phrases(words)


def _one_name_for_each(found: re.Match[str]) -> str:
    """`u Re=[100, 400]` is two columns."""
    return ", ".join(f"{found[1]} Re={number}" for number in found[2].replace(",", " ").split())


def _cleaned(cells: Sequence[str]) -> list[str]:
    names = (
        re.sub(r"""^(["'])(.*)\1$""", r"\2", cell.strip().rstrip(",")).strip() for cell in cells
    )
    return [name for name in names if name]


def _is_title(words: Sequence[str]) -> bool:
    """Whether words parted by single blanks are prose: `Energy spectrum`, `Data of Brachet`."""
    if any(meaning(word).quantity in _ABSCISSAE for word in words):
        return False
    if meaning(" ".join(words)).quantity:
        return True
    return any(len(word) > 3 for word in words) and _known(words) <= (len(words) == 2)


def _phrases(words: Sequence[str]) -> list[str]:
    """Join the words that make one name: `Time`, `(s)`; `Kinetic`, `energy`; `u`, `Re=100`."""
    names: list[str] = []
    rest = list(words)
    while rest:
        length = next(
            (n for n in range(_LONGEST_PHRASE, 1, -1) if n <= len(rest) and _is_phrase(rest[:n])), 1
        )
        name, rest = " ".join(rest[:length]), rest[length:]
        is_parameter = meaning(name).reynolds is not None and not meaning(name).stem
        if names and (_UNIT.fullmatch(name) or (is_parameter and _lacks_parameter(names[-1]))):
            names[-1] += f" {name}"
        else:
            names.append(name)
    return names


def _is_phrase(words: Sequence[str]) -> bool:
    long = all(word.isalpha() for word in words) and any(len(word) > 2 for word in words)
    return long and meaning(" ".join(words)).quantity is not None


def _lacks_parameter(name: str) -> bool:
    return meaning(name).reynolds is None and meaning(name).quantity not in _ABSCISSAE
