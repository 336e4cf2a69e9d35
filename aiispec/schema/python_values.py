"""Python's values as a YAML file would give them, each placed by its path of keys."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from aiispec import limits, units
from aiispec.errors import InputError, Place, Problem
from aiispec.files.inputs import Reading
from aiispec.model.network import Model
from aiispec.schema.checking import checked
from aiispec.schema.yamlfile import Map, Seq, Text

_LARGEST_INTEGER = 10**18


@dataclass(frozen=True, eq=False)
class WrittenModel:
    """A model that was made in Python. One that only a study can complete is not `built`."""

    written: Map
    built: Reading[Model] | None


def keys_place(*keys: str) -> Place:
    """The place of a Python argument. File names in it are relative to the working folder."""
    return Place(Path.cwd(), keys=keys)


def from_python(value: Any, place: Place) -> Any:
    """An object that YAML has no form for, such as a protocol, stays as it is."""
    limits.check("nesting", len(place.keys or ()), replace(place, keys=(place.keys or ())[:3]))
    if isinstance(value, Text | Map | Seq):
        return value
    if isinstance(value, WrittenModel):
        return value if value.built else value.written
    if isinstance(value, str):
        return Text.at(value, place)
    if isinstance(value, os.PathLike):
        return Text.at(os.fsdecode(value), replace(place, file=Path.cwd()))
    if isinstance(value, Mapping):
        found = Map(place)
        for key, item in value.items():
            name = str(key)
            found.places[name] = place.at(name)
            found[name] = from_python(item, place.at(name))
        return found
    if isinstance(value, list | tuple | range):
        items = Seq(place)
        for i, item in enumerate(value):
            limits.check("study_size", i, place)
            items.places[i] = place.at(i)
            items.append(from_python(item, place.at(i)))
        return items
    if hasattr(value, "to_reduced_units") and not isinstance(value, type):
        return from_python(_spelt(value, place), place)
    if hasattr(value, "tolist") and not isinstance(value, type):
        return from_python(value.tolist(), place)
    if isinstance(value, float) and math.isnan(value):
        raise InputError(Problem("expected a value, found NaN", place))
    if isinstance(value, int) and abs(value) > _LARGEST_INTEGER:
        raise InputError(Problem("this whole number is too large", place))
    return value


def _spelt(quantity: Any, place: Place) -> Any:
    """A Pint quantity of any registry as text, or an array of them as a list."""
    if getattr(quantity.magnitude, "ndim", 0):
        return list(quantity)
    try:
        try:
            unit = units.plain(f"{quantity.units:~C}")
        except InputError:  # Such as inch, or a unit that its registry alone defines.
            quantity = quantity.to(_coherent_unit(quantity.dimensionality))
            unit = units.plain(f"{quantity.units:~C}")
        return f"{float(quantity.magnitude):.15g} {unit}" if unit else float(quantity.magnitude)
    except (InputError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(Problem(f"cannot use the quantity {quantity!s:.60}", place)) from None


def _coherent_unit(dimensions: Mapping[str, float]) -> str:
    """The SI unit, with mass expressed through the volt as in electrophysiology."""
    bases = {
        "[length]": "m", "[time]": "s", "[current]": "A", "[substance]": "mol",
        "[temperature]": "K", "[mass]": "(V*A*s**3/m**2)",
    }  # fmt: skip
    return "*".join(f"{bases.get(name, name)}**{power}" for name, power in dimensions.items())


def plain_mapping(value: object, name: str) -> dict[str, Any]:
    """The argument `name`, which is a mapping or None, in the plain values of a YAML file."""
    place = keys_place(name)
    written = from_python({} if value is None else value, place)
    return to_python(checked(dict[str, Any], written, place))


def to_python(written: Any) -> Any:
    """Plain values, to show. An object that YAML has no form for is named by its type."""
    if isinstance(written, WrittenModel):
        return to_python(written.written)
    if isinstance(written, dict):
        return {key: to_python(value) for key, value in written.items()}
    if isinstance(written, list | tuple):
        return [to_python(item) for item in written]
    if isinstance(written, str):
        return str(written)
    return written if isinstance(written, int | float | None) else type(written).__name__
