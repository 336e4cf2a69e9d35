"""The stimuli of stimSourceParams, at the places that stimTargetParams gives."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate

from aiispec.errors import suggest
from aiispec.formats.netpyne.cell_mechanisms import read_process
from aiispec.formats.netpyne.draws import Stream, hash_ids, hash_text
from aiispec.formats.netpyne.entry import Entry
from aiispec.formats.netpyne.expressions import evaluate
from aiispec.formats.netpyne.pairs import variables
from aiispec.formats.netpyne.populations import Census
from aiispec.formats.netpyne.sites import site
from aiispec.formats.netpyne.spiking import FACTORS, contacts, read_synapses
from aiispec.formats.netpyne.trains import NETSTIM_KEYS, netstim_train
from aiispec.formats.neuroml.inputs import FOR_EVER
from aiispec.model.mechanism import ProcessInput, Train
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, Stimulus, VoltageClamp
from aiispec.model.waveform import Waveform

# For each type, in the order that NetPyNE draws them.
PARAMETERS = {
    "IClamp": ("del", "dur", "amp", "delay"),
    "SEClamp": ("rs", "dur1", "amp1", "dur2", "amp2", "dur3", "amp3"),
}
TARGET_KEYS = ("source", "conds", "sec", "loc", "label")
UNSUPPORTED = ("VClamp", "XStim", "VecStim")
Values = dict[str, Entry]


def read_target(census: Census, target: Entry) -> list[Stimulus] | list[ProcessInput]:
    sources = dict(census.params["stimSourceParams"].items())
    if (label := target["source"].text()) not in sources:
        cause = f"names '{label}', which stimSourceParams lacks"
        raise target["source"].error(cause, suggest(label, sources))
    source = sources[label]
    if (kind := source["type"].text()) in UNSUPPORTED:
        remedy = "Use an IClamp, an SEClamp, a NetStim or a point process."
        raise source.unsupported(f"it is of type {kind}", remedy)
    if kind == "NetStim":
        return list(_netstims(census, source, target))
    target.only(TARGET_KEYS)
    if kind not in PARAMETERS:
        return list(_processes(census, source, target))
    source.only(("type", "label", *PARAMETERS[kind]))
    given = {key: source[key] for key in PARAMETERS[kind]} | {"loc": target["loc"]}
    stimuli: list[Stimulus] = []
    for gid, own in _drawn(census, kind, target, given).items():
        at = _one_site(census, gid, target["sec"], own["loc"])
        stimuli.append(_pulse(at, own) if kind == "IClamp" else _clamp(census, source, at, own))
    return stimuli


def _drawn(census: Census, kind: str, target: Entry, given: Values) -> dict[int, Values]:
    """For each cell of a target, the values with every expression computed."""
    gids = _cells(census, target["conds"])
    stream = Stream(hash_text(f"stim_{kind}"), hash_ids(gids), census.seed("stim"))
    values = {gid: dict(given) for gid in gids}
    for key, entry in given.items():
        for gid in gids if isinstance(entry.value, str) else ():
            value = evaluate(entry, variables(census, None, gid), stream)
            values[gid][key] = replace(entry, value=value)
    return values


def _one_site(census: Census, gid: int, sec: Entry, loc: Entry) -> Site:
    at = site(census, gid, 0, sec, loc)
    if len(census.types[gid].named(sec)) > 1:
        raise sec.error("names several sections, and a stimulus is in one")
    return at


def _netstims(census: Census, source: Entry, target: Entry) -> Iterator[ProcessInput]:
    source.only(("type", "label", "seed", *NETSTIM_KEYS))
    target.only((*TARGET_KEYS, "synMech", "weight", "delay", "synsPerConn", *FACTORS.values()))
    if "rate" not in source and "interval" not in source:
        raise source.error("has neither a rate nor an interval", "Give one.")
    synapses, seed = read_synapses(census, target), source["seed"].whole(census.seed("stim"))
    given = {key: source[key] for key in NETSTIM_KEYS}
    given |= {key: target[key] for key in ("weight", "delay", "loc")}
    scale = census.params["scaleConnWeightNetStims"].number(1)
    for gid, own in _drawn(census, "NetStim", target, given).items():
        if gid in census.types and len(census.types[gid].named(target["sec"])) > 1:
            raise target["sec"].unsupported("a NetStim takes one section")
        train, values = netstim_train(own, 0.0, gid, seed), own | {"sec": target["sec"]}
        for at, synapse, weight, delay in contacts(census, target, synapses, (gid, 0), values):
            yield ProcessInput(at, synapse, train, weight * scale, delay)


def _processes(census: Census, source: Entry, target: Entry) -> Iterator[ProcessInput]:
    """A point process that runs by itself. A random one gets a stream of its own."""
    kind = source["type"].text()
    process = read_process(source, kind, ("type", "originalFormat"), census.config)
    for gid, own in _drawn(census, kind, target, {"loc": target["loc"]}).items():
        # NetPyNE seeds an input from NeuroML by its label: ID_INDEX_POPULATION_...
        label, pop = str(target.keys[-1]), re.escape(census.tags[gid]["pop"])
        parts = re.match(rf"([^_]+)_(?:.*_)?(\d{{1,9}})_{pop}", label)
        name, index = (parts[1], int(parts[2])) if parts else (label, gid)
        stream = (hash_text(name), index, census.seed("stim"))
        at = _one_site(census, gid, target["sec"], own["loc"])
        yield ProcessInput(at, process, Train(stream=stream), weight=None)


def _cells(census: Census, conditions: Entry) -> list[int]:
    gids, listed = census.select(conditions), conditions["cellList"]
    if listed.value in (None, "all"):
        return gids
    for item in listed.elements():
        if item.whole() >= len(gids):
            raise item.error(f"names cell {item.value}, and the conditions match {len(gids)}")
    return sorted({gids[item.whole()] for item in listed.elements()})


def _pulse(at: Site, values: dict[str, Entry]) -> CurrentClamp:
    start = values["del"].number(values["delay"].number(0))
    end, amplitude = start + values["dur"].number(0, low=0), values["amp"].number(0)
    if start <= -FOR_EVER and end >= FOR_EVER:
        return CurrentClamp(at, Waveform.constant(amplitude))
    jumps = [(start, amplitude), (end, 0.0)]
    return CurrentClamp(at, Waveform.steps(0.0, jumps if end < FOR_EVER else jumps[:1]))


def _clamp(census: Census, source: Entry, at: Site, values: dict[str, Entry]) -> VoltageClamp:
    durations = [values[f"dur{k}"].number(0, low=0) for k in (1, 2, 3)]
    if sum(durations) < census.config["duration"].positive(FOR_EVER):
        remedy = "Make its last level last until the end of the run, or for 1e9 ms."
        raise source.unsupported("the SEClamp lets go of the cell during the run", remedy)
    starts = [0.0, *accumulate(durations)]
    levels = [(starts[k], values[f"amp{k + 1}"].number(0)) for k in range(3) if durations[k]]
    return VoltageClamp(at, Waveform.steps(levels[0][1], levels[1:]), values["rs"].positive(1))
