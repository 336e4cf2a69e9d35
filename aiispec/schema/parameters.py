"""Parameters: where `$name` is replaced, and how a value is labelled in results."""

import json
import re
from collections.abc import Mapping
from typing import Any

from aiispec import limits
from aiispec.errors import InputError, Place, Problem, suggest
from aiispec.results import Label
from aiispec.schema.python_values import to_python
from aiispec.schema.yamlfile import Map, Seq, Text

_REFERENCE = re.compile(r"\$(\$|[A-Za-z_]\w*)")
_PROSE = {"caveats", "claim", "note", "reason", "title", "where"}


class Substitution:
    """Replaces references with one run's values, and notes which were used.

    A value that is only `$name` takes the parameter as it is, be it a list or a mapping. Within
    longer text, as in `2 $kon`, it is spelt out, and `$$` is a dollar sign. Prose is left alone.
    """

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = values
        self.used: set[str] = set()
        self._problems: list[Problem] = []
        self._size = 0

    def __call__(self, written: Any) -> Any:
        self._problems, self._size = [], 0
        result = self._replace(written, ())
        if self._problems:
            raise InputError(*self._problems)
        return result

    def _replace(self, written: Any, within: tuple[str, ...]) -> Any:
        place = getattr(written, "place", None)
        if within:
            self._size += 1 + (len(written) // 100 if isinstance(written, str) else 0)
            limits.check("aliases", self._size, place)
            limits.check("nesting", len(within), place)
        result: Map | Seq
        if isinstance(written, dict):
            result = Map(place)
            for key, value in written.items():
                result[key] = value if key in _PROSE else self._replace(value, within)
        elif isinstance(written, list | tuple):
            result = Seq(place)
            result += [self._replace(item, within) for item in written]
        elif isinstance(written, str) and "$" in written:
            if whole := _REFERENCE.fullmatch(written):
                return self._value(whole[1], place, within)
            spelt = _REFERENCE.sub(lambda m: str(self._value(m[1], place, within)), written)
            return Text.at(spelt, place)
        else:
            return written
        result.places = getattr(written, "places", {})
        return result

    def _value(self, name: str, place: Place | None, within: tuple[str, ...]) -> Any:
        if name == "$":
            return name
        if name in within:
            self._problems.append(Problem(f"the parameter '{name}' refers to itself", place))
        elif name not in self.values:
            remedy = suggest(name, self.values) if self.values else "Define it under parameters."
            self._problems.append(Problem(f"there is no parameter '{name}'", place, remedy))
        else:
            self.used.add(name)
            return self._replace(self.values[name], (*within, name))
        return ""


def references(written: Any) -> set[str]:
    """The names that a value refers to as `$name`, outside its prose."""
    if isinstance(written, dict):
        written = [value for key, value in written.items() if key not in _PROSE]
    if isinstance(written, list | tuple):
        return set().union(*map(references, written))
    return set(_REFERENCE.findall(written)) - {"$"} if isinstance(written, str) else set()


def label(value: Any) -> Label:
    """A parameter's value as results carry it."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Label):
        return value
    return json.dumps(to_python(value)).replace('"', "")


def literal(value: Any) -> Any:
    """A plain value in which no dollar sign refers to a parameter."""
    if isinstance(value, dict):
        return {key: item if key in _PROSE else literal(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [literal(item) for item in value]
    return value.replace("$", "$$") if isinstance(value, str) else value


def quoted(value: Any) -> str:
    """A value as YAML in which no character has a meaning of its own."""
    return json.dumps(literal(value), ensure_ascii=False)
