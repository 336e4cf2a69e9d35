"""The study as a value. Loading it checks all that can be checked without simulating."""

import io
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from aiispec.backend.discovery import DEFAULT, backend_names
from aiispec.errors import InputError, Mistakes, Place, Problem, suggest
from aiispec.files.inputs import LIBRARY_PREFIX, Inputs, Reading, read_text
from aiispec.model.network import Model
from aiispec.model.site import Site
from aiispec.protocols.base import Plan
from aiispec.results import Label
from aiispec.schema.checking import checked, place_of
from aiispec.schema.parameters import label
from aiispec.schema.python_values import from_python, keys_place, to_python
from aiispec.schema.yamlfile import Map, parse_yaml
from aiispec.study.charts import Chart, TraceChart
from aiispec.study.free import Free, free_parameters
from aiispec.study.loader import Loader
from aiispec.study.schema import FORMAT
from aiispec.study.uncertain import Sensitivity, Uncertain, UncertainReader
from aiispec.targets.criteria import Criterion
from aiispec.targets.schema import Source, Subject


@dataclass(frozen=True, eq=False)
class Document:
    """What a study says, before any parameter is replaced. A mapping has no `file_text`."""

    written: Any
    top: Place
    file_text: str | None = None
    problems: tuple[Problem, ...] = ()

    @classmethod
    def parse(cls, text: str, path: Path) -> "Document":
        problems: list[Problem] = []
        return cls(parse_yaml(text, path, problems), Place(path, 1), text, tuple(problems))

    @cached_property
    def text(self) -> str:
        if self.file_text is not None:
            return self.file_text
        YAML().dump(to_python(self.written), stream := io.StringIO())
        return stream.getvalue()


@dataclass(frozen=True, eq=False)
class Origin:
    """All that is needed to load a study again, with the `models` that it has built so far.

    Overrides that are `varied` stand for the study's own values, so an experiment may set others.
    """

    document: Reading[Document]
    inputs: Inputs
    overrides: Mapping[str, Any] = field(default_factory=dict)
    models: Mapping[Any, Reading[Any]] = field(default_factory=dict)
    varied: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Study:
    """A checked study, ready to run.

    `model` and `sites` are at the default parameters and the first row in use. `files`
    has the SHA-256 of each file that was read. `keeps` holds a temporary folder with those files
    for as long as the study lives, if they came out of an `archive`. `trusted` is the user's
    consent to run code that came with its models. `backend` runs it unless another is asked for.
    """

    name: str
    path: Path
    title: str
    description: str
    sources: Mapping[str, Source]
    subject: Subject | None
    caveats: tuple[str, ...]
    parameters: Mapping[str, Label]
    model: Model | None
    sites: Mapping[str, Site]
    plans: tuple[Plan, ...]
    criteria: tuple[Criterion, ...]
    charts: tuple[Chart | TraceChart, ...]
    origin: Origin
    files: Mapping[Path, str] = field(default_factory=dict)
    warnings: tuple[Problem, ...] = ()
    keeps: object = None
    archive: Path | None = None
    trusted: bool = False
    free: tuple[Free, ...] = ()
    uncertain: tuple[Uncertain, ...] = ()
    sensitivity: Sensitivity = field(default_factory=Sensitivity)
    backend: str = DEFAULT
    authors: tuple[str, ...] = ()

    def with_parameters(self, /, **values: Any) -> "Study":
        """The same study at other values of its parameters, checked as when it was loaded.

        No file is read again, and a model that these values do not change is not built again.
        """
        try:
            study = self._loaded_with(values)
        except InputError as error:
            keywords = self._keywords_at_fault(values)
            found = (_at_keyword(p, keywords[p]) if p in keywords else p for p in error.problems)
            raise InputError(*found) from None
        return replace(study, name=self.name, keeps=self.keeps, archive=self.archive)

    def _loaded_with(self, values: Mapping[str, Any]) -> "Study":
        origin = replace(self.origin, inputs=self.origin.inputs.copy())
        return load_document(origin, values, within=())

    def _keywords_at_fault(self, values: Mapping[str, Any]) -> dict[Problem, str]:
        """The mistakes that each value causes by itself. A number carries no place of its own."""
        found: dict[Problem, str] = {}
        for name, value in values.items():
            try:
                self._loaded_with({name: value})
            except InputError as error:
                found |= dict.fromkeys(error.problems, name)
        return found

    def place(self, *keys: str) -> Place:
        """Where a key of the study is written, or as near as is known."""
        document = self.origin.document.result()
        return place_of(document.written, keys, document.top, key=True)

    @property
    def text(self) -> str:
        return self.origin.document.result().text

    @property
    def overrides(self) -> dict[str, Label]:
        return {name: label(value) for name, value in self.origin.overrides.items()}

    @cached_property
    def library(self) -> Path:
        """The folder that `specs:` meant."""
        return self.origin.inputs.library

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


def _at_keyword(problem: Problem, name: str) -> Problem:
    """The problem at the keyword, with a word on where the study met it."""
    if problem.place and (problem.place.keys or ())[:1] == (name,):
        return problem
    where = f" (at {problem.place})" if str(problem.place or "") else ""
    cause = problem.cause.removeprefix(f"{name}: ") + where
    return Problem(cause, keys_place(name), problem.remedy)


def load_study(path: Path, overrides: object = None, inputs: Inputs | None = None) -> Study:
    """The study in a file, with some parameters replaced."""
    inputs = inputs or Inputs()
    document = inputs.record(lambda: Document.parse(read_text(path, "study_size"), path))
    return load_document(Origin(document, inputs), overrides)


def parse_study(text: str, path: Path, overrides: object = None) -> Study:
    """The study with this text, as if it were the file `path`."""
    return load_document(Origin(Reading(Document.parse(text, path)), Inputs()), overrides)


def study_from_mapping(written: Mapping[str, Any], overrides: object = None) -> Study:
    """A study that is written in Python."""
    top = keys_place()
    document = Document(from_python(written, top), top)
    return load_document(Origin(Reading(document), Inputs()), overrides)


def study_of_experiment(keys: Mapping[str, Any]) -> Study:
    """A study of one experiment, whose mistakes are placed at the experiment's own keys."""
    top = keys_place()
    experiments = Map(top, {"run": from_python(keys, top)})
    written = Map(top, {"aiispec": FORMAT, "experiments": experiments})
    return load_document(Origin(Reading(Document(written, top, "")), Inputs()), None)


def load_document(origin: Origin, values: object, within: tuple[str, ...] = ("set",)) -> Study:
    """The study with further `values` of its parameters, which a caller gave under `within`."""
    loading = origin.inputs.record(lambda: _load(origin, values, within))
    return replace(loading.result(), files=loading.files, warnings=loading.warnings)


def _load(origin: Origin, values: object, within: tuple[str, ...]) -> Study:
    document = origin.document.repeat()
    top, place = document.top, Place(document.top.folder, keys=within)
    given = from_python(checked(dict[str, Any], {} if values is None else values, place), place)
    overrides = Map(place, {**origin.overrides, **given})
    overrides.places = given.places
    problems = Mistakes(document.problems)
    loader = Loader(document.written, top, overrides, origin.models, problems, origin.varied)
    plans = loader.plans()
    criteria, charts = loader.criteria(plans), loader.charts(plans)
    model, sites = loader.default_model(plans)
    file, defaults = loader.file, loader.defaults
    free = free_parameters(
        document.written, file.free, defaults.parameters, defaults.all_rows, loader.problems
    )
    uncertain = UncertainReader(
        document.written,
        file.uncertain,
        defaults.parameters,
        defaults.all_rows,
        plans,
        loader.scope,
    ).entries(file.sensitivity, loader.problems)
    backend = DEFAULT if file.backend is None else file.backend
    if backend not in backend_names():
        where, remedy = (
            place_of(document.written, ("backend",), top),
            suggest(backend, backend_names()),
        )
        loader.problems.append(Problem(f"there is no back end '{backend}'", where, remedy))
    if loader.problems:
        raise InputError(*sorted(loader.problems, key=lambda p: _order(p.place, top.file)))
    path = top.file if top.keys is None else Path("study.yaml")
    return Study(
        name=path.stem,
        path=path,
        title=file.title or path.stem,
        description=file.description,
        sources=file.sources,
        subject=file.subject,
        caveats=file.caveats,
        parameters={key: label(value) for key, value in loader.defaults.parameters.items()},
        model=model,
        sites=sites,
        plans=tuple(plan for runs in plans.values() for plan in runs),
        criteria=criteria,
        charts=charts,
        free=free,
        uncertain=uncertain,
        sensitivity=file.sensitivity,
        backend=backend,
        authors=file.authors,
        origin=replace(origin, overrides=overrides, models=loader.scope.models),
    )


def _order(place: Place | None, study: Path) -> tuple[bool, str, int]:
    return (place.file != study, str(place.file), place.line or 0) if place else (False, "", 0)
