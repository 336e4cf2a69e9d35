"""The one place where files enter a user's folder.

A file that the run read is never replaced. Nor, without `force`, is one that aiispec did not
write, or that was changed since. Outputs appear all together or not at all.
"""

import fcntl
import hashlib
import json
import os
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from aiispec.errors import InputError, Place, Problem, RunError
from aiispec.files.signatures import has_signature

# In each folder of outputs: the SHA-256 of every file that aiispec wrote, by its relative name.
MANIFEST = ".aiispec-outputs.json"
_ELSEWHERE = "Choose another place with --out."
_OR_FORCE = "Choose another place with --out, or replace it with --force."


@dataclass(frozen=True)
class Destination:
    """A folder to write into. `inputs` are the files that the run has read.

    With `listed` false the folder gets no manifest, as for a file that becomes the user's own.
    """

    folder: Path
    inputs: Collection[Path] = ()
    force: bool = False
    listed: bool = True

    def check(self, names: Iterable[str], stage: Path | None = None) -> None:
        """Raise `InputError` for each of these files that may not be written.

        Call it before the work, with the names that are known by then. A file that has the very
        content of its successor in `stage` loses nothing by being replaced.
        """
        with _locked(self.folder):
            self._check(names, stage)

    def _check(self, names: Iterable[str], stage: Path | None) -> None:
        paths = {name: self.folder / name for name in names}
        needed = (self.folder / MANIFEST, *paths.values())
        for parent in dict.fromkeys(parent for path in needed for parent in path.parents):
            if os.path.lexists(parent) and not os.path.isdir(parent):  # noqa: PTH112 (never raises)
                cause = "the outputs need a folder here, and this is a file"
                raise InputError(Problem(cause, Place(parent), _ELSEWHERE))
        manifest, read = self._manifest(), set(map(_identity, self.inputs)) - {None}
        problems = []
        for name, path in paths.items():
            if not os.path.lexists(path):
                continue
            if _identity(path) in read:
                cause, remedy = "this run reads this file, and would overwrite it", _ELSEWHERE
            elif path.is_dir():
                cause, remedy = "an output has the name of this folder", _ELSEWHERE
            elif self.force or self._is_ours(name, manifest) or _is_same(path, stage, name):
                continue
            elif name in manifest:
                cause, remedy = "this file has changed since aiispec wrote it", _OR_FORCE
            else:
                cause, remedy = "an output would overwrite this file of yours", _OR_FORCE
            problems.append(Problem(cause, Place(path), remedy))
        if problems:
            raise InputError(*problems)

    def check_staged(self, stage: Path) -> None:
        """Check the files that are in the stage so far, before more work is done."""
        self.check(_names_in(stage), stage)

    @contextmanager
    def staged(self, outdated: Iterable[str] = ()) -> Iterator[Path]:
        """A scratch folder whose files are checked, and moved into place, if the block completes.

        Earlier outputs that match a pattern in `outdated` go, unless they are inputs or edited.
        """
        self.check(())
        made = [path for path in (self.folder, *self.folder.parents) if not os.path.lexists(path)]
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(
                prefix=".writing-", dir=self.folder, ignore_cleanup_errors=True
            ) as scratch:
                stage, replaced = Path(scratch, "new"), Path(scratch, "old")
                stage.mkdir()
                yield stage
                with _locked(self.folder):
                    self._commit(stage, replaced, outdated)
        except OSError as error:
            raise RunError(f"cannot write to {self.folder}: {error.strerror or error}") from None
        finally:
            for path in made:
                with suppress(OSError):  # It stays if it holds anything.
                    path.rmdir()

    def _commit(self, stage: Path, replaced: Path, outdated: Iterable[str]) -> None:
        names, manifest = _names_in(stage), self._manifest()
        self._check(names, stage)
        earlier = {name for pattern in outdated for name in _names_in(self.folder, pattern)}
        read = set(map(_identity, self.inputs))
        gone = [
            name
            for name in earlier - set(names)
            if _identity(self.folder / name) not in read and self._is_ours(name, manifest)
        ]
        if self.listed or manifest.keys() & names:
            digests = {name: digest for name, digest in manifest.items() if name not in gone}
            digests |= {name: _digest(stage / name) for name in names}
            text = json.dumps(digests, indent=1, sort_keys=True)
            (stage / MANIFEST).write_text(text + "\n", encoding="utf-8")
            names.append(MANIFEST)
        existing = [name for name in (*gone, *names) if os.path.lexists(self.folder / name)]
        _move_all(
            [(self.folder / name, replaced / name) for name in existing]
            + [(stage / name, self.folder / name) for name in names]
        )

    def _manifest(self) -> dict[str, str | None]:
        try:
            return dict(json.loads((self.folder / MANIFEST).read_bytes()))
        except (OSError, TypeError, ValueError):
            return {}

    def _is_ours(self, name: str, manifest: Mapping[str, str | None]) -> bool:
        path = self.folder / name
        return _digest(path) == manifest[name] if name in manifest else has_signature(path)


def _names_in(folder: Path, pattern: str = "**/*") -> list[str]:
    files = (path for path in folder.glob(pattern) if path.is_file() and path.name != MANIFEST)
    return sorted(path.relative_to(folder).as_posix() for path in files)


def _identity(path: Path) -> tuple[int, int] | None:
    """Equal for all names of one file: links of both kinds, and spellings that differ in case."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _digest(path: Path) -> str | None:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()
    return None


def _is_same(path: Path, stage: Path | None, name: str) -> bool:
    return stage is not None and _digest(path) == _digest(stage / name)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Runs that share a folder take turns, so that its manifest stays true."""
    with ExitStack() as stack:
        with suppress(OSError):  # The folder may not exist yet, or its file system have no locks.
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Move each source to its target. After an error or a signal, move them all back."""
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.rename(source)
        raise
