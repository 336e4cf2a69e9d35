"""The cells of one line of a text table, and the ways in which people write numbers in them."""

import csv
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from aiispec.errors import InputError, Place, Problem

SEPARATORS = ("\t", ";", "|", ",", " ")  # On a tie the earlier wins, since a comma may be decimal.

NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?", re.I)
# Negative numbers as accounts write them. They are refused, where other text would be skipped.
ACCOUNTING = re.compile(r"\([\d.,]+\)|[\d.,]+-")
MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "inf", "infinity"}
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}\b)")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def split(line: str, separator: str) -> list[str]:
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


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or NUMBER.fullmatch(_SPACED_THOUSANDS.sub("", cell)))


def is_data(cells: list[str]) -> bool:
    """A row that starts with a number, or that is all measurements after a faulty first cell."""
    first, *rest = [cell for cell in cells if cell] or [""]
    if is_number(first) or first.lower() in MISSING:
        return is_number(first) or any(map(is_number, rest))
    return len(rest) > 1 and all(is_number(cell) and not cell.isdigit() for cell in rest)


def separator_of(first_line: str, sample: Sequence[str]) -> str:
    """The one under which most of a sample of the lines are rows of several numbers."""

    def rows_of_numbers(separator: str) -> int:
        rows = ([cell for cell in split(line, separator) if cell] for line in sample)
        return sum(len(cells) > 1 and sum(map(is_number, cells)) > len(cells) / 2 for cells in rows)

    def is_decimal_comma() -> bool:
        """One column of numbers such as -7,25 under a heading that has no comma."""
        return "," not in first_line and all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", s) for s in sample)

    best = max(SEPARATORS, key=rows_of_numbers)
    return "\t" if best == "," and is_decimal_comma() else best


def decimal_mark(rows: Mapping[int, list[str]], path: Path) -> str:
    """The mark that most numbers use, of those in which it cannot separate thousands."""
    votes: Counter[str] = Counter()
    doubtful = None
    for line, cells in rows.items():
        for cell in filter(is_number, cells):
            marks = [character for character in cell if character in ".,"]
            if _THOUSANDS.fullmatch(cell):
                doubtful = doubtful or (marks == [","] and (cell, line))
            elif marks and marks.count(marks[-1]) == 1:
                votes[marks[-1]] += 1
    if doubtful and not votes:
        cause = f"the comma in '{doubtful[0]}' may be decimal or may separate thousands"
        raise InputError(Problem(cause, Place(path, doubtful[1]), "Save it with decimal points."))
    return "," if votes[","] > votes["."] else "."


def plain_number(cell: str, decimal: str) -> str:
    """The cell as NumPy reads it: with a decimal point and no grouping, or else 'nan'."""
    grouping = "," if decimal == "." else "."
    if not is_number(cell) or cell.count(decimal) > 1:
        return "nan"
    if grouping in cell and not _GROUPED[decimal].fullmatch(cell):
        return "nan"
    return _SPACED_THOUSANDS.sub("", cell).replace(grouping, "").replace(decimal, ".")
