"""Results kept on disk by the digest of all that they depend on."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from aiispec.errors import InputError, Problem, warn
from aiispec.files.inputs import cache_folder

DEFAULT_MEGABYTES = 2000
_DIGEST_SIZE = hashlib.sha256().digest_size


class Cache:
    """Entries appear whole, so runs can share a folder. A damaged entry is a miss."""

    def __init__(self) -> None:
        self.folder = cache_folder() / "results"
        written = os.environ.get("AIISPEC_CACHE_MB", str(DEFAULT_MEGABYTES))
        try:
            self.most_bytes = float(written) * 1e6
        except ValueError:
            raise InputError(Problem(f"AIISPEC_CACHE_MB is '{written}', not a number")) from None
        self._unpruned = 0

    def get(self, key: str) -> bytes | None:
        try:
            stored = (self.folder / key).read_bytes()
        except OSError:
            return None
        with suppress(OSError):
            os.utime(self.folder / key)
        digest, content = stored[:_DIGEST_SIZE], stored[_DIGEST_SIZE:]
        return content if digest == _digest(key, content) else None

    def put(self, key: str, content: bytes) -> None:
        """A cache that cannot be written costs time, never a result."""
        partial = None
        try:
            self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            handle, partial = tempfile.mkstemp(prefix="partial-", dir=self.folder)
            with os.fdopen(handle, "wb") as stream:
                stream.writelines((_digest(key, content), content))
            Path(partial).replace(self.folder / key)
        except OSError as error:
            warn(f"results are not being cached: {error.strerror}", None, "See AIISPEC_CACHE.")
            if partial:
                Path(partial).unlink(missing_ok=True)
        self._unpruned += len(content)
        if self._unpruned > self.most_bytes / 10:
            self.prune()

    def prune(self) -> None:
        """Drop the entries that were used longest ago, until the rest fit."""
        if not self._unpruned or not self.folder.is_dir():
            return
        self._unpruned, entries, total = 0, [], 0
        for path in self.folder.iterdir():
            with suppress(OSError):  # Another run may be pruning too.
                entries.append((path.stat(), path))
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            total += status.st_size
            if total > self.most_bytes:
                with suppress(OSError):
                    path.unlink()


def _digest(key: str, content: bytes) -> bytes:
    digest = hashlib.sha256(key.encode())
    digest.update(content)
    return digest.digest()
