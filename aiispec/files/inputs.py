"""Finding and opening input files. Every reader comes through here, so that each input is
checked against the size limit and known to provenance, the cache and archives."""

import hashlib
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import charset_normalizer
import platformdirs

from aiispec import limits
from aiispec.errors import InputError, Place, Problem, suggest

LIBRARY_PREFIX = "specs:"

_watchers: ContextVar[tuple[dict[Path, str], ...]] = ContextVar("watchers", default=())
_confinement: ContextVar[tuple[Path, Path] | None] = ContextVar("confinement", default=None)


def library() -> Path:
    """The folder of the bundled specs; or, while an archive is read, of its copy of them."""
    import aiispec_specs

    if bounds := _confinement.get():
        return bounds[1]
    return Path(aiispec_specs.__file__).resolve().parent


@contextmanager
def confined(root: Path, shelf: Path) -> Iterator[None]:
    """Within a block no file outside `root` can be read, and `specs:` means the folder `shelf`."""
    token = _confinement.set((root, shelf))
    try:
        yield
    finally:
        _confinement.reset(token)


def _require_inside(path: Path) -> None:
    if (bounds := _confinement.get()) and not Path(os.path.normpath(path)).is_relative_to(
        bounds[0]
    ):
        remedy = "An archived study names its files by relative paths, without links."
        raise InputError(Problem(f"the file '{path.name}' is outside the archive", None, remedy))


def resolve(name: str, beside: Path) -> Path:
    """The file that `name` means when it is written in the file `beside`."""
    if name.startswith(LIBRARY_PREFIX):
        path = library() / name.removeprefix(LIBRARY_PREFIX)
    else:
        path = beside.parent / name
    _require_inside(path)
    try:
        if path.is_file():
            return path
        others = sorted(p.name for p in path.parent.iterdir()) if path.parent.is_dir() else []
    except (OSError, ValueError):
        others = []
    remedy = suggest(path.name, others) if others else "Paths are relative to the file naming them."
    raise InputError(Problem(f"there is no file '{name}'", None, remedy))


@contextmanager
def watching() -> Iterator[dict[Path, str]]:
    """Collect the SHA-256 of every file that is opened within a block, by its resolved path."""
    seen: dict[Path, str] = {}
    token = _watchers.set((*_watchers.get(), seen))
    try:
        yield seen
    finally:
        _watchers.reset(token)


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
    for seen in _watchers.get():
        seen[path.resolve()] = digest
    return path


def read_bytes(path: Path, limit: str = "file_size") -> bytes:
    return admit(path, limit).read_bytes()


def read_text(path: Path, limit: str = "file_size") -> str:
    """The text of a file in UTF-8, UTF-16 with its BOM, or Windows-1252, with \\n line ends."""
    # The first encoding that fits must win. The library's guess at which text looks likeliest,
    # which the other arguments turn off, reads "−60 mV" in UTF-8 as Windows-1252.
    match = charset_normalizer.from_bytes(
        read_bytes(path, limit),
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
