"""Digests of content, and of the code and libraries that turn it into results."""

import hashlib
import platform
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import version
from inspect import getfile
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from aiispec.backend.discovery import find_backend, installed_backends
from aiispec.errors import Place
from aiispec.model.equations import Equations
from aiispec.protocols import find_protocol

_PLAIN = (str, int, float, bool, complex, bytes, type(None))


class Fingerprints:
    """Digests of values. Each object and file is read once, however many others share it.

    It starts from what an `earlier` one has read, and adds nothing to that.
    """

    def __init__(self, earlier: "Fingerprints | None" = None) -> None:
        self._known: dict[object, tuple[object, bytes]] = dict(earlier._known) if earlier else {}

    def __call__(self, value: object) -> str:
        return hashlib.sha256(self._bytes(value)).hexdigest()

    def _bytes(self, value: Any) -> bytes:
        if isinstance(value, _PLAIN):
            return repr(value).encode(errors="backslashreplace")
        key = value if isinstance(value, Path) else id(value)
        if key not in self._known:
            digest = hashlib.sha256(type(value).__qualname__.encode())
            for part in self._parts(value):
                digest.update(len(part).to_bytes(8) + part)
            self._known[key] = value, digest.digest()  # Holding it keeps its id its own.
        return self._known[key][1]

    def _parts(self, value: Any) -> list[bytes]:
        if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
            return [f"{value.dtype.str}{value.shape}".encode(), value.tobytes()]
        if isinstance(value, Place):
            return []
        if isinstance(value, Equations):
            return [value.digest.encode()]
        if isinstance(value, Path):
            return [value.name.encode(), value.read_bytes() if value.is_file() else b""]
        if isinstance(value, set | frozenset):
            return sorted(map(self._bytes, value))
        if type(value) is tuple and set(map(type, value)) == {int}:  # sections, by the thousand
            return [repr(value).encode()]
        if isinstance(value, Mapping):
            parts = [part for item in value.items() for part in item]
        elif isinstance(value, list | tuple | np.ndarray):
            parts = list(value)
        elif is_dataclass(value):
            parts = [getattr(value, field.name) for field in fields(value)]
        elif isinstance(value, BaseModel):
            parts = [vars(value), value.model_fields_set, value.__pydantic_private__]
        else:
            parts = [
                vars(value) if hasattr(value, "__dict__") and not callable(value) else repr(value)
            ]
        return [self._bytes(part) for part in parts]


@cache
def _source_digest(module: str) -> str:
    """Of every source file of the top-level package that a module belongs to."""
    top = import_module(module.partition(".")[0])
    folders = map(Path, getattr(top, "__path__", ()))
    files = sorted(file for folder in folders for file in folder.rglob("*")) or [Path(getfile(top))]
    digest = hashlib.sha256()
    for file in files:
        if file.suffix in (".py", ".mod", ".hoc"):
            digest.update(file.read_bytes())
    return digest.hexdigest()


@cache
def code_version() -> str:
    """Changes with any edit to aiispec."""
    return _source_digest(__name__)


@cache
def library_versions(backend: str) -> dict[str, str]:
    """What a report names as its software."""
    libraries = {name: version(name) for name in ("aiispec", "numpy", "scipy")}
    return {"python": platform.python_version(), **libraries, **find_backend(backend).versions()}


@cache
def software(protocol: str, chosen: str) -> str:
    """All that a protocol's result can depend on: any back end may serve it a fast path."""
    parts: list[object] = [code_version(), _source_digest(find_protocol(protocol).run.__module__)]
    for backend in (find_backend(chosen), *installed_backends()):
        parts += [library_versions(backend.name), _source_digest(type(backend).__module__)]
    return Fingerprints()(parts)
