"""Numbers in delimited text, however a spreadsheet saved them.

NumPy parses the text a block at a time, so that a large table needs little more memory than its
numbers. A block that it refuses is tidied cell by cell first.
"""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aiispec import limits
from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem, warn
from aiispec.recordings.cells import (
    ACCOUNTING,
    MISSING,
    NUMBER,
    decimal_mark,
    is_data,
    is_number,
    plain_number,
    separator_of,
    split,
)

BLOCK = 200_000  # characters
FEWEST_IN_HEAD = 20  # rows of numbers that show a table's layout
MOST_PROBLEMS = 5

_SIGNS = str.maketrans({"−": "-", "–": "-", "\x1a": ""})
Rows = dict[int, list[str]]


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows above the numbers, and the numbers with the line of each row."""

    path: Path
    headings: tuple[tuple[str, ...], ...]
    values: Floats
    lines: NDArray[np.int32]

    def place(self, row: int) -> Place:
        return Place(self.path, int(self.lines[row]))


@dataclass(frozen=True)
class _Layout:
    """`first` is the line on which the samples start."""

    separator: str
    decimal: str
    headings: tuple[tuple[str, ...], ...]
    first: int


def read_grid(text: str, path: Path, ignored: int = 0) -> Grid:
    """Split a text into headings and a full rectangle of numbers, without the line `ignored`."""
    layout = _layout(text, path, ignored)
    most_rows = text.count("\n") + 1
    values, lines = np.empty((most_rows, 0)), np.empty(most_rows, np.int32)
    numeric: set[int] = set()
    count = samples = 0
    for block in _blocks(text):
        if not (body := {n: line for n, line in block.items() if n >= layout.first}):
            continue
        if (parsed := _parsed(body, layout)) is not None:
            numbers, used, last = list(body), set(range(parsed.shape[1])), len(body)
        else:
            numbers, parsed, used, last = _tidied(body, layout)
        if parsed.shape[1] > values.shape[1]:
            limits.check("file_size", most_rows * parsed.shape[1], Place(path))
            wider = np.full((most_rows, parsed.shape[1]), np.nan)
            wider[:count, : values.shape[1]] = values[:count]
            values = wider
        values[count : count + len(numbers), : parsed.shape[1]] = parsed
        lines[count : count + len(numbers)] = numbers
        numeric |= used
        samples = count + last if last else samples
        count += len(numbers)
    # Notes below the table hold no samples.
    return _rectangle(text, path, layout, values[:samples], lines[:samples], sorted(numeric))


def _blocks(text: str, start: int = 0) -> Iterator[dict[int, str]]:
    """The lines that are not blank, by their number, counted from the character `start`."""
    number = 1
    while start < len(text):
        stop = text.find("\n", start + BLOCK)
        stop = len(text) if stop < 0 else stop
        lines = unicodedata.normalize("NFKC", text[start:stop]).translate(_SIGNS).split("\n")
        yield {n: line for n, line in enumerate(lines, number) if line.strip(' \t,;|"')}
        start, number = stop + 1, number + len(lines)


def _layout(text: str, path: Path, ignored: int) -> _Layout:
    opening = list(next(_blocks(text), {}).values())
    middle = opening[len(opening) // 2 :]
    if len(text) > BLOCK:
        middle = list(next(_blocks(text, text.rfind("\n", 0, len(text) // 2) + 1)).values())
    separator = separator_of(opening[0] if opening else "", middle[:50])
    rows: Rows = {}
    data: list[int] = []
    for block in _blocks(text):
        found = {n: split(line, separator) for n, line in block.items() if n != ignored}
        rows |= found
        data += [number for number, cells in found.items() if is_data(cells)]
        if len(data) >= FEWEST_IN_HEAD:
            break
    if len(data) < 2:
        last = text.rstrip().rpartition("\n")[2]
        cause = f"the file holds no table of plain numbers: it ends with {last.strip()!r:.60}"
        remedy = "A recording is a file from a rig, or a table with a row for each time."
        raise InputError(Problem(cause, Place(path), remedy))
    first = _first_row(rows, data)
    headings = tuple(tuple(cells) for number, cells in rows.items() if number < first)
    decimal = decimal_mark({number: rows[number] for number in data if number >= first}, path)
    return _Layout(separator, decimal, headings, first)


def _first_row(rows: Rows, data: list[int]) -> int:
    """The line where the samples start. A number in a title, above the headings, is not one."""
    filled = {number: [cell for cell in rows[number] if cell] for number in data[:1000]}
    width = Counter(map(len, filled.values())).most_common(1)[0][0]
    full = next(
        (n for n, cells in filled.items() if len(cells) >= width and all(map(is_number, cells))),
        data[0],
    )
    last_heading = max((n for n in rows if n < full and not is_data(rows[n])), default=0)
    return next(n for n in data if n > last_heading)


def _parsed(body: Mapping[int, str], layout: _Layout) -> Floats | None:
    """The numbers of a block that holds nothing else."""
    lines = [line.rstrip(layout.separator) for line in body.values()]
    if layout.decimal == ",":
        if layout.separator == "," or any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    delimiter = None if layout.separator == " " else layout.separator
    try:
        parsed = np.loadtxt(lines, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    return parsed if len(parsed) == len(lines) and np.isfinite(parsed).all() else None


def _tidied(body: Mapping[int, str], layout: _Layout) -> tuple[list[int], Floats, set[int], int]:
    """The lines, their numbers or NaN, the columns with numbers, and the rows up to any notes."""
    every = {number: split(line, layout.separator) for number, line in body.items()}
    rows = {
        number: cells
        for number, cells in every.items()
        if not cells[0].startswith(("# ", "//")) and tuple(cells) not in layout.headings
    }
    parsed = np.full((len(rows), max(map(len, rows.values()), default=0)), np.nan)
    numeric: set[int] = set()
    last = 0
    for row, cells in enumerate(rows.values()):
        parsed[row, : len(cells)] = [plain_number(cell, layout.decimal) for cell in cells]
        if is_data(cells) or NUMBER.match(cells[0]):
            last = row + 1
            others = (i for i in range(len(cells)) if i not in numeric)
            numeric |= {i for i in others if is_number(cells[i]) or ACCOUNTING.fullmatch(cells[i])}
    return list(rows), parsed, numeric, last


def _rectangle(
    text: str,
    path: Path,
    layout: _Layout,
    values: Floats,
    lines: NDArray[np.int32],
    used: list[int],
) -> Grid:
    names = layout.headings[-1] if layout.headings else ()
    for i, name in enumerate(names):
        if name and i not in used and len(names) >= values.shape[1]:
            warn(f"column '{name:.40}' holds no numbers, and is left out", Place(path))
    if len(used) < values.shape[1]:
        values = values[:, used]
    if faulty := np.flatnonzero(~np.isfinite(values))[:MOST_PROBLEMS].tolist():
        at = [(int(lines[i // len(used)]), used[i % len(used)]) for i in faulty]
        wanted = {line for line, _ in at}
        written = {n: line for block in _blocks(text) for n, line in block.items() if n in wanted}
        raise InputError(
            *(
                _fault(split(written[n], layout.separator), column, n == lines[-1], Place(path, n))
                for n, column in at
            )
        )
    kept = tuple(tuple(row[i] if i < len(row) else "" for i in used) for row in layout.headings)
    return Grid(path, kept, values, lines)


def _fault(cells: list[str], column: int, last_row: bool, place: Place) -> Problem:
    cell = cells[column] if column < len(cells) else ""
    if last_row and cell in ("", "-"):
        cause = "the file is truncated: its last row is incomplete"
        return Problem(cause, place, "Copy or export it again, or delete the row.")
    if cell.lower() in MISSING:
        cause = f"there is a gap: column {column + 1} has no value"
        return Problem(cause, place, "Every sweep needs a sample at every time.")
    return Problem(f"expected a number in column {column + 1}, found '{cell:.40}'", place)
