"""Loading a study: everything that can be checked without simulating is checked here."""

import io
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from aiispec.errors import InputError, Place, Problem, noting_warnings
from aiispec.files.inputs import LIBRARY_PREFIX, library, read_text, watching
from aiispec.model.network import Model
from aiispec.model.site import Site
from aiispec.protocols.base import Plan
from aiispec.results import Label
from aiispec.schema.parameters import label
from aiispec.schema.yamlfile import Map, Seq, Text
from aiispec.study.loader import Chart, Loader
from aiispec.targets.criteria import Criterion
from aiispec.targets.schema import Source, Subject


@dataclass(frozen=True, eq=False)
class Study:
    """A checked study, ready to run.

    `model` and `sites` are at the default parameters and the first row in use. `files`
    has the SHA-256 of each file that was read, and `library` is the folder that `specs:` meant.
    `keeps` holds a temporary folder with those files for as long as the study lives, if
    they came out of an `archive`.
    """

    name: str
    path: Path
    text: str
    title: str
    description: str
    sources: Mapping[str, Source]
    subject: Subject | None
    caveats: tuple[str, ...]
    parameters: Mapping[str, Label]
    overrides: Mapping[str, Label]
    model: Model | None
    sites: Mapping[str, Site]
    plans: tuple[Plan, ...]
    criteria: tuple[Criterion, ...]
    charts: tuple[Chart, ...]
    files: Mapping[Path, str]
    library: Path
    warnings: tuple[Problem, ...]
    keeps: object = None
    archive: Path | None = None

    @property
    def paths(self) -> tuple[Path, ...]:
        """Every file that was read for the study, and that no output may replace."""
        return (*self.files, self.archive) if self.archive else tuple(self.files)

    @property
    def inputs(self) -> dict[str, str]:
        """The digests of `files`, by names that do not depend on where the study is."""
        return {self._name_of(file): digest for file, digest in self.files.items()}

    def _name_of(self, file: Path) -> str:
        if file.is_relative_to(self.library):
            return LIBRARY_PREFIX + file.relative_to(self.library).as_posix()
        return Path(os.path.relpath(file, self.path.resolve().parent)).as_posix()

    def __repr__(self) -> str:
        return f"<Study {self.name}: {len(self.plans)} runs, {len(self.criteria)} targets>"


def load_study(path: Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """The study in a file, with some parameters replaced."""
    with watching() as seen:
        study = parse_study(read_text(path, "study_size"), path, overrides)
    return replace(study, files=seen)


def study_from_mapping(
    written: Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Study:
    """A study that is written in Python. An object in it, such as a model, stays an object."""
    from ruamel.yaml import YAML

    objects: dict[str, Any] = {}

    def reference(value: Any) -> str:
        objects[name := f"python_object_{len(objects)}"] = value
        return f"${name}"

    yaml, text = YAML(), io.StringIO()
    yaml.dump(_plain(dict(written), reference), text)
    return parse_study(text.getvalue(), Path("study.yaml"), overrides, objects)


def _plain(value: Any, other: Callable[[Any], Any]) -> Any:
    """A Python value as YAML would give it. `other` deals with one that YAML cannot hold."""
    if type(value) is dict:
        return {str(key): _plain(item, other) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item, other) for item in value]
    if isinstance(value, str | Path):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    return value if isinstance(value, Label | None) else other(value)


def _override(value: Any) -> Any:
    """Parsed text keeps its place. A `Path` is relative to the working folder, as with --set."""
    if isinstance(value, Path):
        return Text.at(str(value), Place(Path("set")))
    return value if isinstance(value, Text | Map | Seq) else _plain(value, lambda other: other)


def parse_study(
    text: str,
    path: Path,
    overrides: Mapping[str, Any] | None = None,
    objects: Mapping[str, Any] | None = None,
) -> Study:
    """The study with this text, as if it were the file `path`."""
    overrides = {name: _override(value) for name, value in (overrides or {}).items()}
    with watching() as seen, noting_warnings() as noted:
        loader = Loader(text, path, overrides, objects or {})
        plans = loader.plans()
        criteria, charts = loader.criteria(plans), loader.charts(plans)
        model, sites = loader.default_model(plans)
    if loader.problems:
        ordered = sorted(loader.problems, key=lambda p: _order(p.place, path))
        raise InputError(*ordered)
    file = loader.file
    return Study(
        name=path.stem,
        path=path,
        text=text,
        title=file.title or path.stem,
        description=file.description,
        sources=file.sources,
        subject=file.subject,
        caveats=file.caveats,
        parameters={key: label(value) for key, value in loader.setting.parameters.items()},
        overrides={key: label(value) for key, value in overrides.items()},
        model=model,
        sites=sites,
        plans=tuple(plan for runs in plans.values() for plan in runs),
        criteria=criteria,
        charts=charts,
        files=seen,
        library=library(),
        warnings=tuple(dict.fromkeys(noted)),
    )


def _order(place: Place | None, study: Path) -> tuple[bool, str, int]:
    return (place.file != study, str(place.file), place.line or 0) if place else (False, "", 0)
