"""A study with every file that it needs, as one archive that runs anywhere."""

import os
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from aiispec.errors import InputError, Place, Problem
from aiispec.files.inputs import Inputs
from aiispec.files.outputs import MANIFEST
from aiispec.formats.omex import Metadata, extract_omex, write_omex
from aiispec.study.study import Study, load_study

SUFFIX = ".omex"
# The study's files keep their places relative to each other, so none has to be rewritten.
_OWN, _LIBRARY = "study", "specs"


def write_archive(study: Study, folder: Path, results: Path) -> None:
    """Write NAME.omex, with all that is in the folder `results` beside the study's own files."""
    if study.path.resolve() not in study.files or study.overrides:
        cause = "an archive holds a study file as it is written"
        raise InputError(Problem(cause, None, "Save the study to a file, with its parameters."))
    specs = study.library
    own = [file for file in study.files if not file.is_relative_to(specs)]
    root = Path(os.path.commonpath([file.parent for file in own])) if own else specs
    names = {
        file: Path(_OWN, file.relative_to(root))
        if file in own
        else _LIBRARY / file.relative_to(specs)
        for file in study.files
    }
    files = {name.as_posix(): file for file, name in names.items()}
    for file in sorted(results.rglob("*")):
        if file.is_file() and file.name != MANIFEST:
            files[file.relative_to(results).as_posix()] = file
    citations = [s.cite + (f", doi:{s.doi}" if s.doi else "") for s in study.sources.values()]
    path = folder / f"{study.name}{SUFFIX}"
    creators = study.authors or (f"aiispec {version('aiispec')}",)
    created = datetime.now(UTC).isoformat(timespec="seconds")
    metadata = Metadata(study.title, creators, created, tuple(citations))
    write_omex(path, files, names[study.path.resolve()].as_posix(), metadata)
    open_archive(path)  # Proves that it needs nothing outside itself.


def open_archive(path: Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """The archive's study. It reads the archive's own copy of the library, and no other file."""
    unpacked = tempfile.TemporaryDirectory(prefix="aiispec-")
    root = Path(unpacked.name).resolve()
    try:
        master = extract_omex(path, root)
        study = load_study(master, overrides, Inputs(root, root / _LIBRARY))
    except InputError as error:
        unpacked.cleanup()
        raise InputError(*(_in_archive(p, root, path) for p in error.problems)) from None
    return replace(study, keeps=unpacked, archive=path.resolve())


def _in_archive(problem: Problem, root: Path, archive: Path) -> Problem:
    place = problem.place or Place(archive)
    if place.file.is_relative_to(root):
        place = replace(place, file=archive / place.file.relative_to(root))
    return replace(problem, place=place)
