"""The content of one NWB file, as plain values that need no PyNWB."""

from dataclasses import dataclass

from aiispec.results import Trace


@dataclass(frozen=True)
class Animal:
    """The animal that is modelled. `age` is an ISO 8601 duration or range."""

    species: str
    sex: str = "U"
    age: str | None = None


@dataclass(frozen=True)
class Sweep:
    """The traces of one run of an experiment."""

    experiment: str
    protocol: str
    parameters: str
    traces: tuple[Trace, ...]


@dataclass(frozen=True)
class Session:
    """One study. `text` is its file, and `created` is in ISO 8601.

    `identifier` is a hash of the content and of the code that lays it out, but not of the date.
    """

    name: str
    title: str
    description: str
    simulator: str
    created: str
    text: str
    animal: Animal | None = None
    caveats: tuple[str, ...] = ()
    dois: tuple[str, ...] = ()
    provenance: str = ""
    sweeps: tuple[Sweep, ...] = ()
    identifier: str = ""
