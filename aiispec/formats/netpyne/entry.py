"""The values of a netParams, each of which knows where it stands for the sake of messages."""

import json
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any

from aiispec import limits
from aiispec.errors import InputError, Mistakes, Place, Problem, UnsupportedError, suggest
from aiispec.files.inputs import read_text
from aiispec.model.mechanism import Mechanism

MOST_PROBLEMS = 100
LARGEST = 1e15
_REQUIRED: Any = object()


@dataclass
class Mistake(Exception):
    """One that the worker meets, with the string of the file that it lies in, if that is known."""

    cause: str
    remedy: str = ""
    text: str | None = None


@dataclass(eq=False)
class Source:
    """The text of a file, if there is one, and the mistakes found in it so far.

    `supplied` reads the mechanisms that came with it.
    """

    path: Path | None
    text: str
    mistakes: Mistakes = field(default_factory=lambda: Mistakes(most=MOST_PROBLEMS))
    supplied: Callable[[], Mapping[str, Mechanism]] = dict
    _lacking: dict[str, UnsupportedError] = field(default_factory=dict)

    def lacking(self, name: str, user: "Entry", remedy: str) -> UnsupportedError:
        """The refusal of a mechanism, which is reported only where it is first used."""
        error = user.unsupported(f"there is no .mod file for mechanism '{name}'", remedy)
        return self._lacking.setdefault(name, error)


@dataclass(frozen=True, eq=False)
class Entry:
    """A JSON value with the keys that lead to it. A missing one has the value None."""

    value: Any
    keys: tuple[str | int, ...]
    source: Source

    def __getitem__(self, key: str) -> "Entry":
        return Entry(self._mapping().get(key), (*self.keys, key), self.source)

    def __contains__(self, key: str) -> bool:
        return self._mapping().get(key) is not None

    def __str__(self) -> str:
        return ".".join(map(str, self.keys)) or "the file"

    def _mapping(self) -> dict[str, Any]:
        return self._checked({}, "a mapping", lambda value: isinstance(value, dict))

    def _checked(self, default: Any, expected: str, fits: Callable[[Any], bool]) -> Any:
        if self.value is None and default is not _REQUIRED:
            return default
        if not fits(self.value):
            found = "missing" if self.value is None else f"{self.value!r:.60}"
            raise self.error(f"should be {expected}, and is {found}")
        return self.value

    def items(self) -> "list[tuple[str, Entry]]":
        return [(key, self[key]) for key in self._mapping()]

    def elements(self, count: int | None = None) -> "list[Entry]":
        values = self._checked(
            _REQUIRED if count else [],
            f"a list of {count}" if count else "a list",
            lambda value: isinstance(value, list) and count in (None, len(value)),
        )
        return [Entry(value, (*self.keys, k), self.source) for k, value in enumerate(values)]

    def at(self, keys: Sequence[str]) -> "Entry":
        return reduce(lambda entry, key: entry[str(key)], keys, self)

    def holding(self, text: str | None) -> "Entry | None":
        """The first string within this value that equals `text`."""
        if isinstance(self.value, dict | list):
            inner = self.elements() if type(self.value) is list else dict(self.items()).values()
            return next(filter(None, (entry.holding(text) for entry in inner)), None)
        return self if text is not None and self.value == text else None

    def plain(self) -> dict[str, Any]:
        """A copy of a mapping, without the keys in it or below it whose value is null."""
        given = ((key, entry) for key, entry in self.items() if entry.value is not None)
        return {key: e.plain() if isinstance(e.value, dict) else e.value for key, e in given}

    def text(self, default: Any = _REQUIRED) -> str:
        return self._checked(default, "a name", lambda value: isinstance(value, str))

    def number(self, default: Any = _REQUIRED, low: float = -math.inf) -> float:
        expected = "a number" + (f" of at least {low:g}" if low > -math.inf else "")
        return self._checked(default, expected, lambda value: is_number(value) and value >= low)

    def positive(self, default: Any = _REQUIRED) -> float:
        return self._checked(default, "a positive number", lambda v: is_number(v) and v > 1e-15)

    def whole(self, default: Any = _REQUIRED, low: int = 0) -> int:
        expected = f"a whole number of at least {low}"
        return int(self._checked(default, expected, lambda v: is_number(v) and low <= v == int(v)))

    @property
    def place(self) -> Place | None:
        """The line of the last key, found by looking for each key after the one before."""
        if self.source.path is None:
            return None
        text, at = self.source.text, 0
        for key in self.keys:
            at = max(at, text.find(f'"{key}"', at))
        return Place(self.source.path, text.count("\n", 0, at) + 1)

    def error(self, cause: str, remedy: str = "") -> InputError:
        return InputError(Problem(f"{self} {cause}", self.place, remedy))

    def unsupported(self, reason: str, remedy: str = "") -> UnsupportedError:
        """The refusal of a NetPyNE feature, by name."""
        return UnsupportedError(Problem(f"{self} is not supported: {reason}", self.place, remedy))

    def only(self, known: Collection[str]) -> None:
        """Refuse each other key that is set."""
        for key, entry in self.items():
            with self.source.mistakes.collecting():
                if key not in known and entry.value:
                    raise entry.unsupported("it would have no effect here", suggest(key, known))


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < LARGEST


def read_json(path: Path) -> Entry:
    return _parse(Source(path, read_text(path)))


def from_object(data: object) -> Entry:
    """Python values as the JSON that they would be saved as."""

    def plain(value: Any) -> Any:
        if hasattr(value, "tolist"):
            return value.tolist()
        if isinstance(value, range | set):
            return list(value)
        raise TypeError(f"it holds a {type(value).__name__}, which is not plain data")

    try:
        return _parse(Source(None, json.dumps(data, default=plain)))
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"cannot read the netParams: {error}") from None


def _parse(source: Source) -> Entry:
    place = Place(source.path) if source.path else None

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(Problem(f"the key '{key}' is given twice", place, "Remove one."))
            found[key] = value
        return found

    try:
        data = json.loads(source.text, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        place = Place(source.path, error.lineno, error.colno) if source.path else None
        raise InputError(Problem(f"this is not valid JSON: {error.msg}", place)) from None
    except (RecursionError, ValueError):
        cause = "the JSON is past the limit on nesting, or on the digits of a number"
        raise InputError(Problem(cause, place)) from None
    level, depth = [data], 0
    while level := [value for value in level if isinstance(value, dict | list)]:
        limits.check("nesting", depth := depth + 1, place)
        level = [v for inner in level for v in (inner.values() if type(inner) is dict else inner)]
    return Entry(data, (), source)
