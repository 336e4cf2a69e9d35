"""Compiles a model's mechanisms once, and keeps the library under a digest of their content."""

import hashlib
import os
import platform
import re
import shlex
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from aiispec.errors import RunError
from aiispec.files.inputs import cache_folder
from aiispec.formats.nmodl.text import prepared
from aiispec.model.mechanism import Mechanism
from aiispec_neuron.tools import run_tool

LIBRARY = "mechanisms.so"


@dataclass(frozen=True, eq=False)
class Library:
    """`names` has the name of each mechanism in NEURON. With nothing to compile, no `path`."""

    names: Mapping[Mechanism, str]
    path: Path | None = None


def library_for(mechanisms: Iterable[Mechanism], points: Collection[Mechanism] = ()) -> Library:
    """The library of these mechanisms, which is built if the cache lacks it.

    `points` are those among them that act at a point.
    NEURON cannot unload a mechanism, so each is named for the digest. Any libraries can then
    share a process, and no name from a model reaches a file name or a command.
    """
    wanted = sorted(set(mechanisms), key=lambda m: _identity(m, m in points))
    built_in = {m: m.name for m in wanted if m.language == "built_in"}
    own = [m for m in wanted if m not in built_in]
    if not own:
        return Library(built_in)
    content = [_identity(mechanism, mechanism in points) for mechanism in own]
    digest = hashlib.sha256(repr((_toolchain(), content)).encode()).hexdigest()
    names = {mechanism: f"m{k}x{digest[:12]}" for k, mechanism in enumerate(own)}
    return Library(built_in | names, _kept(digest, partial(_build, names, points)))


def library_as_written(texts: Mapping[str, str]) -> Path | None:
    """That of .mod files under their own names, for a script that has a process to itself."""
    digest = hashlib.sha256(repr((_toolchain(), sorted(texts.items()))).encode()).hexdigest()
    return _kept(digest, partial(_build_as_written, texts)) if texts else None


def _kept(digest: str, build: Callable[[Path], None]) -> Path:
    folder = cache_folder().absolute() / "mechanisms" / digest[:32]
    if not (folder / LIBRARY).is_file():
        try:
            with _turn(folder):
                if not (folder / LIBRARY).is_file():
                    build(folder)
        except OSError as error:
            cause = f"cannot keep compiled mechanisms in {folder.parent}: {error.strerror}"
            raise RunError(f"{cause}. Set AIISPEC_CACHE to a folder that can be written.") from None
    return folder / LIBRARY


def _identity(mechanism: Mechanism, point: bool) -> tuple[object, ...]:
    text = _nmodl(mechanism, "name", point)
    return (
        mechanism.name,
        mechanism.language,
        text,
        mechanism.source,
        mechanism.use,
        mechanism.copy,
    )


@lru_cache(maxsize=1024)
def _nmodl(mechanism: Mechanism, name: str, point: bool) -> str:
    if mechanism.equations is None:
        return prepared(mechanism.source, name)
    from aiispec.formats.neuron.mechanisms import nmodl_text

    return nmodl_text(mechanism.equations, name, point)


@cache
def _toolchain() -> tuple[object, ...]:
    """What else a library depends on. It is linked to one installation of NEURON."""
    neuron = find_spec("neuron")
    return version("neuron"), neuron and neuron.origin, sys.platform, platform.machine()


@contextmanager
def _turn(folder: Path) -> Iterator[None]:
    """Other workers wait for the one that builds. Without locks they only repeat its work."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder.parent, os.O_RDONLY)
    try:
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _build(names: Mapping[Mechanism, str], points: Collection[Mechanism], folder: Path) -> None:
    nrnivmodl, compiler = _compiler(all(mechanism.equations for mechanism in names))
    with tempfile.TemporaryDirectory(prefix="aiispec-", dir=_plain_folder()) as scratch:
        mods = Path(scratch)
        try:
            for mechanism, name in names.items():
                text = _nmodl(mechanism, name, mechanism in points)
                (mods / f"{name}.mod").write_text(text, encoding="utf-8")
            run_tool([nrnivmodl], mods, "compiling the mechanisms", {"CXX": compiler})
        except RunError as error:
            message = str(error)
            for mechanism, name in names.items():
                message = message.replace(name, mechanism.name)
            raise RunError(message) from None
        _publish(mods, folder)


def _build_as_written(texts: Mapping[str, str], folder: Path) -> None:
    nrnivmodl, compiler = _compiler(all_equations=False)
    with tempfile.TemporaryDirectory(prefix="aiispec-", dir=_plain_folder()) as scratch:
        for name, text in texts.items():
            file = re.sub(r"\W", "_", name, flags=re.ASCII)
            Path(scratch, f"{file}.mod").write_text(text, encoding="utf-8")
        run_tool([nrnivmodl], Path(scratch), "compiling the mechanisms", {"CXX": compiler})
        _publish(Path(scratch), folder)


def _plain_folder() -> str | None:
    """nrnivmodl passes its folder through make and a shell, which split it at spaces."""
    usual = tempfile.gettempdir()
    return None if shlex.quote(usual) == usual else "/tmp"


def _compiler(all_equations: bool) -> tuple[str, str]:
    """nrnivmodl, and the C++ compiler that it is to use."""
    chosen = [os.environ["CXX"]] if os.environ.get("CXX", "").strip() else ["c++", "g++", "clang++"]
    compiler = next((command for command in chosen if shutil.which(command.split()[0])), None)
    if not compiler or not shutil.which("make"):
        lacking = "make" if compiler else f"a C++ compiler ({chosen[0]})"
        other = ", or run with --backend native, which needs none" if all_equations else ""
        raise RunError(
            f"this model has mechanisms, and compiling them needs {lacking}, which was not found."
            f" Install a C++ compiler and make (on Debian, g++ and make){other}."
        )
    beside = shutil.which("nrnivmodl", path=sysconfig.get_path("scripts"))
    if not (nrnivmodl := beside or shutil.which("nrnivmodl")):
        raise RunError("compiling mechanisms needs NEURON's nrnivmodl, which was not found")
    return nrnivmodl, compiler


def _publish(mods: Path, folder: Path) -> None:
    """The folder appears whole, by one renaming. The NMODL is kept for people to read."""
    built = [path for end in ("so", "dylib") for path in mods.glob(f"*/libnrnmech.{end}")]
    if not built:
        raise RunError("compiling the mechanisms failed: nrnivmodl made no library")
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder.parent) as scratch:
        (stage := Path(scratch, "library")).mkdir()
        for file in mods.glob("*.mod"):
            shutil.copyfile(file, stage / file.name)
        shutil.copy(built[0], stage / LIBRARY)
        if not (folder / LIBRARY).is_file():
            shutil.rmtree(folder, ignore_errors=True)
        try:
            stage.rename(folder)
        except OSError:
            if not (folder / LIBRARY).is_file():
                raise
