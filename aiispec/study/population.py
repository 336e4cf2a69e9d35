"""Tables of parameters: a row for each member of a population, or for each joint draw."""

import csv
import io
import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np

from aiispec import units
from aiispec.arrays import Floats
from aiispec.errors import InputError, Mistakes, Place, Problem, placed_at, warn
from aiispec.files.inputs import read_text
from aiispec.schema.yamlfile import Text, scalar

_HEADER = re.compile(r"([A-Za-z_]\w*)\s*(?:[\[(](.*)[\])])?")
_DRAWN = re.compile(r"([A-Za-z_][\w.]*)\s*(?:[\[(](.*)[\])])?")  # also scale.cm
_SEPARATORS = "\t;,|"
# "#3" is the name of a cell, and "#N/A" or "#DIV/0!" a spreadsheet's error.
_COMMENT = re.compile(r"#(?!(\d+|N/A|[A-Z][A-Z/0]*[!?])$)")
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?")
_SUMMARIES = {"total", "sum", "mean", "average", "median", "sd", "sem"}

Population = dict[str, dict[str, Any]]


def read_population(path: Path) -> Population:
    """Each row's parameters by its name. An empty field leaves the study's own value."""
    delimiter, (header_line, header), rows = _table(path)
    columns = _columns(header, Place(path, header_line))
    population: Population = {}
    problems = Mistakes()
    for line, fields in rows:
        place = Place(path, line)
        with problems.collecting(place):
            if len(fields) < len(columns) or any(fields[len(columns) :]):
                cause = f"this row has {len(fields)} fields, and the header has {len(columns)}"
                raise InputError(Problem(cause, place, "Quote a field that holds the separator."))
            written = dict(zip(columns, fields, strict=False))
            name = unicodedata.normalize("NFC", written.pop("name")).replace("\xa0", " ")
            if name.lower() in _SUMMARIES:
                remedy = "If it summarises the other rows, remove it or start it with #."
                warn(f"the row '{name}' counts as a member of the population", place, remedy)
            if not name or name in population:
                raise InputError(f"the name '{name}' is repeated" if name else "the name is empty")
            population[name] = {"name": name} | {
                key: _value(text, key, columns[key], delimiter, place)
                for key, text in written.items()
                if text
            }
    if not rows:
        problems.append(Problem("the table has no rows", Place(path, header_line)))
    problems.raise_any()
    return population


def read_draws(path: Path) -> tuple[dict[str, str], Floats]:
    """The unit of each column of a table of joint draws, and its numbers.

    A column without a heading, such as the row numbers that pandas and R write, is left out.
    """
    text = read_text(path, "study_size")
    splits = {key: _without_title(_rows(text, key, path)) for key in _SEPARATORS}
    delimiter = max(splits, key=lambda key: len(splits[key][0][1]) if splits[key] else 0)
    if len(splits[delimiter]) < 3:
        raise InputError(Problem("the table needs a header and at least two rows", Place(path, 1)))
    (header_line, header), *rows = splits[delimiter]
    headed = [k for k, heading in enumerate(header) if heading]
    columns = _columns([header[k] for k in headed], Place(path, header_line), _DRAWN)
    numbers, width = [], headed[-1] + 1
    for line, fields in rows:
        with placed_at(Place(path, line)):
            if len(fields) < width or any(fields[width:]):
                raise InputError(f"expected one number for each of {', '.join(columns)}")
            pairs = zip(headed, columns, strict=True)
            numbers.append([_drawn(fields[k], column, delimiter) for k, column in pairs])
    return columns, np.array(numbers)


def _without_title(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """The header is the last line before the first that has a number."""
    numeric = (k for k, (_, row) in enumerate(rows) if any(map(_NUMBER.fullmatch, row)))
    return rows[max(next(numeric, 0) - 1, 0) :]


def _drawn(text: str, column: str, delimiter: str) -> float:
    plain = text.replace(",", ".").replace("−", "-")
    if not _NUMBER.fullmatch(text) or not np.isfinite(float(plain)):
        raise InputError(f"expected one number in column '{column}', found '{text}'")
    if delimiter == "," and "," in text:
        raise InputError("write numbers with a decimal point")
    return float(plain)


def _rows(text: str, delimiter: str, path: Path) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [field.strip() for field in row]) for row in reader]
    except csv.Error as error:
        cause = f"cannot read the table: {error}"
        raise InputError(Problem(cause, Place(path, reader.line_num))) from None
    return [(line, row) for line, row in rows if any(row) and not _COMMENT.match(row[0])]


def _table(path: Path) -> tuple[str, tuple[int, list[str]], list[tuple[int, list[str]]]]:
    """The separator is the one that gives a `name` column. Anything above that line is a title."""
    text = read_text(path, "study_size")
    for delimiter in _SEPARATORS:
        rows = _rows(text, delimiter, path)
        for i, (line, row) in enumerate(rows):
            header = ["name" if field.lower() == "name" else field for field in row]
            if "name" in header:
                return delimiter, (line, header), rows[i + 1 :]
    remedy = "Start with a header such as: name,cm [uF/cm2]"
    raise InputError(Problem("the table needs a name column", Place(path, 1), remedy))


def _columns(header: list[str], place: Place, form: re.Pattern[str] = _HEADER) -> dict[str, str]:
    while not header[-1]:
        header = header[:-1]
    columns: dict[str, str] = {}
    problems = Mistakes()
    for field in header:
        with problems.collecting(place):
            if not (match := form.fullmatch(field)):
                cause = f"cannot read the heading '{field}'"
                raise InputError(Problem(cause, place, "Write it as in 'cm [uF/cm2]'."))
            if match[1] in columns:
                raise InputError(f"the column '{match[1]}' is repeated")
            columns[match[1]] = units.split(f"1 {match[2] or ''}")[1]
    problems.raise_any()
    return columns


def _value(text: str, column: str, unit: str, delimiter: str, place: Place) -> Any:
    if _NUMBER.fullmatch(text):
        if delimiter == ",":
            units.split(text)  # refuses "1,000", which may be a thousand
        text = text.replace(",", ".").replace("−", "-")
    elif unit and text.lower() != "inf":
        raise InputError(f"expected a number of {unit} in column '{column}', found '{text}'")
    return Text.at(f"{text} {unit}", place) if unit else scalar(text, place)
