"""Tables of numbers, read as people and spreadsheets write them."""

import csv
import re
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from parales.arrays import Array
from parales.errors import InputError
from parales.readers.headers import column_names, misfit_header
from parales.readers.text import quoted, read_text

FILE_BYTES = 256 << 20
LINE_LENGTH = 100_000

_COMMENT = re.compile(r"#|!|//|^\s*%")
_NUMBER = re.compile(r"[-+]?(?:[0-9]++(?:[.,][0-9]*+)?|[.,][0-9]++)(?:[eEdD][-+]?[0-9]++)?")
_BARE_EXPONENT = re.compile(r"([-+]?[0-9]*+\.[0-9]++)([-+][0-9]{3})")  # Fortran's 0.1-100
_LIKE_A_NUMBER = re.compile(r"[-+]?[.,]?[0-9]")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0|NUM|VALUE|REF|NAME)[!?]?")
_NOT_A_NUMBER = re.compile(r"(?i)[-+]?(nan|inf|infinity|n/?a|null|none|-+|\*+|#.*)")
_GAPS = ([""], ["-"], ["NaN"], ["nan"])
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-")
    | dict.fromkeys("\ufeff\u200b", "")
    | {chr(ord(plain) + 0xFEE0): plain for plain in "0123456789+-.,;eE"}  # full-width forms
)


class NumericTable(NamedTuple):
    values: Array  # [row, column], by rising first column
    names: tuple[str, ...] | None
    misfit_header: str | None = None  # a line of names that are too many or too few


class _Line(NamedTuple):
    number: int
    text: str  # without any comment
    comment: str


def read_table(path: str | PathLike[str], padded: bool = False) -> NumericTable:
    return parse_table(read_text(Path(path), FILE_BYTES), str(path), padded)


def parse_table(text: str, label: str, padded: bool = False) -> NumericTable:
    """Titles, comments, blank rows and closing notes are passed over. A damaged row is refused.

    A `padded` table of several curves may fill up its shorter columns with blanks, dashes or NaN.
    """
    lines = _lines(text, label)
    rows = [line for line in lines if _is_row(line.text)]
    if not rows:
        raise InputError(f"{label} has no rows of numbers. It needs at least two columns of them.")
    for line in lines[rows[0].number : rows[-1].number]:
        if _cells_of_any_kind(line.text) and not _is_row(line.text):
            raise _error(label, line, "is not a row of numbers. Mend it, or start it with #.")
    after = lines[rows[-1].number :]
    if cut := next((line for line in after if _LIKE_A_NUMBER.match(line.text.strip())), None):
        raise _error(label, cut, "is not a whole row of numbers. Mend it, or start it with #.")
    separator = _separator(rows)
    cells = [_split(row.text, separator) for row in rows]
    if separator == ";":
        _refuse_ambiguous_points(rows, cells, label)
    width = max(map(len, cells))
    used = [at for at in range(width) if any(at < len(row) and row[at] for row in cells)]
    count = len(used)
    while count > 2 and all(_is_remark(row, used[count - 1]) for row in cells):
        count -= 1
    cells = [row[: used[count - 1] + 1] for row in cells]
    padding = _padding(cells, used[:count]) if padded and count > 2 else []
    for row, column in padding:
        cells[row][column] = "0"
    values = _values(rows, cells, used[:count], label)
    for row, column in padding:
        values[row, used.index(column)] = np.nan
    above = lines[: rows[0].number - 1]
    for neighbour in (*above[-1:], *after[:1]):
        if _is_spoilt_row(neighbour.text, separator, count):
            raise _error(label, neighbour, "is not a row of numbers. Mend it, or start it with #.")
    texts = [line.text if line.text.strip() else line.comment.lstrip("#!%/") for line in above]
    names = column_names(texts, separator, len(used)) or column_names(texts, separator, count)
    if not names and (with_empty_columns := column_names(texts, separator, width)):
        names = tuple(with_empty_columns[at] for at in used)
    return NumericTable(
        values[np.argsort(values[:, 0], kind="stable")],
        names and names[:count],
        None if names else misfit_header(texts, separator),
    )


def _error(label: str, line: _Line, problem: str) -> InputError:
    return InputError(f"{label}, line {line.number}: {quoted(line.text.strip())} {problem}")


def _lines(text: str, label: str) -> list[_Line]:
    lines = []
    for number, line in enumerate(text.translate(_TYPOGRAPHY).split("\n"), start=1):
        if len(line) > LINE_LENGTH:
            raise InputError(f"{label}, line {number}: over the limit of {LINE_LENGTH} characters.")
        mark = _COMMENT.search(line)
        if mark and not _SPREADSHEET_ERROR.match(line, mark.start()):
            lines.append(_Line(number, line[: mark.start()], line[mark.end() :]))
        else:
            lines.append(_Line(number, line, ""))
    return lines


def _cells_of_any_kind(text: str) -> list[str]:
    return re.findall(r"""[^\s,;|"']+""", text)


def _is_row(text: str) -> bool:
    """Whether a line is meant as data, if damaged, rather than as a title or a header."""
    cells = _cells_of_any_kind(text)
    if len(cells) < 2 or re.search(r"^\W*\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b", text):  # a date
        return False
    numbers = [bool(_NUMBER.fullmatch(c) or _BARE_EXPONENT.fullmatch(c)) for c in cells]
    damaged = [bool(_LIKE_A_NUMBER.match(c) or _NOT_A_NUMBER.fullmatch(c)) for c in cells]
    words = sum(not (number or damage) for number, damage in zip(numbers, damaged, strict=True))
    return any(numbers) and (not words or (numbers[0] and 2 * words <= len(cells)))


def _is_spoilt_row(text: str, separator: str | None, count: int) -> bool:
    """Whether a line beside the table is one of its rows, with a gap or words in a cell."""
    places = _split(text, separator)
    cells = [cell for cell in places if cell]
    if len(cells) < count:
        return len(places) >= count and bool(cells) and all(map(_NUMBER.fullmatch, cells))
    has_digit = re.search(r"\d", cells[-count]) is not None
    return has_digit and all(_NUMBER.fullmatch(cell) for cell in cells[1 - count :])


def _is_remark(row: list[str], column: int) -> bool:
    cell = row[column] if column < len(row) else ""
    return not cell or (cell[0].isalpha() and not _NOT_A_NUMBER.fullmatch(cell))


def _separator(rows: list[_Line]) -> str | None:
    """None stands for any run of blanks."""
    texts = [row.text.strip() for row in rows]
    for separator in ";|":
        if any(separator in text for text in texts):
            return separator
    if any(re.search(r"""["'],|,["']""", text) for text in texts):
        return ","
    # A blank between two numbers, with no comma beside it, makes any commas decimal ones.
    if any(re.search(r"[^\s,]\s++[^\s,]", text) for text in texts):
        return None
    return "," if any("," in text for text in texts) else None


def _split(text: str, separator: str | None) -> list[str]:
    if separator is None:
        cells = text.split()
    elif '"' in text:
        cells = next(csv.reader([text.strip()], delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(separator)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _padding(cells: list[list[str]], used: list[int]) -> list[tuple[int, int]]:
    """(row, column) of the gaps before and after each column's numbers."""
    padding = []
    for column in used:
        filled = [at for at, row in enumerate(cells) if row[column : column + 1] not in _GAPS]
        if len(filled) > 1:
            rows = *range(filled[0]), *range(filled[-1] + 1, len(cells))
            padding += [(row, column) for row in rows]
    is_cut_short = padding == [(len(cells) - 1, used[-1])] and not cells[-1][used[-1]]
    return [] if is_cut_short else padding


def _values(rows: list[_Line], cells: list[list[str]], used: list[int], label: str) -> Array:
    values = []
    for row, found in zip(rows, cells, strict=True):
        count = sum(map(bool, found))
        if count != len(used) or count < 2:
            problem = f"has {count} columns where the table has {max(2, len(used))}."
            raise _error(label, row, f"{problem} Mend the rows, or start this one with #.")
        values.append([_number(found[at], row, label) for at in used])
    _refuse_ambiguous_commas(rows, cells, label)
    return np.array(values)


def _number(cell: str, row: _Line, label: str) -> float:
    if _NUMBER.fullmatch(cell):
        value = float(cell.replace(",", ".").lower().replace("d", "e"))
    elif parts := _BARE_EXPONENT.fullmatch(cell):
        value = float(f"{parts[1]}e{parts[2]}")
    else:
        value = np.nan
    if not -np.inf < value < np.inf:
        problem = f"holds {quoted(cell)}, which is not a plain, finite number."
        raise _error(label, row, f"{problem} Mend it, or start the line with #.")
    return value


def _refuse_ambiguous_points(rows: list[_Line], cells: list[list[str]], label: str) -> None:
    """Where semicolons part the cells, 1.234 among whole numbers may well be thousands."""
    every = [(row, cell) for row, found in zip(rows, cells, strict=True) for cell in found if cell]
    points = [(row, cell) for row, cell in every if "." in cell]
    if 0 < len(points) < len(every) and all(
        _THOUSANDS.fullmatch(c.replace(".", ",")) for _, c in points
    ):
        problem = f"is ambiguous: {points[0][1]} may be a fraction or thousands."
        raise _error(label, points[0][0], f"{problem} Use no mark for thousands, or add a digit.")


def _refuse_ambiguous_commas(rows: list[_Line], cells: list[list[str]], label: str) -> None:
    """1,234 is a fraction only where other cells show that the comma is the decimal mark."""
    commas = [(row, c) for row, found in zip(rows, cells, strict=True) for c in found if "," in c]
    if not commas:
        return
    row, cell = commas[0]
    if any("." in other for found in cells for other in found):
        problem = f"has a comma in {cell}, but the table has decimal points too."
        raise _error(label, row, f"{problem} Use one decimal mark, and none for thousands.")
    if all(_THOUSANDS.fullmatch(other) for _, other in commas):
        problem = f"is ambiguous: {cell} may be a fraction or thousands."
        raise _error(label, row, f"{problem} Use a decimal point, and no mark for thousands.")
