"""The `file` form: any model file, changed by further keys."""

from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from aiispec.errors import InputError, Place, Problem
from aiispec.files.foreign import refuse_foreign
from aiispec.forms.cells import CellKeys
from aiispec.forms.models import FORM_OF_SUFFIX, YAML_SUFFIXES, Form
from aiispec.schema.settings import FileField
from aiispec.schema.yamlfile import Map

# These act on what the file gives, where other keys take the place of the file's own.
_CUMULATIVE = ("scale", "diameter_offset")


class ModelFile(CellKeys, Form):
    """Any model file, with further keys of the form that it holds.

    In a YAML file they act as if they were written there. A value replaces the file's, and
    mappings are merged by name, but `scale`, `diameter_offset` and `caveats` add to the file's.
    """

    model_config = ConfigDict(extra="allow")

    file: FileField
    """A YAML model or receptor, a reconstruction, or a NeuroML or NetPyNE file."""


def form_of_file(path: Path) -> str:
    """The key of the form that reads a file other than YAML."""
    refuse_foreign(path)
    if path.suffix.lower() not in FORM_OF_SUFFIX:
        remedy = f"Model files end in {', '.join([*FORM_OF_SUFFIX, *YAML_SUFFIXES])}."
        raise InputError(Problem("cannot tell what kind of file this is", Place(path), remedy))
    return FORM_OF_SUFFIX[path.suffix.lower()]


def changed_by(own: Map, further: Map) -> tuple[Map, Map]:
    """A file's keys with the further ones, and those left to apply to the model that they give."""
    if "cells" in own or "mosaic" in own:
        later = [key for key in further if key in CellKeys.model_fields]
    else:
        later = [key for key in _CUMULATIVE if key in own and key in further]
    now = further.without(later)
    keys = _merged(own, now)
    if "compartments" in now:
        keys["compartments"] = now["compartments"]  # Merged rules could only ever be finer.
    if "caveats" in own and "caveats" in now:
        keys["caveats"] = [*_listed(own["caveats"]), *_listed(now["caveats"])]
    return keys, further.without(now)


def _merged(own: Map, further: Map) -> Map:
    keys = Map(own.place, own)
    keys.places = own.places | further.places
    for key, value in further.items():
        both = isinstance(value, Map) and isinstance(own.get(key), Map)
        keys[key] = _merged(own[key], value) if both else value
    return keys


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
