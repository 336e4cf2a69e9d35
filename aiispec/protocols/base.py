"""The definition of a protocol, and one planned run of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

from aiispec.errors import Place
from aiispec.model.network import Model
from aiispec.protocols.bench import Bench
from aiispec.results import Label, Outcome
from aiispec.schema.settings import Settings
from aiispec.units import Kind

S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Protocol(Generic[S]):
    """The docstrings of the settings and their fields are the protocol's reference page.

    `measures` names all that `run` reports, so that targets are checked before anything runs;
    it is a function where the names depend on the settings. `acts_on` is the kind of model that
    it needs, unless its settings say that it `reads_only` a recording. `labels` names the
    labels that its measures may carry, which targets can pick by.
    """

    settings: type[S]
    measures: Mapping[str, Kind] | Callable[[S], Mapping[str, Kind]]
    run: Callable[[S, Bench], Outcome]
    acts_on: Literal["cells", "receptor"] = "cells"
    labels: tuple[str, ...] = ()

    def measure_kinds(self, settings: S) -> Mapping[str, Kind]:
        return self.measures(settings) if callable(self.measures) else self.measures


@dataclass(frozen=True, eq=False)
class Plan:
    """One run. `parameters` holds what varies within the experiment, and `values` all of them.

    `own_protocol` is one that was given as an object, and so cannot be found by its name.
    With `measures_only`, the run's traces and figures are not kept.
    """

    experiment: str
    protocol: str
    parameters: Mapping[str, Label]
    values: Mapping[str, Label]
    settings: Settings
    model: Model | None
    place: Place
    own_protocol: Protocol[Any] | None = None
    measures_only: bool = False
