"""YAML as plain values that remember where they were written."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from aiispec import limits
from aiispec.errors import InputError, Place, Problem, suggest
from aiispec.files.inputs import read_text
from aiispec.schema.checking import checked

T = TypeVar("T")

_CONSTANTS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?\d{1,18}")
_FLOAT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


class Text(str):
    """A string with its place, against which a path in it is resolved."""

    place: Place | None = None

    @classmethod
    def at(cls, text: str, place: Place | None) -> Self:
        placed = cls(text)
        placed.place = place
        return placed


class Map(dict[str, Any]):
    """A mapping with the place of each key."""

    def __init__(self, place: Place | None = None, items: Mapping[str, Any] = {}) -> None:
        super().__init__(items)
        self.place = place
        self.places: dict[Any, Place] = {}

    def without(self, keys: Iterable[str]) -> "Map":
        rest, dropped = Map(self.place), set(keys)
        rest.places = self.places
        rest.update((key, value) for key, value in self.items() if key not in dropped)
        return rest


class Seq(list[Any]):
    """A list with the place of each item."""

    def __init__(self, place: Place | None = None) -> None:
        super().__init__()
        self.place = place
        self.places: dict[Any, Place] = {}


def read_yaml(path: Path) -> Any:
    """The one document of a file."""
    return parse_yaml(read_text(path, "study_size"), path)


def parse_yaml(text: str, path: Path, problems: list[Problem] | None = None) -> Any:
    """Repeated keys are an error, unless there is a list of `problems` to add them to."""
    builder = _Builder(path, YAML(typ="safe", pure=True).parse(text))
    try:
        documents = builder.documents()
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = Place(path, mark.line + 1, mark.column + 1) if mark else Place(path)
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        remedy = "Indent with spaces, close every bracket, and quote text that holds ': ' or '['."
        raise InputError(Problem(f"this is not valid YAML: {cause}", place, remedy)) from None
    documents = [document for document in documents if document is not None]
    if len(documents) != 1:
        cause = "the file holds several YAML documents" if documents else "the file is empty"
        raise InputError(Problem(cause, Place(path, 1)))
    if problems is not None:
        problems += builder.problems
    elif builder.problems:
        raise InputError(*builder.problems)
    return documents[0]


def scalar(text: str, place: Place | None) -> Any:
    """What unquoted text means in YAML 1.2."""
    if text.lower() in _CONSTANTS:
        return _CONSTANTS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text) or text.lower() == ".inf":
        return float(text.lower().replace(".inf", "inf"))
    return Text.at(text, place)


@dataclass(frozen=True)
class _Anchor:
    value: Any
    size: int


class _Builder:
    """Builds values from the parser's events, so that limits apply before anything expands."""

    def __init__(self, path: Path, stream: Iterator[Any]) -> None:
        self.path, self.stream = path, stream
        self.anchors: dict[str, _Anchor] = {}
        self.problems: list[Problem] = []
        self.values = self.aliased = 0

    def documents(self) -> list[Any]:
        return [self.value(e, 0) for e in self.stream if isinstance(e, events.NodeEvent)]

    def place(self, event: Any) -> Place:
        return Place(self.path, event.start_mark.line + 1, event.start_mark.column + 1)

    def value(self, event: Any, depth: int) -> Any:
        place, before = self.place(event), self.values
        limits.check("nesting", depth, place)
        if isinstance(event, events.AliasEvent):
            return self.alias(event.anchor, place)
        if event.tag and not str(event.tag).endswith(":str"):
            raise InputError(Problem("YAML tags have no meaning here", place, "Remove the tag."))
        self.values += 1
        if isinstance(event, events.ScalarEvent):
            quoted = event.style or event.tag
            value = Text.at(event.value, place) if quoted else scalar(event.value, place)
        elif isinstance(event, events.SequenceStartEvent):
            value = Seq(place)
            while not isinstance(item := next(self.stream), events.SequenceEndEvent):
                value.places[len(value)] = self.place(item)
                value.append(self.value(item, depth + 1))
        else:
            value = self.mapping(place, depth)
        if event.anchor:
            self.anchors[event.anchor] = _Anchor(value, self.values - before)
        return value

    def alias(self, name: str, place: Place) -> Any:
        if name not in self.anchors:
            cause = f"the alias '{name}' has no finished anchor above it"
            raise InputError(Problem(cause, place, suggest(name, self.anchors)))
        anchor = self.anchors[name]
        self.values += anchor.size
        self.aliased += anchor.size
        limits.check("aliases", self.aliased, place)
        return anchor.value

    def mapping(self, place: Place, depth: int) -> Map:
        found = Map(place)
        while not isinstance(key := next(self.stream), events.MappingEndEvent):
            if not isinstance(key, events.ScalarEvent):
                raise InputError(Problem("a key must be plain text", self.place(key)))
            value = self.value(next(self.stream), depth + 1)
            if key.value in found:
                cause = f"the key '{key.value}' repeats that of line {found.places[key.value].line}"
                self.problems.append(Problem(cause, self.place(key), "Remove or rename one."))
            else:
                found[key.value], found.places[key.value] = value, self.place(key)
        merged = found.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, Map):
                raise InputError(Problem("only mappings can be merged", found.places["<<"]))
            for name in (name for name in other if name not in found):
                found[name], found.places[name] = other[name], other.places[name]
        return found


def read_settings(path: Path, schema: type[T]) -> T:
    """A file that holds one mapping of the given schema."""
    return checked(schema, read_yaml(path), Place(path, 1))
