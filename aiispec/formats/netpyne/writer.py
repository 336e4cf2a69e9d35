"""A network as netParams. Gids are the indices of its members, and sections keep their order."""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from aiispec.errors import Problem, UnsupportedError
from aiispec.formats.netpyne.connections import GRADED_MOD, JUNCTION_MOD
from aiispec.formats.netpyne.mechanism_writer import MechanismWriter
from aiispec.formats.neuroml.elements import Ids
from aiispec.formats.neuroml.input_writer import PERFECT_CLAMP
from aiispec.formats.neuroml.inputs import FOR_EVER
from aiispec.formats.neuroml.network_writer import population_of
from aiispec.formats.neuron.mod_files import ModFiles
from aiispec.model.cell import Cell
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, Stimulus, VoltageClamp
from aiispec.model.synapse import GradedSynapse

Params = dict[str, Any]
DURATION = 1000.0  # ms, of a simConfig that states none


@dataclass(frozen=True)
class Keys:
    """The label of a cell's rule, and the key of each of its sections and regions."""

    label: str
    sections: list[str]
    regions: dict[str, str]


def to_netparams(
    network: Network, mods: ModFiles | None = None, duration: float = DURATION
) -> Params:
    """What NetPyNE has no word for goes under the key `aiispec`, which NetPyNE ignores.

    An active model needs `mods` to keep its NMODL in. Listed spikes end at `duration`.
    """
    if mods is None:
        network.require_passive("netParams alone cannot hold", "Use write_netpyne.")
    labels = Ids()
    keys = {cell: _keys(cell, labels) for cell in network.cell_types}
    params: Params = {
        "cellParams": {keys[cell].label: _cell_rule(cell, keys[cell]) for cell in keys},
        "popParams": {},
        "synMechParams": {},
        "connParams": {},
        "stimSourceParams": {},
        "stimTargetParams": {},
        "aiispec": {
            "format": 1,
            "name": network.name,
            "members": [member.name for member in network.members],
            "home": network.home,
            "caveats": list(network.caveats),
            "cells": {keys[cell].label: _cell_notes(cell, keys[cell]) for cell in keys},
        },
    }
    names = Ids()
    for (cell, stem), group in groupby(network.members, population_of):
        params["popParams"][names.new(stem or keys[cell].label)] = {
            "cellType": keys[cell].label,
            "cellsList": [dict(zip("xyz", map(float, m.position), strict=True)) for m in group],
        }
    sections = [keys[member.cell].sections for member in network.members]
    _add_connections(params, network, sections)
    for k, stimulus in enumerate(network.inputs):
        for j, source in enumerate(stimulus_sources(stimulus)):
            params["stimSourceParams"][label := f"input_{k}_{j}"] = source
            params["stimTargetParams"][label] = {
                "source": label,
                "conds": {"cellList": [stimulus.at.cell]},
                "sec": sections[stimulus.at.cell][stimulus.at.section],
                "loc": stimulus.at.along,
            }
    if mods and network.mechanisms:
        rules = {cell: params["cellParams"][keys[cell].label] for cell in keys}
        MechanismWriter(network, params, rules, mods).add(duration)
    return params


def section_keys(cell: Cell) -> list[str]:
    return _keys(cell, Ids()).sections


def _keys(cell: Cell, labels: Ids) -> Keys:
    """A list may not share a key with a section, or NetPyNE takes the one for the other."""
    ids, shape = Ids("all"), cell.morphology
    sections = [ids.new(section.name) for section in shape.sections]
    taken = set(sections)
    regions = {name: ids.new(f"{name}_group" if name in taken else name) for name in shape.regions}
    return Keys(labels.new(cell.name), sections, regions)


def _cell_rule(cell: Cell, keys: Keys) -> Params:
    secs: Params = {}
    parts = zip(cell.morphology.sections, cell.membranes, cell.divisions, strict=True)
    for key, (section, m, count) in zip(keys.sections, parts, strict=True):
        if any(map(math.isnan, (m.cm, m.rm, m.ri, m.e_leak))):
            cause = f"NetPyNE cannot hold cell '{cell.name}' without its passive constants"
            raise UnsupportedError(Problem(cause, None, "Give it cm, rm, ri and e_leak."))
        geom = {"pt3d": section.points.tolist(), "Ra": m.ri, "cm": m.cm}
        secs[key] = {
            "geom": geom | ({"nseg": count} if count else {}),
            "mechs": {"pas": {"g": 1 / m.rm, "e": m.e_leak}},
            "vinit": cell.starting_voltage,
        }
        if section.parent is not None:
            parent = keys.sections[section.parent]
            secs[key]["topol"] = {"parentSec": parent, "parentX": section.attach, "childX": 0}
    lists = {
        keys.regions[name]: [keys.sections[i] for i in members]
        for name, members in cell.morphology.regions.items()
    }
    return {"conds": {"cellType": keys.label}, "secs": secs, "secLists": lists}


def _cell_notes(cell: Cell, keys: Keys) -> Params:
    pairs = list(zip(keys.sections, cell.morphology.sections, strict=True))
    return {
        "name": cell.name,
        "sections": {key: section.name for key, section in pairs if key != section.name},
        "regions": {key: name for name, key in keys.regions.items() if key != name},
        "spheres": [key for key, section in pairs if section.sphere],
        "initial_voltage": cell.initial_voltage,
        "temperature": cell.temperature,
        "caveats": list(cell.caveats),
        "longest_step": cell.longest_step if cell.longest_step < math.inf else None,
    }


def _add_connections(params: Params, network: Network, sections: list[list[str]]) -> None:
    """Weights are conductances in µS."""
    if network.junctions:
        pointer = {"target_var": "vpeer", "source_var": "v", "bidirectional": True}
        params["synMechParams"]["gap"] = {"mod": JUNCTION_MOD, "g": 1, "pointerParams": pointer}
        links = [(j.first, j.second, j.conductance) for j in network.junctions]
        params["connParams"]["junctions"] = _rule(network, "gap", links, sections)
    for k, (synapse, group) in enumerate(groupby(network.connections, lambda c: c.synapse)):
        params["synMechParams"][label := f"graded_{k}"] = _graded(synapse)
        links = [(c.source, c.target, synapse.conductance) for c in group]
        params["connParams"][label] = _rule(network, label, links, sections)


def _graded(synapse: GradedSynapse) -> Params:
    return {
        "mod": GRADED_MOD,
        "g": 1,
        "vhalf": synapse.half_activation,
        "slope": synapse.slope,
        "tau": synapse.tau,
        "e": synapse.reversal,
        "quickens": int(synapse.quickens),
        "pointerParams": {"target_var": "vpeer", "source_var": "v", "bidirectional": False},
    }


def _rule(
    network: Network, label: str, links: list[tuple[Site, Site, float]], sections: list[list[str]]
) -> Params:
    for pre, post, _ in links:
        if pre.cell == post.cell:
            ends = f"{network.label(pre)} to {network.label(post)}"
            raise UnsupportedError(f"NetPyNE cannot join a cell to itself, as from {ends}")
    return {
        "preConds": {},
        "postConds": {},
        "synMech": label,
        "connList": [[pre.cell, post.cell] for pre, post, _ in links],
        "weight": [weight for _, _, weight in links],
        "preSecs": [sections[pre.cell][pre.section] for pre, _, _ in links],
        "preLocs": [pre.along for pre, _, _ in links],
        "sec": [sections[post.cell][post.section] for _, post, _ in links],
        "loc": [post.along for _, post, _ in links],
    }


def stimulus_sources(stimulus: Stimulus) -> list[Params]:
    """An SEClamp, or an IClamp for the holding current and for each departure from it."""
    if not isinstance(stimulus, CurrentClamp | VoltageClamp):
        raise UnsupportedError(f"NetPyNE has no stimulus for a {type(stimulus).__name__}")
    times, values = stimulus.command.times, stimulus.command.values
    changes = np.flatnonzero(np.diff(values))
    if (times[changes] != times[changes + 1]).any():
        raise UnsupportedError("NetPyNE has no clamp whose command is a ramp or a curve")
    first, starts = float(values[0]), times[changes].tolist()
    levels, ends = values[changes + 1].tolist(), [*starts, 2 * FOR_EVER]
    if isinstance(stimulus, VoltageClamp):
        if len(levels) > 2:
            raise UnsupportedError("NetPyNE has no voltage clamp with over three levels")
        clamp = {"type": "SEClamp", "rs": stimulus.series_resistance or PERFECT_CLAMP}
        for k, (start, end, level) in enumerate(
            zip([0, *starts], ends, [first, *levels], strict=True), 1
        ):
            clamp |= {f"dur{k}": end - start, f"amp{k}": level}
        return [clamp]
    pulses = [(-FOR_EVER, FOR_EVER, first)] if first else []
    pulses += [(a, b, v - first) for a, b, v in zip(starts, ends[1:], levels, strict=True)]
    return [{"type": "IClamp", "del": a, "dur": b - a, "amp": v} for a, b, v in pulses if v]
