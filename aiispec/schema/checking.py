"""Validation against the schema, with each mistake reported at its line."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from aiispec.errors import InputError, Place, Problem

T = TypeVar("T")

_EXPECTED = {
    "dict_type": "a mapping of keys to values",
    "model_type": "a mapping of keys to values",
    "list_type": "a list",
    "tuple_type": "a list",
    "string_type": "text",
}


@cache
def _adapter(schema: Any) -> TypeAdapter[Any]:
    return TypeAdapter(schema)


def checked(schema: type[T], written: object, place: Place, context: object = None) -> T:
    """The validated value. `place` is for mistakes that have no line of their own."""
    try:
        return _adapter(schema).validate_python(written, context=context)  # type: ignore[arg-type]
    except ValidationError as error:
        found = error.errors()
        # Pydantic also calls a list too short when its items were refused.
        inner = {e["loc"][:i] for e in found for i in range(len(e["loc"]))}
        found = [e for e in found if not (e["type"] == "too_short" and e["loc"] in inner)]
        raise InputError(*(p for e in found for p in _problems(e, written, place))) from None
    except InputError as error:
        raise InputError(*error.placed(place)) from None


def place_of(written: Any, keys: Sequence[object], default: Place, *, key: bool = False) -> Place:
    """Where a nested value was written, or else its key; as near as is known."""
    place = getattr(written, "place", None) or default
    for step in keys:
        in_list = isinstance(written, list) and isinstance(step, int) and step < len(written)
        if in_list or (isinstance(written, dict) and step in written):
            place, written = getattr(written, "places", {}).get(step, place), written[step]
    if isinstance(written, str) and not key:
        return getattr(written, "place", None) or place
    return place


def _problems(error: ErrorDetails, written: object, default: Place) -> tuple[Problem, ...]:
    kind, keys = error["type"], error["loc"]
    place = place_of(written, keys, default, key=kind == "unknown_key")
    name = next((k for k in reversed(keys) if isinstance(k, str) and k.isidentifier()), None)
    named = kind in ("unknown_key", "missing") or name in (place.keys or ())
    prefix = f"{name}: " if name and not named else ""
    raised = error.get("ctx", {}).get("error")
    if isinstance(raised, InputError):
        return tuple(
            p if p.place else replace(p, cause=prefix + p.cause, place=place)
            for p in raised.problems
        )
    if kind == "missing" and isinstance(keys[-1], int):
        return (Problem(f"{name}: the list is too short", place),)
    if kind == "missing":
        return (Problem(f"'{keys[-1]}' is missing", place, f"Add {keys[-1]}: with its value."),)
    if raised is not None:
        return (Problem(f"{prefix}{raised}", place),)
    wanted = error["msg"].replace("Input should be", "expected")
    wanted = f"expected {_EXPECTED[kind]}" if kind in _EXPECTED else wanted[0].lower() + wanted[1:]
    found = "nothing" if error["input"] is None else f"{error['input']!r:.80}"
    return (Problem(f"{prefix}{wanted}, found {found}", place),)
