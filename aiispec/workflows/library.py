"""The bundled library, and the studies that the words of a command line mean."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from aiispec.errors import InputError, Mistakes, Place, Problem, suggest, warn
from aiispec.files.inputs import LIBRARY_PREFIX, find_in, library, read_text
from aiispec.forms.models import FORM_OF_SUFFIX, YAML_SUFFIXES, stem
from aiispec.schema.yamlfile import read_yaml

_STUDY_FOLDERS = ("studies", "extended")
_STUDY_KEY = re.compile(r"""^[ \t{]*["']?(aiispec|experiments)["']?\s*:""", re.MULTILINE)
_RECIPE_KEY = re.compile(r"^(arbors|individuals)\s*:", re.MULTILINE)


@dataclass(frozen=True)
class Entry:
    """`name` is what a command or a study calls it."""

    folder: str
    name: str
    title: str = ""


def bundled_studies(*folders: str) -> dict[str, Path]:
    paths = (p for f in folders or _STUDY_FOLDERS for p in sorted((library() / f).glob("*.yaml")))
    return {path.stem: path for path in paths}


def list_library() -> list[Entry]:
    """The bundled studies, then the bundled models and tables."""
    found = [
        Entry(path.parent.name, name, str(read_yaml(path).get("title", "")))
        for name, path in bundled_studies().items()
    ]
    for folder in ("cells", "receptors", "networks"):
        for path in sorted((library() / folder).glob("*.*")):
            if path.suffix in (*FORM_OF_SUFFIX, ".csv", ".yaml"):
                found.append(Entry(folder, f"{LIBRARY_PREFIX}{folder}/{path.name}"))
    return found


def is_study(path: Path) -> bool:
    """Whether a file is meant as a study, be it valid or not."""
    if path.suffix.lower() not in YAML_SUFFIXES:
        return False
    text = read_text(path)
    return bool(_STUDY_KEY.search(text)) and not _RECIPE_KEY.search(text)


def is_recipe(path: Path) -> bool:
    """Whether a file is meant as a recipe for `grow`, which also starts with the format."""
    suffix = path.suffix.lower()
    return suffix in YAML_SUFFIXES and bool(_RECIPE_KEY.search(read_text(path)))


def find_file(word: str | Path) -> Path:
    """A path, a `specs:` name, or the name of a bundled study."""
    if os.path.isfile(word):  # noqa: PTH113 (never raises)
        return Path(word)
    bundled = bundled_studies()
    if str(word) in bundled:
        return bundled[str(word)]
    if Path(word).suffix or len(Path(word).parts) > 1:
        return find_in(Path(), str(word))
    cause = f"'{word}' is neither a file nor a bundled study"
    raise InputError(Problem(cause, None, suggest(word, bundled)))


def find_files(words: Iterable[str | Path]) -> list[Path]:
    """Files, with a folder standing for every study below it. Each file comes once."""
    paths: dict[Path, Path] = {}
    problems = Mistakes()
    for word in words:
        with problems.collecting():
            is_folder = os.path.isdir(word)  # noqa: PTH112 (never raises)
            folder = is_folder and _studies_below(Path(word), str(word) in bundled_studies())
            for path in folder or [find_file(word)]:
                paths.setdefault(path.resolve(), path)
    problems.raise_any()
    return list(paths.values())


def _studies_below(folder: Path, may_be_empty: bool) -> list[Path]:
    found = [path for path in sorted(_files_below(folder)) if is_study(path)]
    if not found and not may_be_empty:
        raise InputError(Problem("there is no study file in this folder", Place(folder)))
    return found


def _files_below(folder: Path) -> Iterator[Path]:
    """Hidden ones aside. Links are followed, but into each folder once, and never upwards."""

    def skip(error: OSError) -> None:
        warn(f"this folder is skipped: {error.strerror}", Place(Path(error.filename)))

    seen = {folder.resolve(), *folder.resolve().parents}
    for parent, folders, files in os.walk(folder, onerror=skip, followlinks=True):
        entered = []
        for name in sorted(folders):
            real = Path(parent, name).resolve()
            if not name.startswith(".") and real not in seen:
                seen.add(real)
                entered.append(name)
        folders[:] = entered
        for path in (Path(parent, name) for name in files if not name.startswith(".")):
            if path.is_file():
                yield path
            elif not path.exists() and path.suffix.lower() in ("", *YAML_SUFFIXES):
                warn("this link leads nowhere, and is skipped", Place(path))


def find_recipe(word: str | None) -> Path:
    """A recipe file, or a bundled recipe by its short name; with neither, the first of those."""
    bundled = {stem(path): path for path in sorted((library() / "cells").glob("*.recipe.yaml"))}
    if word is None:
        return next(iter(bundled.values()))
    return bundled.get(word) or find_in(Path(), word)
