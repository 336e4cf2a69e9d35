"""The values of an .omt or a .mep file, each checked for its kind and placed at its line."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aiispec.errors import InputError, Place, Problem, UnsupportedError, placed_at, suggest, warn
from aiispec.files.inputs import find_in
from aiispec.schema.checking import place_of

LARGEST = 1e15
_REQUIRED: Any = object()
_KINDS = {dict: "a mapping", list: "a list", str: "text", float: "a number"}


@dataclass(frozen=True)
class Node:
    """A value in one of the two files."""

    value: Any
    place: Place
    name: str = "the file"

    def get(self, key: str | int, kind: type, default: Any = _REQUIRED) -> "Node":
        holder = dict(enumerate(self.value)) if isinstance(self.value, list) else self.value
        place = place_of(self.value, [key], self.place)
        value = holder.get(key) if isinstance(holder, dict) else None
        if value is None:
            if default is _REQUIRED:
                raise self.error(
                    f"{self.name} has no '{key}'"
                    if isinstance(key, str)
                    else f"{self.name} is too short"
                )
            return Node(default, place, str(key))
        name = f"'{key}'" if isinstance(key, str) else f"each item of {self.name}"
        is_number = type(value) in (int, float) and abs(value) < LARGEST
        if not (is_number if kind is float else isinstance(value, kind)):
            raise InputError(Problem(f"{name} should be {_KINDS[kind]}, not {value!r:.40}", place))
        return Node(value, place, name)

    def only(self, *known: str) -> "Node":
        """A misspelt key would leave its default in force, such as a tolerance of 10%."""
        for key in self.value:
            if key not in known:
                place = place_of(self.value, [key], self.place, key=True)
                warn(f"'{key}' has no effect in {self.name}", place, suggest(key, known))
        return self

    def error(self, cause: str, remedy: str = "") -> InputError:
        return InputError(Problem(cause, self.place, remedy))

    def refusal(self, what: str, remedy: str) -> UnsupportedError:
        return UnsupportedError(Problem(f"{what} is not supported", self.place, remedy))

    def file(self, beside: Path) -> Path:
        """The file that it names."""
        with placed_at(self.place):
            return find_in(beside.parent, self.value.strip())
