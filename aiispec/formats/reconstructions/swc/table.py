"""The lines of an SWC file, however they were saved."""

import csv
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem
from aiispec.files.inputs import read_text

COLUMNS = ("id", "type", "x", "y", "z", "radius", "parent")
MOST_PROBLEMS = 20


@dataclass(frozen=True, eq=False)
class Table:
    """One entry for each point, in the file's order. `points` has x, y, z and diameter.

    `comments` are those above the first point, by line.
    """

    path: Path
    lines: list[int]
    ids: list[int]
    types: list[int]
    parents: list[int]
    points: Floats
    comments: Mapping[int, str]

    def rows(self, kept: list[int]) -> "Table":
        """The table with only these rows."""
        columns = (self.lines, self.ids, self.types, self.parents)
        lines, ids, types, parents = ([column[row] for row in kept] for column in columns)
        return Table(self.path, lines, ids, types, parents, self.points[kept], self.comments)


def read_table(path: Path) -> Table:
    rows: list[list[float]] = []
    lines: list[int] = []
    comments: dict[int, str] = {}
    problems: list[Problem] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        line, _, comment = line.partition("#")
        if comment and not rows:
            comments[number] = comment.strip("#,; \t")
        fields = _fields(line)
        if not fields or (not rows and _is_heading(fields)):
            continue
        try:
            rows.append(_row(fields))
            lines.append(number)
        except ValueError as error:
            remedy = f"A point is seven numbers: {', '.join(COLUMNS)}. A comment starts with #."
            problems.append(Problem(str(error), Place(path, number), remedy))
            if len(problems) == MOST_PROBLEMS:
                break
    if problems or not rows:
        empty = Problem("the file has no points", Place(path), "Check that it is an SWC file.")
        raise InputError(*problems or [empty])
    values = np.array(rows)
    ids, types, parents = (values[:, k].astype(np.int64).tolist() for k in (0, 1, 6))
    return Table(path, lines, ids, types, parents, values[:, 2:6] * [1, 1, 1, 2], comments)


def _fields(line: str) -> list[str]:
    """Split at blanks or semicolons, where a comma is a decimal mark, or else at commas."""
    if line.isascii() and not ("," in line or ";" in line or '"' in line or "\x1a" in line):
        return line.split()
    line = line.replace("−", "-").replace("\ufeff", "").replace("\x1a", "")
    fields = [field.strip('",') for field in line.replace(";", " ").split()]
    if len(fields) < len(COLUMNS) and "," in line and len(line) < csv.field_size_limit():
        by_commas = [field.strip() for field in next(csv.reader([line], skipinitialspace=True))]
        if len(by_commas) >= len(COLUMNS) and len(fields) < 4:
            fields = by_commas
    while fields and not fields[-1]:
        fields.pop()
    return [field.replace(",", ".") for field in fields]


def _is_heading(fields: list[str]) -> bool:
    return {"x", "y", "z"} <= {field.lower() for field in fields} or fields[0].startswith("sep=")


def _row(fields: list[str]) -> list[float]:
    """The first seven numbers. Extended SWC has more columns, which hold no geometry."""
    if len(fields) < len(COLUMNS):
        raise ValueError(f"this line has {len(fields)} values")
    try:
        row = [float(field) for field in fields[:7]]
    except ValueError:
        row = [_number_or_nan(field) for field in fields[:7]]
    if not abs(sum(row)) < 1e15 or row[0] % 1 or row[1] % 1 or row[6] % 1:
        for k, (column, value) in enumerate(zip(COLUMNS, row, strict=True)):
            whole = k in (0, 1, 6)
            if not abs(value) < 2**53 or (whole and value % 1):
                expected = "a whole number" if whole else "a number"
                raise ValueError(f"expected {expected} for {column}, found {fields[k]!r:.40}")
    return row


def _number_or_nan(field: str) -> float:
    try:
        return float(field)
    except ValueError:
        return math.nan
