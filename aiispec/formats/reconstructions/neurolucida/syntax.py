"""The nested lists of a Neurolucida text file."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem
from aiispec.files.inputs import read_text

_TOKEN = re.compile(r'"[^"]*"|;.*|[()<>|]|[^\s()<>|";]+|"')
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_CLOSERS = {"(": ")", "<": ">"}


@dataclass(eq=False, slots=True)
class Form:
    """A list in round brackets, or a spine in angle brackets. Strings keep their quotes."""

    line: int
    opener: str = "("
    items: "list[Form | str | float]" = field(default_factory=list)

    @property
    def is_point(self) -> bool:
        return self.opener == "(" and bool(self.items) and isinstance(self.items[0], float)

    @property
    def head(self) -> str:
        """The word or string that names a property, a marker or a contour."""
        return self.items[0] if self.items and isinstance(self.items[0], str) else ""

    @property
    def forms(self) -> "list[Form]":
        return [item for item in self.items if isinstance(item, Form)]


def read_forms(path: Path) -> list[Form]:
    """The outermost lists of a file."""
    opened = [Form(1, "")]
    for line, text in enumerate(read_text(path).replace("−", "-").split("\n"), 1):
        for token in _TOKEN.findall(text):
            if token in _CLOSERS:
                form = Form(line, token)
                opened[-1].items.append(form)
                opened.append(form)
            elif token in (")", ">", '"'):
                if _CLOSERS.get(opened.pop().opener) != token:
                    cause = f"this {token} has no partner"
                    raise InputError(Problem(cause, Place(path, line), "Balance the brackets."))
            elif token[0] != ";":
                opened[-1].items += _values(token)
    if len(opened) > 1:
        place = Place(path, opened[-1].line)
        raise InputError(Problem("this bracket is never closed", place, "Is the file cut short?"))
    return opened[0].forms


def numbers(points: list[Form], columns: int, path: Path) -> Floats:
    """The first numbers of each point."""
    problems = [
        Problem(
            f"expected {columns} numbers in this point",
            Place(path, point.line),
            "A point is (x y z diameter).",
        )
        for point in points
        if sum(isinstance(v, float) and math.isfinite(v) for v in point.items[:columns]) < columns
    ]
    if problems:
        raise InputError(*problems[:20])
    return np.array([point.items[:columns] for point in points], dtype=float).reshape(-1, columns)


def _values(token: str) -> list[str | float]:
    if token[0] == '"':
        return [token]
    if "," in token and _DECIMAL_COMMA.fullmatch(token):
        return [float(token.replace(",", "."))]
    return [_value(word) for word in token.split(",") if word]


def _value(word: str) -> str | float:
    try:
        return float(word)
    except ValueError:
        return word
