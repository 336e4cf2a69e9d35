"""Reads .mod files as equations, or else keeps them opaque. See docs/formats/nmodl.md."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from aiispec import limits
from aiispec.errors import InputError, Place, Problem
from aiispec.formats.nmodl.built_in import with_equations
from aiispec.formats.nmodl.defaults import with_defaults
from aiispec.formats.nmodl.parameters import declared_amounts, declared_parameters
from aiispec.formats.nmodl.text import declared_name, with_includes
from aiispec.model.mechanism import Mechanism

__all__ = [
    "SHARE_INSTEAD",
    "declared_amounts",
    "declared_parameters",
    "opaque",
    "read_mechanisms",
    "with_defaults",
    "with_equations",
]

# The remedy of a writer that cannot hold mechanisms.
SHARE_INSTEAD = "Share the study with its own files, by exporting it to omex."


def read_mechanisms(paths: Iterable[Path]) -> dict[str, Mechanism]:
    """Those of .mod files or folders of them, by name. `use` is the keyword that declares each."""
    found: dict[str, Mechanism] = {}
    listed = ([given] if given.is_file() else sorted(given.glob("*.mod")) for given in paths)
    for path in (path for files in listed for path in files):
        text = with_includes(path)
        if declared := declared_name(text):
            mechanism = Mechanism(declared[1], "nmodl", text, declared[0])
            if found.setdefault(mechanism.name, mechanism) != mechanism:
                cause = f"mechanism '{mechanism.name}' is also defined in another .mod file"
                raise InputError(Problem(cause, Place(path), "List one of them under mechanisms."))
    in_force = tuple(limits.current().items())
    return {name: _read(mechanism, in_force) for name, mechanism in found.items()}


def opaque(mechanism: Mechanism, why: str) -> Mechanism:
    """The same .mod file, to be compiled as it is."""
    return replace(mechanism, language="nmodl", equations=None, defaults=(), why_opaque=why)


@lru_cache(maxsize=256)
def _read(mechanism: Mechanism, _limits: object) -> Mechanism:
    from aiispec.formats.nmodl.reading import read_equations

    try:
        equations, defaults = read_equations(mechanism.source)
    except InputError as error:
        return opaque(mechanism, error.problems[0].cause)
    return replace(
        mechanism, language="equations", equations=equations, defaults=tuple(defaults.items())
    )
