"""Checks what a Python program passes to a command, and reports a mistake at its keyword."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from aiispec.errors import InputError, Place, Problem
from aiispec.schema.checking import checked


def argument(kind: Any, value: object, name: str) -> Any:
    """The value as the type `kind`."""
    return checked(kind, value, _place(name))


def flag(value: object, name: str) -> bool:
    """None is false. Text such as "no" is read, where Python would take it for true."""
    return bool(argument(bool | None, value, name))


def file_name(value: Any, name: str) -> Path:
    """A name that a file or a folder can have. It need not exist."""
    try:
        path = Path(value)
        with suppress(FileNotFoundError, NotADirectoryError, PermissionError):
            path.lstat()
    except (TypeError, ValueError, OSError):
        cause = f"expected the name of a file or a folder, found {value!r:.80}"
        raise InputError(Problem(cause, _place(name))) from None
    return path


def one_or_several(value: Any) -> list[Any]:
    """The items of a collection, or else the value alone. Text and mappings are single values."""
    try:
        items = iter(value)
    except TypeError:
        return [value]
    return [value] if isinstance(value, str | bytes | Mapping) else list(items)


def _place(name: str) -> Place:
    return Place(Path(), keys=(name,))
