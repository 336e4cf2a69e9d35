"""Lets studies that are loaded together read a model file once."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from aiispec.errors import InputWarning, noting_warnings
from aiispec.files.inputs import admit, watching

T = TypeVar("T")

_shared: ContextVar[dict[Any, Any] | None] = ContextVar("shared_reads", default=None)


@contextmanager
def sharing_reads() -> Iterator[None]:
    token = _shared.set({})
    try:
        yield
    finally:
        _shared.reset(token)


def shared_read(key: object, read: Callable[[], T]) -> T:
    """Each study still learns which files the reader opened, and what it warned of."""
    if (known := _shared.get()) is None:
        return read()
    if key not in known:
        with watching() as files, noting_warnings() as noted:
            value = read()
        known[key] = value, files, noted
    value, files, noted = known[key]
    for file in files:
        admit(file)
    for problem in noted:
        warnings.warn(InputWarning(problem), stacklevel=2)
    return value
