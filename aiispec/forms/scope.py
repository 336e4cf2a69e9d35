"""From what a study writes to the model that it means."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from aiispec.errors import InputError, Place, Problem, placed_at, suggest, warn
from aiispec.files.inputs import Reading, current, find_in
from aiispec.forms.cells import CellKeys
from aiispec.forms.model_file import ModelFile, changed_by, form_of_file
from aiispec.forms.models import (
    YAML_SUFFIXES,
    Form,
    NetPyNEForm,
    NeuroMLForm,
    ReceptorForm,
    Reconstruction,
    Sections,
    read_morphology,
    stem,
)
from aiispec.forms.networks import Circuit, Mosaic
from aiispec.forms.receptor import ReceptorSpec
from aiispec.forms.sites import locate
from aiispec.model.cell import Cell, Membrane
from aiispec.model.network import Model, Network
from aiispec.model.receptor import Receptor
from aiispec.model.site import Site
from aiispec.schema.checking import checked, place_of
from aiispec.schema.parameters import Substitution
from aiispec.schema.python_values import WrittenModel
from aiispec.schema.settings import FileField, SiteSpec
from aiispec.schema.yamlfile import Map, read_yaml

T = TypeVar("T")

NO_MODEL = "a site needs a cell or a network as the model"
FORMS: dict[str, type[Form]] = {
    "file": ModelFile,
    "neuroml": NeuroMLForm,
    "netpyne": NetPyNEForm,
    "morphology": Reconstruction,
    "sections": Sections,
    "cells": Circuit,
    "mosaic": Mosaic,
    "receptor": ReceptorForm,
}


@dataclass
class RunScope:
    """The `Scope` of one run: its model, its parameters and the study's named sites.

    Where a site has a `count`, `pick` says which of them this run takes, and `counts` collects
    the counts that were met. `models` is shared by the whole study, so that each model is built
    and each site found once, and `earlier` is that of the study at other parameters. In the
    `wiring` of a circuit, a site is one place. `circuits` collects each circuit as written.
    """

    place: Place
    model: Model | None = None
    sites: Mapping[str, Any] = field(default_factory=dict)
    substitute: Substitution = field(default_factory=lambda: Substitution({}))
    pick: int = 0
    counts: set[int] = field(default_factory=set)
    models: dict[Any, Reading[Any]] = field(default_factory=dict)
    earlier: Mapping[Any, Reading[Any]] = field(default_factory=dict)
    circuits: dict[Any, object] = field(default_factory=dict)
    within: tuple[Path, ...] = ()
    wiring: bool = False

    def on(self, model: Model) -> "RunScope":
        """The scope in which sites are found on a part-built model."""
        return replace(self, model=model, pick=0, counts=set(), wiring=True)

    def path(self, written: str) -> Path:
        return find_in(place_of(written, [], self.place).folder, str(written))

    def read(self, reader: Callable[..., T], *arguments: Any) -> T:
        return read_once(reader, *arguments)

    def site(self, written: str | SiteSpec) -> Site:
        followed = set()  # A name may stand for another site, and in the end for a region.
        while isinstance(written, str) and written in self.sites and written not in followed:
            followed.add(written)
            named = self.substitute(self.sites[written])
            place = place_of(self.sites, [written], self.place)
            written = named if isinstance(named, str) else checked(SiteSpec, named, place)
        if not isinstance(self.model, Network):
            raise InputError(NO_MODEL)
        network = self.model
        found = self._once((network, written), lambda: locate(network, written, self.sites))
        if len(found) > 1 and self.wiring:
            cause = f"this site stands for {len(found)} places, and a connection joins two"
            raise InputError(Problem(cause, None, "Remove its count, and list each connection."))
        if len(found) > 1:
            self.counts.add(len(found))
        return found[min(self.pick, len(found) - 1)]

    def build(self, written: object) -> Model:
        if isinstance(written, WrittenModel) and written.built:
            return written.built.repeat()
        inner = replace(self, place=place_of(written, [], self.place), model=None)
        with placed_at(inner.place):
            if isinstance(written, str):
                return inner._from_file(written, Map(inner.place))
            if isinstance(written, Map) and "file" in written:
                return inner._from_file(written["file"], written.without(["file"]))
            # A circuit's junctions may use named sites, and those may use parameters.
            is_circuit = isinstance(written, dict) and "cells" in written
            key = _identity((written, self.substitute(self.sites) if is_circuit else None))
            if is_circuit:
                self.circuits[key] = written
            return self._once(key, lambda: inner._from_form(written))

    def _once(self, key: Any, make: Callable[[], T]) -> T:
        if key not in self.models:
            self.models[key] = self.earlier.get(key) or current().record(make)
        return self.models[key].repeat()

    def _from_form(self, written: object) -> Model:
        model = checked(_form(written), written, self.place, self).build(self)
        if isinstance(model, Receptor):
            _warn_of_scheme(model, self.place)
        return model

    def _from_file(self, name: object, further: Map) -> Model:
        path = checked(FileField, name, place_of(name, [], self.place), self)
        if path.suffix.lower() not in YAML_SUFFIXES:
            if (form := form_of_file(path)) in further:
                raise InputError(f"a model takes one form, and this has file and {form}")
            further[form] = name
            return self.build(further)
        if path.resolve() in self.within:
            raise InputError(f"the model file '{name}' refers to itself")
        inner = replace(self, place=Place(path, 1), within=(*self.within, path.resolve()))
        own = self.read(read_yaml, path)
        keys, later = changed_by(own if isinstance(own, Map) else Map(None, {"file": own}), further)
        if "transitions" in keys:
            return self._once((path, _identity(keys)), lambda: inner._scheme(keys))
        model = inner.build(keys)
        if not later or not isinstance(model, Network):
            return model
        changes = checked(CellKeys, later, self.place, self)
        return self._once((model, _identity(later)), lambda: changes.applied_to(model))

    def _scheme(self, written: Map) -> Receptor:
        receptor = checked(ReceptorSpec, written, self.place).build(stem(self.place.file))
        if len(self.within) == 1:
            _warn_of_scheme(receptor, self.place)
        return receptor


def read_once(reader: Callable[..., T], *arguments: Any) -> T:
    """What a reader gives for these arguments, read once for the whole study."""
    return current().once((reader, _identity(arguments)), lambda: reader(*arguments))


@dataclass(frozen=True)
class _Object:
    """A key for an object that may not be hashable. Holding it keeps its id its own."""

    id: int
    held: object = field(compare=False)


def _identity(written: Any) -> Any:
    """A key that is equal for what is written alike, in the same file."""
    if isinstance(written, dict):
        return dict, tuple((key, _identity(value)) for key, value in written.items())
    if isinstance(written, list | tuple):
        return tuple(map(_identity, written))
    if isinstance(written, str):
        place = getattr(written, "place", None)
        return str(written), place and place.file
    plain = isinstance(written, int | float | Path | None)
    return written if plain else _Object(id(written), written)


def _form(written: object) -> type[Form]:
    keys = [key for key in FORMS if isinstance(written, dict) and key in written]
    if len(keys) == 1:
        return FORMS[keys[0]]
    if keys:
        raise InputError(f"a model takes one form, and this has {' and '.join(keys)}")
    guesses = [suggest(key, FORMS) for key in written] if isinstance(written, dict) else []
    remedy = next((guess for guess in guesses if guess.endswith("?")), "")
    raise InputError(Problem(f"a model needs one of the keys {', '.join(FORMS)}", None, remedy))


def _warn_of_scheme(receptor: Receptor, place: Place) -> None:
    from aiispec.analysis.markov import scheme_warnings

    for message in scheme_warnings(receptor):
        warn(message, place)


def load_model(path: Path) -> Model:
    """The model of a file by itself. Constants that the file lacks are NaN."""
    if path.suffix.lower() in YAML_SUFFIXES:
        return RunScope(Place(path)).build(path.name)
    form = form_of_file(path)
    if form == "morphology":
        return Network.of(Cell.uniform(stem(path), read_morphology(path), Membrane()))
    if form == "netpyne":
        from aiispec.formats.netpyne import read_netpyne

        return read_netpyne(path)
    from aiispec.formats.neuroml import read_neuroml

    model = read_neuroml(path)
    if isinstance(model, Receptor):
        _warn_of_scheme(model, Place(path))
    return model
