"""Multiplies the amount of a channel, whatever file it came from."""

import math
from collections.abc import Mapping
from dataclasses import replace

from aiispec.errors import InputError, Problem, suggest, warn
from aiispec.formats.nmodl import declared_amounts, declared_parameters
from aiispec.model.cell import Cell, in_parallel
from aiispec.model.mechanism import AMOUNTS, Insertion, Profile, role
from aiispec.model.network import Network


def require_channel(network: Network, name: str, others: tuple[str, ...]) -> None:
    """Refuse a name that scales nothing. `others` are the further names that could be meant."""
    placed = [i for c in network.cell_types if c.mechanisms for i in c.mechanisms.insertions]
    leaks = [known for c in network.cell_types for leak in c.named_leaks for known in leak.names]
    if name in leaks or any(_scaled_by(insertion, name) for insertion in placed):
        return
    for insertion in placed:
        if name.partition(".")[0] in _names(insertion):
            keys = [f"{insertion.mechanism.name}.{key}" for key in _values(insertion)]
            cause = "the channel declares no conductance or permeability, or no such parameter"
            raise InputError(Problem(cause, None, suggest(name, keys)))
    known = [*others, *leaks, *(known for insertion in placed for known in _names(insertion))]
    raise InputError(Problem(f"the model has no channel '{name}'", None, suggest(name, known)))


def with_scaled_channels(cell: Cell, factors: Mapping[str, float]) -> Cell:
    cell = _with_scaled_leaks(cell, factors)
    if not cell.mechanisms or not factors:
        return cell
    insertions = []
    for insertion in cell.mechanisms.insertions:
        values = dict(insertion.parameters)
        for name, factor in factors.items():
            for key in _scaled_by(insertion, name):
                values[key] = _times(values.get(key, _values(insertion)[key]), factor)
        insertions.append(replace(insertion, parameters=tuple(values.items())))
    return replace(cell, mechanisms=replace(cell.mechanisms, insertions=tuple(insertions)))


def _with_scaled_leaks(cell: Cell, factors: Mapping[str, float]) -> Cell:
    """Each leak keeps its share of the membrane, whatever else has changed that since."""
    leaks = tuple(
        replace(leak, density=leak.density * math.prod(factors.get(n, 1) for n in {*leak.names}))
        for leak in cell.named_leaks
    )
    if leaks == cell.named_leaks:
        return cell
    membranes, count = list(cell.membranes), len(cell.membranes)
    (before, was), (after, now) = in_parallel(cell.named_leaks, count), in_parallel(leaks, count)
    for i, old in enumerate(cell.membranes):
        if after[i]:
            rm, shift = old.rm * float(before[i] / after[i]), float(now[i] - was[i])
            membranes[i] = replace(old, rm=rm, e_leak=old.e_leak + shift)
        elif before[i]:
            membranes[i] = replace(old, rm=math.inf)
    return replace(cell, membranes=tuple(membranes), named_leaks=leaks)


def with_more_channels(cell: Cell, factors: Mapping[int, float]) -> Cell:
    """The amount of every channel in some sections, each multiplied by its factor."""
    if not cell.mechanisms:
        return cell
    insertions = []
    for insertion in cell.mechanisms.insertions:
        amounts = _scaled_by(insertion, insertion.label) if role(insertion) == "channel" else []
        groups: dict[float, list[int]] = {}
        for i in insertion.sections:
            groups.setdefault(factors.get(i, 1.0), []).append(i)
        if not amounts or set(groups) == {1.0}:
            if role(insertion) == "channel" and set(groups) != {1.0}:
                warn(f"area_factor leaves '{insertion.label}' as it is: it declares no conductance")
            insertions.append(insertion)
            continue
        for factor, sections in groups.items():
            values = dict(insertion.parameters)
            values |= {key: _times(_values(insertion)[key], factor) for key in amounts}
            changed = replace(insertion, sections=tuple(sections), parameters=tuple(values.items()))
            insertions.append(changed)
    return replace(cell, mechanisms=replace(cell.mechanisms, insertions=tuple(insertions)))


def _names(insertion: Insertion) -> tuple[str, str]:
    return insertion.label, insertion.mechanism.name


def _values(insertion: Insertion) -> dict[str, Profile]:
    declared = declared_parameters(insertion.mechanism)
    return {key: value for key, (value, _) in declared.items()} | dict(insertion.parameters)


def _scaled_by(insertion: Insertion, name: str) -> list[str]:
    """The parameters that a name multiplies: the channel's amounts, or one, as in hh.gnabar."""
    if name in _names(insertion):
        if insertion.mechanism.language in ("built_in", "nmodl") or insertion.mechanism.defaults:
            return list(declared_amounts(insertion.mechanism))
        return [key for key, _ in insertion.parameters if key in AMOUNTS]
    channel, _, key = name.rpartition(".")
    return [key] if channel in _names(insertion) and key in _values(insertion) else []


def _times(profile: Profile, factor: float) -> Profile:
    if isinstance(profile, tuple):
        return tuple(value * factor for value in profile)
    return profile * factor
