"""Numbers in delimited text, however a spreadsheet saved them."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, warn

SEPARATORS = ("\t", ";", "|", ",", " ")  # On a tie the earlier wins, since a comma may be decimal.
MOST_PROBLEMS = 5

_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?", re.I)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SIGNS = str.maketrans({"−": "-", "–": "-", "\x1a": ""})
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}\b)")
# Negative numbers as accounts write them. They are refused, where other text would be skipped.
_ACCOUNTING = re.compile(r"\([\d.,]+\)|[\d.,]+-")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "inf", "infinity"}


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows above the numbers, and the numbers with the line of each row."""

    path: Path
    headings: tuple[tuple[str, ...], ...]
    values: Floats
    lines: tuple[int, ...]

    def place(self, row: int) -> Place:
        return Place(self.path, self.lines[row])


def read_grid(text: str, path: Path) -> Grid:
    """Split a text into headings and a full rectangle of numbers."""
    numbered = enumerate(unicodedata.normalize("NFKC", text).translate(_SIGNS).split("\n"), 1)
    lines = {number: line for number, line in numbered if line.strip(' \t,;|"')}
    separator = _separator(list(lines.values()))
    rows = {number: _split(line, separator) for number, line in lines.items()}
    data = [number for number, cells in rows.items() if _is_data(cells)]
    if len(data) < 2:
        last = next(reversed(lines.values()), "")
        cause = f"the file holds no table of plain numbers: it ends with {last.strip()!r:.60}"
        remedy = "A recording is an NWB, ABF, ATF or IBW file, or a table with a row for each time."
        raise InputError(Problem(cause, Place(path), remedy))
    width = Counter(_filled(rows[number]) for number in data[:1000]).most_common(1)[0][0]
    first = _first_row(rows, data, width)
    headings = tuple(tuple(cells) for number, cells in rows.items() if number < first)
    # Comments, repeated headings and notes below the table hold no samples.
    body = {
        number: cells
        for number, cells in rows.items()
        if number >= first
        and not cells[0].startswith(("# ", "//"))
        and tuple(cells) not in headings
        and (number <= data[-1] or _NUMBER.match(cells[0]))
    }
    return _rectangle(headings, body, path)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        # A unit in brackets belongs to the heading before it.
        return [c.strip('"') for c in re.findall(r'"[^"]*"|\S+(?:\s+[\[(]\S*[\])])?', line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_SPACED_THOUSANDS.sub("", cell)))


def _is_data(cells: list[str]) -> bool:
    """A row that starts with a number, or that is all measurements after a faulty first cell."""
    first, *rest = [cell for cell in cells if cell] or [""]
    if _is_number(first) or first.lower() in _MISSING:
        return _is_number(first) or any(map(_is_number, rest))
    return (
        bool(rest)
        and all(_is_number(cell) and not cell.isdigit() for cell in rest)
        and len(rest) > 1
    )


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _separator(lines: list[str]) -> str:
    """The one under which most of a sample of the lines are rows of several numbers."""
    sample = lines[len(lines) // 2 :][:50]

    def rows_of_numbers(separator: str) -> int:
        rows = ([cell for cell in _split(line, separator) if cell] for line in sample)
        return sum(
            len(cells) > 1 and sum(map(_is_number, cells)) > len(cells) / 2 for cells in rows
        )

    def is_decimal_comma() -> bool:
        """One column of numbers such as -7,25 under a heading that has no comma."""
        return "," not in lines[0] and all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", s) for s in sample)

    best = max(SEPARATORS, key=rows_of_numbers)
    return "\t" if best == "," and is_decimal_comma() else best


def _first_row(rows: dict[int, list[str]], data: list[int], width: int) -> int:
    """The line where the samples start. A number in a title, above the headings, is not one."""
    full = next(
        (
            n
            for n in data
            if _filled(rows[n]) >= width and all(map(_is_number, filter(None, rows[n])))
        ),
        data[0],
    )
    last_heading = max((n for n in rows if n < full and not _is_data(rows[n])), default=0)
    return next(n for n in data if n > last_heading)


def _rectangle(
    headings: tuple[tuple[str, ...], ...], body: dict[int, list[str]], path: Path
) -> Grid:
    width = max(map(len, body.values()))
    rows = [cells + [""] * (width - len(cells)) for cells in body.values()]
    used = [
        i
        for i in range(width)
        if any(_is_number(cells[i]) or _ACCOUNTING.fullmatch(cells[i]) for cells in rows)
    ]
    for i, heading in enumerate(headings[-1] if headings else ()):
        if heading and i not in used and len(headings[-1]) >= width:
            warn(f"column '{heading:.40}' holds no numbers, and is left out", Place(path))
    table = [[cells[i] for i in used] for cells in rows]
    lines = tuple(body)
    values = _numbers(table, lines, path)
    if not np.isfinite(values).all():
        bad = np.argwhere(~np.isfinite(values))[:MOST_PROBLEMS]
        last = len(table) - 1
        raise InputError(
            *(_fault(table[r][c], used[c], r == last, Place(path, lines[r])) for r, c in bad)
        )
    kept = tuple(tuple(row[i] if i < len(row) else "" for i in used) for row in headings)
    return Grid(path, kept, values, lines)


def _numbers(table: list[list[str]], lines: tuple[int, ...], path: Path) -> Floats:
    """The cells as numbers, with NaN for any that is not one."""
    try:
        return np.array(table, dtype=float)
    except ValueError:
        pass
    decimal = _decimal_mark(table, lines, path)
    grouping = "," if decimal == "." else "."
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{decimal}\d*)?")

    def number(cell: str) -> float:
        if grouping in cell:
            if not grouped.fullmatch(cell):
                return np.nan
            cell = cell.replace(grouping, "")
        try:
            return float(_SPACED_THOUSANDS.sub("", cell).replace(decimal, "."))
        except ValueError:
            return np.nan

    return np.array([[number(cell) for cell in cells] for cells in table])


def _decimal_mark(table: list[list[str]], lines: tuple[int, ...], path: Path) -> str:
    """The mark that most numbers use, of those in which it cannot separate thousands."""
    votes: Counter[str] = Counter()
    doubtful = None
    for line, cells in zip(lines, table[:2000], strict=False):
        for cell in filter(_is_number, cells):
            marks = [character for character in cell if character in ".,"]
            if _THOUSANDS.fullmatch(cell):
                doubtful = doubtful or (marks == [","] and (cell, line))
            elif marks and marks.count(marks[-1]) == 1:
                votes[marks[-1]] += 1
    if doubtful and not votes:
        cause = f"the comma in '{doubtful[0]}' may be decimal or may separate thousands"
        raise InputError(Problem(cause, Place(path, doubtful[1]), "Save it with decimal points."))
    return "," if votes[","] > votes["."] else "."


def _fault(cell: str, column: int, last_row: bool, place: Place) -> Problem:
    if last_row and cell in ("", "-"):
        cause = "the file is truncated: its last row is incomplete"
        return Problem(cause, place, "Copy or export it again, or delete the row.")
    if cell.lower() in _MISSING:
        cause = f"there is a gap: column {column + 1} has no value"
        return Problem(cause, place, "Every sweep needs a sample at every time.")
    return Problem(f"expected a number in column {column + 1}, found '{cell:.40}'", place)
