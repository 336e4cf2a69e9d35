"""The synapses that spikes drive, from cells, from spike sources and from stimuli."""

from collections.abc import Iterator, Mapping

from aiispec.errors import suggest
from aiispec.formats.netpyne.cell_mechanisms import read_process
from aiispec.formats.netpyne.entry import Entry
from aiispec.formats.netpyne.pairs import COMPUTED, KINDS, LISTED, pairs
from aiispec.formats.netpyne.populations import Census
from aiispec.formats.netpyne.sites import site
from aiispec.model.mechanism import Process, ProcessInput, Projection
from aiispec.model.site import Site

# NetPyNE ignores a rule's threshold: that of the sending section holds.
RULE_KEYS = ("preConds", "postConds", "synMech", "connFunc", "threshold", "label")
FACTORS = {"weight": "synMechWeightFactor", "delay": "synMechDelayFactor"}


def mechanisms_named(census: Census, rule: Entry) -> list[Entry]:
    """The entries of synMechParams that a rule uses. With none named, it is the first."""
    known, named = dict(census.params["synMechParams"].items()), rule["synMech"]
    found = []
    for one in named.elements() if named.value and isinstance(named.value, list) else [named]:
        if (label := one.text(next(iter(known), ""))) not in known:
            raise one.error(f"names '{label}', which synMechParams lacks", suggest(label, known))
        found.append(known[label])
    return found


def read_synapses(census: Census, rule: Entry) -> list[Process]:
    if rule["synsPerConn"].value not in (None, 1):
        raise rule["synsPerConn"].unsupported("write a rule for each of the synapses")
    found = []
    for entry in mechanisms_named(census, rule):
        for key in ("selfNetCon", "pointerParams"):
            if key in entry:
                raise entry[key].unsupported("this synapse is driven by spikes")
        found.append(read_process(entry, entry["mod"].text(), ("mod",), census.config))
    return found


def read_spiking(census: Census, rule: Entry) -> Iterator[Projection | ProcessInput]:
    rule.only((*RULE_KEYS, *KINDS, *COMPUTED, *LISTED, *LISTED.values(), *FACTORS.values()))
    synapses = read_synapses(census, rule)
    for pair in pairs(census, rule):
        ends = (pair.post, pair.pre)
        for at, synapse, weight, delay in contacts(census, rule, synapses, ends, pair.values):
            weight *= census.params["scaleConnWeight"].number(1)
            if pair.pre in census.trains:
                yield ProcessInput(at, synapse, census.trains[pair.pre], weight, delay)
            else:
                sender = census.types[pair.pre]
                source = Site(census.indices[pair.pre], *sender.detector)
                threshold = sender.threshold.number(census.params["defaultThreshold"].number(10))
                yield Projection(source, float(threshold), at, synapse, weight, delay)


def contacts(
    census: Census,
    rule: Entry,
    synapses: list[Process],
    gids: tuple[int, int],
    values: Mapping[str, Entry],
) -> Iterator[tuple[Site, Process, float, float]]:
    """Each synapse with its place, weight and delay. `gids` are the target's and the source's."""

    def own(entry: Entry, k: int) -> Entry:
        listed = isinstance(entry.value, list) and (len(synapses) > 1 or len(entry.value) == 1)
        return entry.elements(len(synapses))[k] if listed else entry

    for k, synapse in enumerate(synapses):
        at = site(census, *gids, values["sec"], own(values["loc"], k))
        weight = own(values["weight"], k).number(census.params["defaultWeight"].number(1))
        delay = own(values["delay"], k).number(census.params["defaultDelay"].number(1), low=0)
        weight *= own(rule[FACTORS["weight"]], k).number(1)
        delay *= own(rule[FACTORS["delay"]], k).number(1, low=0)
        if norms := census.types[gids[0]].norms.get(at.section):
            weight *= norms[round(at.along * len(norms)) - 1]  # as NetPyNE picks it
        yield at, synapse, float(weight), float(delay)
