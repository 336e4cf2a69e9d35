"""Runs a hoc or Python script in a worker, on a copy of its folder, and gets what it built."""

import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from aiispec import limits
from aiispec.backend.scripts import ScriptModel
from aiispec.errors import InputError, Place, Problem
from aiispec.files.inputs import read_text
from aiispec.formats.nmodl.text import prepared
from aiispec.model.mechanism import Mechanism
from aiispec_neuron.library import library_as_written

# The files through which the worker and its parent talk. STAGE says how far the worker has come.
REQUEST, ANSWER, STAGE, PRINTED = "request", "answer", "stage", "printed"
RUNNING, MEASURING = "running", "measuring"
# What nrnivmodl built earlier would be loaded beside our own library.
_NOT_COPIED = ("x86_64", "arm64", "aarch64", "i686", "nrnmech.dll", ".*", "__pycache__")
_DISPLAYS = ("DISPLAY", "WAYLAND_DISPLAY")
_HOC_ERROR = re.compile(r"^(?:NEURON|nrniv): (.*)\n(?: in (.*))? near line (\d+)", re.MULTILINE)


def read_script(
    path: Path, mod_files: Mapping[Path, Mechanism | None], template: str | None
) -> ScriptModel:
    sources = {m.name: prepared(m.source, m.name) for m in mod_files.values() if m}
    functions = {file.stem: read_text(file) for file, m in mod_files.items() if m is None}
    library = library_as_written(functions | sources)
    with tempfile.TemporaryDirectory(prefix="aiispec-", ignore_cleanup_errors=True) as name:
        scratch = Path(name).resolve()
        copy = _copied(path, scratch)
        request = (copy / path.name, library, sources, template, limits.current())
        (scratch / REQUEST).write_bytes(pickle.dumps(request))
        code = _run_worker(scratch)
        if not (scratch / ANSWER).exists():
            raise InputError(_ending(path, scratch, code))
        answer = pickle.loads((scratch / ANSWER).read_bytes())
        if isinstance(answer, ScriptModel):
            return answer
        raise InputError(_in_original(answer or _hoc_error(scratch, copy), copy, path))


def _copied(path: Path, scratch: Path) -> Path:
    """A link is copied as what it leads to, so that nothing is written through it."""
    size, folder = 0, path.absolute().parent

    def left_out(parent: str, names: list[str]) -> set[str]:
        nonlocal size
        skipped = shutil.ignore_patterns(*_NOT_COPIED)(parent, names) - {path.name}
        for entry in (Path(parent, name) for name in set(names) - skipped):
            if entry.is_file() and os.access(entry, os.R_OK):
                size += entry.stat().st_size
            elif not entry.is_dir() or _is_no_part(entry, scratch):
                skipped.add(entry.name)
        limits.check("script_folder", size, Place(folder))
        return skipped

    copy = scratch / "copy" / (folder.resolve().name or "model")
    try:
        shutil.copytree(folder, copy, ignore=left_out, copy_function=shutil.copyfile)
    except OSError as error:
        remedy = "Put the model in a folder of its own."
        cause = f"cannot copy the script's folder: {error}"
        raise InputError(Problem(cause, Place(path), remedy)) from None
    for made, _, _ in os.walk(copy):
        Path(made).chmod(0o700)
    return copy


def _is_no_part(folder: Path, scratch: Path) -> bool:
    """A Python environment, the copy itself, or a link back to a folder above."""
    real = folder.resolve()
    above = any(real == parent.resolve() for parent in folder.parents)
    return above or real == scratch or os.path.exists(folder / "pyvenv.cfg")  # noqa: PTH110 (never raises)


def _run_worker(scratch: Path) -> int | None:
    """Its exit code, or None if it was stopped. Whatever it has started ends with it."""
    environment = {key: value for key, value in os.environ.items() if key not in _DISPLAYS}
    environment |= {
        "NEURON_MODULE_OPTIONS": "-nogui",
        "MPLBACKEND": "Agg",
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
    }
    with (scratch / PRINTED).open("wb") as printed:
        process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", f"{__name__}.worker"],
            cwd=scratch,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    deadline = time.monotonic() + limits.current()["script_seconds"]
    try:
        while time.monotonic() < deadline and not _floods(scratch) and not _asks(scratch):
            with suppress(subprocess.TimeoutExpired):
                return process.wait(0.2)
        return None
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def _floods(scratch: Path) -> bool:
    return (scratch / PRINTED).stat().st_size > limits.current()["script_output"]


def _asks(scratch: Path) -> bool:
    """hoc's xred() asks again and again if it gets no answer."""
    return _printed(scratch).count(")input error\n") > 100


def _ending(path: Path, scratch: Path, code: int | None) -> Problem:
    """Why a worker gave no answer."""
    stage = (scratch / STAGE).read_text() if (scratch / STAGE).exists() else ""
    if code is None and _asks(scratch):
        cause = "the script waits for input, and none is given"
        return Problem(cause, Place(path), "Put a value in the place of its xred().")
    if code is None and _floods(scratch):
        cause = (
            f"the script was stopped after it printed {limits.current()['script_output']:g} bytes"
        )
        remedy = "If that is no endless loop, allow more with --limit script_output=NUMBER."
        return Problem(cause, Place(path), remedy)
    if code is None:
        within = f"within {limits.current()['script_seconds']:g} s"
        longer = "allow more time with --limit script_seconds=NUMBER."
        if stage == RUNNING:
            cause = f"the script did not finish {within}: it hangs, or runs a long simulation"
            return Problem(cause, Place(path), f"Import the file that only builds it, or {longer}")
        cause = f"the model's responses were not measured {within}"
        return Problem(cause, Place(path), f"Import one cell with --template, or {longer}")
    last = [line.strip() for line in _printed(scratch).splitlines() if line.strip()][-1:]
    said = f". Its last words were: {last[0][:200]}" if last else ""
    if code >= 0 and stage == RUNNING:
        cause = f"the script quits (exit code {code}) before its model can be read{said}"
        return Problem(cause, Place(path), "Remove its quit() or exit().")
    how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    doing = "ran the script" if stage == RUNNING else "read and ran the model"
    return Problem(f"NEURON crashed ({how}) as it {doing}{said}", Place(path))


def _printed(scratch: Path) -> str:
    with (scratch / PRINTED).open("rb") as stream:
        stream.seek(max(stream.seek(0, os.SEEK_END) - 100_000, 0))
        return stream.read().decode(errors="replace")


def _hoc_error(scratch: Path, copy: Path) -> Problem:
    """hoc only prints its errors. The first is the cause of the others."""
    found = _HOC_ERROR.search(_printed(scratch))
    if not found:
        return Problem(f"hoc stopped: {' '.join(_printed(scratch).split()[-30:])}")
    cause, name = f"hoc stopped: {found[1].strip()}", (found[2] or "").strip()
    files = [copy / name] if (copy / name).is_file() else list(copy.rglob(Path(name).name or "?"))
    if len(files) == 1:
        return Problem(cause, Place(files[0], int(found[3])))
    return Problem(f"{cause}, in {name} near line {found[3]}" if name else cause)


def _in_original(problem: Problem, copy: Path, path: Path) -> Problem:
    place = Place(path)
    if problem.place and problem.place.file.is_relative_to(copy):
        place = Place(path.parent / problem.place.file.relative_to(copy), problem.place.line)
    return Problem(problem.cause.replace(f"{copy}{os.sep}", ""), place, problem.remedy)
