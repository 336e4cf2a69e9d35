"""Columns, parameters and sites that a study defines and then never uses."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from aiispec import units
from aiispec.errors import InputError, Place, Problem, warn
from aiispec.schema.checking import place_of
from aiispec.schema.parameters import label, references

_PARTS = ("population", "model", "experiments", "sites", "targets", "figures")
_NAMING_KEYS = ("parameter", "over", "x", "by")  # their values name parameters, with no $
_ALIKE = 0.75

Rows = Sequence[Mapping[str, Any]]  # of every population table of a study


def check_unused(
    written: Mapping[str, Any],
    parameters: Mapping[str, Any],
    rows: Rows,
    ignored: Collection[str],
    circuits: list[object],
    top: Place,
) -> None:
    """Warn of each. A column that looks like a parameter misspelt is an `InputError`.

    That parameter would keep its default in every row, and the rows would all seem to agree.
    `ignored` columns are known to be unused. `circuits` may be in model files, and name sites.
    """
    columns, used = _columns(rows), used_names(written, parameters, rows)
    defaults = {k: v for k, v in parameters.items() if k in used and k not in columns}
    problems, place = [], place_of(written, ["population"], top)
    for column in (column for column in ignored if column in used):
        cause = f"the study uses the column '{column}', so it is not ignored"
        warn(cause, place_of(written, ["ignore_columns"], top))
    for column in (column for column in columns if column not in {"name", *used, *ignored}):
        if meant := _meant(column, columns[column][0], defaults):
            cause = f"nothing uses the column '{column}', and '{meant}' keeps its default"
            problems.append(Problem(cause, place, f"Did you mean '{meant}'?"))
        else:
            remedy = f"Write ${column} where its value belongs, or list it under ignore_columns."
            warn(f"nothing uses the column '{column}'", place, remedy)
    for name in written.get("parameters") or ():
        if name not in used and name not in columns:
            place = place_of(written, ["parameters", name], top, key=True)
            remedy = f"Write ${name} where its value belongs."
            warn(f"the study has the parameter '{name}', which nothing uses", place, remedy)
    _warn_of_idle_settings(written, parameters, columns, top)
    _warn_of_idle_sites(written, [parameters, columns, circuits], top)
    if problems:
        raise InputError(*problems)


def used_names(written: Mapping[str, Any], parameters: Mapping[str, Any], rows: Rows) -> set[str]:
    """The parameters and columns on which a result or a figure depends."""
    return _used([written.get(part) for part in _PARTS], parameters, _columns(rows))


def _columns(rows: Rows) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    for row in rows:
        for key, value in row.items():
            columns.setdefault(key, []).append(value)
    return columns


def _warn_of_idle_settings(
    written: Mapping[str, Any],
    parameters: Mapping[str, Any],
    columns: Mapping[str, Any],
    top: Place,
) -> None:
    """An experiment whose `set` changes nothing repeats the control under another name."""
    judging = set(_named([written.get("targets"), written.get("figures")], parameters))
    for name, experiment in written["experiments"].items():
        parts = [experiment, experiment.get("model") or written.get("model"), written.get("sites")]
        used = _used(parts, parameters, columns) | judging
        for key in (key for key in experiment.get("set") or () if key not in used):
            place = place_of(written, ["experiments", name, "set", key], top, key=True)
            cause = f"experiment '{name}' sets '{key}', and does not use it"
            warn(cause, place, f"Write ${key} where its value belongs.")


def _warn_of_idle_sites(written: Mapping[str, Any], values: Any, top: Place) -> None:
    """An experiment that does not name its site takes place at the soma."""
    sites = written.get("sites") or {}
    parts = [written.get("model"), written["experiments"], list(sites.values()), values]
    named = {"soma", *_texts(parts)}
    for name in (name for name in sites if name not in named):
        place = place_of(written, ["sites", name], top, key=True)
        warn(f"nothing uses the site '{name}'", place, f"Name it as in 'at: {name}'.")


def _texts(written: Any) -> Iterator[str]:
    """Every text among the values, however deep."""
    if isinstance(written, str):
        yield written
    elif isinstance(written, dict | list | tuple):
        for item in written.values() if isinstance(written, dict) else written:
            yield from _texts(item)


def _used(parts: Any, parameters: Mapping[str, Any], columns: Mapping[str, Any]) -> set[str]:
    """The names that the parts refer to, directly or through the values of other names."""
    used: set[str] = set()
    waiting = [parts]
    while waiting:
        value = waiting.pop()
        for name in {*references(value), *_named(value, parameters)} - used:
            used.add(name)
            waiting += [parameters.get(name), columns.get(name)]
    return used


def _named(written: Any, parameters: Mapping[str, Any]) -> Iterator[str]:
    """The parameters by which targets and figures pick, pair and order their values."""
    if isinstance(written, list | tuple):
        for item in written:
            yield from _named(item, parameters)
    elif isinstance(written, dict):
        for key, value in written.items():
            if key == "when" or key in _NAMING_KEYS:
                for names in (value, *map(parameters.get, references(value))):
                    yield from map(str, names if isinstance(names, dict | list) else [names])
            yield from _named(value, parameters)


def _meant(column: str, example: Any, defaults: Mapping[str, Any]) -> str | None:
    """The parameter that a column differs from in case or underscores, or by a slip.

    A near name of another quantity, such as rin beside ri or Cm [pF] beside cm, is not a slip.
    """
    plain = {_plain(name): name for name in defaults}
    for near in get_close_matches(_plain(column), plain, cutoff=_ALIKE):
        name = plain[near]
        own, other = _dimension(example), _dimension(defaults[name])
        if near == _plain(column):
            if own in (other, None, _dimension(1)):
                return name
        elif own == other and not _are_siblings(column, name):
            return name
    return None


def _are_siblings(first: str, second: str) -> bool:
    """Whether names differ by a whole word or a number, as diameter_sd and tau_2 do."""
    a, b = (set(re.findall(r"[a-z]+|\d+", name.lower())) for name in (first, second))
    return a < b or b < a or all(word.isdigit() for word in a ^ b)


def _plain(name: str) -> str:
    return name.lower().replace("_", "")


def _dimension(value: Any) -> str | None:
    dimension, size = units.comparable(label(value))
    return None if size is None else dimension
