"""Finding and opening input files. Every reader comes through here, so that each input is
checked against the size limit and known to provenance, the cache and archives."""

import hashlib
import math
import os
from collections.abc import Callable, Hashable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import wraps
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import charset_normalizer
import platformdirs

from aiispec import limits
from aiispec.errors import InputError, Place, Problem, noting_warnings, suggest, warn

P = ParamSpec("P")
T = TypeVar("T")

LIBRARY_PREFIX = "specs:"


@dataclass(frozen=True)
class Reading(Generic[T]):
    """What a reader gave or raised, with the SHA-256 of each file it opened, and its warnings."""

    outcome: T | InputError
    files: Mapping[Path, str] = field(default_factory=dict)
    warnings: tuple[Problem, ...] = ()

    def result(self) -> T:
        if isinstance(self.outcome, InputError):
            raise type(self.outcome)(*self.outcome.problems)
        return self.outcome

    def repeat(self) -> T:
        """The result, as if the reader had just run."""
        current().opened.update(self.files)
        for problem in self.warnings:
            warn(problem.cause, problem.place, problem.remedy)
        return self.result()


@dataclass(frozen=True)
class Inputs:
    """The files of a study, or of several that are loaded together. Each is read once.

    In an archive, no file outside `root` can be read, and `specs:` means the folder `specs`.
    """

    root: Path | None = None
    specs: Path | None = None
    known: dict[Hashable, Reading[Any]] = field(default_factory=dict)
    opened: dict[Path, str] = field(default_factory=dict)

    @property
    def library(self) -> Path:
        import aiispec_specs

        return self.specs or Path(aiispec_specs.__file__).resolve().parent

    def copy(self) -> "Inputs":
        return replace(self, known=dict(self.known))

    def record(self, read: Callable[[], T]) -> Reading[T]:
        """Run a reader on these inputs."""
        token = _current.set(inner := replace(self, opened={}))
        try:
            with noting_warnings() as noted:
                try:
                    outcome: T | InputError = read()
                except InputError as error:
                    outcome = type(error)(*error.problems)  # A traceback would hold its frames.
        finally:
            _current.reset(token)
        return Reading(outcome, inner.opened, tuple(dict.fromkeys(noted)))

    def once(self, key: Hashable, read: Callable[[], T]) -> T:
        if key not in self.known:
            self.known[key] = self.record(read)
        return self.known[key].repeat()


# Not an argument, since files are opened from deep inside every reader and from Pydantic's
# validators, and one that was not handed it would escape an archive's bounds unnoticed.
_current: ContextVar[Inputs] = ContextVar("inputs")


def current() -> Inputs:
    """The inputs that are being recorded. Outside a recording, nothing is remembered."""
    return _current.get(None) or Inputs()


def remembered(reader: Callable[P, T]) -> Callable[P, T]:
    """Make a reader run once for the same arguments and the same `Inputs`."""

    @wraps(reader)
    def read(*args: P.args, **kwargs: P.kwargs) -> T:
        return current().once((read, args, *kwargs.items()), lambda: reader(*args, **kwargs))

    return read


def library() -> Path:
    """The folder of the bundled specs; or, while an archive is read, of its copy of them."""
    return current().library


def _require_inside(path: Path) -> None:
    if (root := current().root) and not Path(os.path.normpath(path)).is_relative_to(root):
        remedy = "An archived study names its files by relative paths, without links."
        raise InputError(Problem(f"the file '{path.name}' is outside the archive", None, remedy))


@remembered
def find_in(folder: Path, name: str) -> Path:
    """The file that `name` means when it is written in a file of this folder."""
    if name.startswith(LIBRARY_PREFIX):
        path = library() / name.removeprefix(LIBRARY_PREFIX)
    else:
        path = folder / name
    _require_inside(path)
    try:
        if path.is_file():
            return path
        others = sorted(p.name for p in path.parent.iterdir()) if path.parent.is_dir() else []
    except (OSError, ValueError):
        others = []
    remedy = suggest(path.name, others) if others else "Paths are relative to the file naming them."
    raise InputError(Problem(f"there is no file '{name}'", None, remedy))


def admit(path: Path, limit: str = "file_size") -> Path:
    """Check and note a file that a library is about to open by its path."""
    _require_inside(path)
    try:
        if path.exists() and not path.is_file():
            raise InputError(Problem("this is not a regular file", Place(path)))
        limits.check(limit, path.stat().st_size, Place(path))
        with path.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(Problem(f"cannot read the file: {error.strerror}", Place(path))) from None
    current().opened[path.resolve()] = digest
    return path


@remembered
def read_text(path: Path, limit: str = "file_size") -> str:
    """The text of a file in UTF-8, UTF-16 with its BOM, or Windows-1252, with \\n line ends."""
    # The first encoding that fits must win. The library's guess at which text looks likeliest,
    # which the other arguments turn off, reads "−60 mV" in UTF-8 as Windows-1252.
    match = charset_normalizer.from_bytes(
        admit(path, limit).read_bytes(),
        cp_isolation=["utf_8", "utf_16", "cp1252"],
        steps=1,
        chunk_size=1,
        threshold=math.inf,
        preemptive_behaviour=False,
    ).best()
    if match is None or "\0" in str(match):
        raise InputError(Problem("this is not a text file", Place(path), "Save it as UTF-8 text."))
    return str(match).replace("\r\n", "\n").replace("\r", "\n")


def cache_folder() -> Path:
    """Where results and compiled mechanisms are kept: $AIISPEC_CACHE, or the user's cache."""
    return Path(os.environ.get("AIISPEC_CACHE") or platformdirs.user_cache_path("aiispec"))
