"""Bounds on the size of the input, checked before the work starts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import MappingProxyType

from aiispec.errors import InputError, Place, Problem, suggest

_LIMITS = (
    ("file_size", 1e9, "bytes in one model or recording file"),
    ("study_size", 2e6, "bytes in one YAML file or population table"),
    ("archive_size", 2e9, "bytes that an archive expands to, at least 64 kB for each entry"),
    ("nesting", 100, "levels of YAML, JSON or XML"),
    ("aliases", 1e5, "values that YAML aliases or parameters expand to"),
    ("includes", 1e3, "files that one NeuroML file includes"),
    ("formula_length", 2e3, "characters in one formula"),
    ("formula_depth", 50, "levels of one formula, with its definitions written out"),
    ("formula_calls", 6, "functions within one another in a formula, with its definitions"),
    ("formula_size", 1e4, "terms and operations of one formula, with its definitions written out"),
    ("cells", 1e5, "cells in one network"),
    ("compartments", 2e7, "compartments in one model"),
    ("junctions", 1e7, "junctions in one network"),
    ("netpyne_seconds", 600, "seconds in which NetPyNE instantiates one network"),
    ("script_seconds", 600, "seconds in which an imported script runs, and its model is measured"),
    ("script_output", 2e8, "bytes that an imported script prints"),
    ("script_folder", 2e9, "bytes in the folder of an imported script, which is copied"),
    ("grown_points", 5e4, "points in one grown cell"),
    ("time_steps", 1e8, "steps in one simulation"),
    ("candidates", 5e3, "sets of values that one calibration tries"),
    ("varied_runs", 2e5, "runs that --uncertainty, or --power, may make of one study"),
    ("sweep", 1e5, "runs of one experiment"),
)
DEFAULTS: Mapping[str, float] = MappingProxyType({name: limit for name, limit, _ in _LIMITS})
MEANINGS: Mapping[str, str] = MappingProxyType({name: what for name, _, what in _LIMITS})

# Not an argument, since sizes are checked wherever they first become known: in every reader, in
# Pydantic's validators, in the model's own values and in each back end.
_active: ContextVar[Mapping[str, float]] = ContextVar("limits", default=DEFAULTS)


def current() -> dict[str, float]:
    """The limits in force."""
    return dict(_active.get())


@contextmanager
def changed(limits: Mapping[str, float]) -> Iterator[None]:
    """Put other limits in force within a block."""
    for name in limits:
        if name not in DEFAULTS:
            raise InputError(Problem(f"there is no limit '{name}'", None, suggest(name, DEFAULTS)))
    token = _active.set({**_active.get(), **limits})
    try:
        yield
    finally:
        _active.reset(token)


def check(name: str, amount: float, place: Place | None = None) -> None:
    """Refuse an amount that is past the named limit."""
    limit = _active.get()[name]
    if not amount <= limit:
        raise InputError(
            Problem(
                f"the limit on {name.replace('_', ' ')} is {limit:,.0f}, and this needs"
                f" {min(amount, 1e18):,.0f} or more",
                place,
                f"If that is intended, raise it with --limit {name}=NUMBER.",
            )
        )
