"""A <network>: its populations, the connections between them, and its inputs."""

import math

from aiispec import units
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.cell import spike_threshold
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import annotations, children, name_of, typed
from aiispec.formats.neuroml.inputs import extend, is_stimulus, read_input
from aiispec.formats.neuroml.populations import Roster, read_roster
from aiispec.formats.neuroml.spikes import SOURCES, SYNAPTIC_INPUTS, read_train, stream_of
from aiispec.model.mechanism import ProcessInput, Projection
from aiispec.model.network import Connection, Junction, Network
from aiispec.model.site import Site
from aiispec.model.stimulus import Stimulus
from aiispec.model.synapse import GradedSynapse

_LONE_CONNECTIONS = ("synapticConnection", "synapticConnectionWD")
_LISTS = ("electricalProjection", "continuousProjection", "inputList", "projection")
_GEOMETRY = ("space", "region")


def read_network(document: Document, element: Element, show_sources: bool = False) -> Network:
    """Spike sources become members if that is asked for, or if there is nothing else."""
    roster = read_roster(document, element)
    junctions: list[Junction] = []
    connections: list[Connection] = []
    inputs: list[Stimulus] = []
    spiking: list[Projection | ProcessInput] = []
    for part in children(element):
        tag = tag_of(part)
        for k, item in enumerate(children(part) if tag in _LISTS else [part]):
            with document.collecting(item):
                if tag == "electricalProjection":
                    junctions.append(_junction(roster, part, item))
                elif tag == "continuousProjection":
                    connections.append(_connection(roster, part, item))
                elif tag in ("inputList", "explicitInput"):
                    made, source = _input(roster, part, item, len(spiking) if item is part else k)
                    if isinstance(made, ProcessInput):
                        spiking.append(made)
                    else:
                        extend(inputs, made, source)
                elif tag in ("projection", *_LONE_CONNECTIONS):
                    spiking.append(_spiking(roster, part, item, len(spiking)))
                elif tag not in ("population", *_GEOMETRY):
                    raise document.unsupported(part, "it is no population, projection or input")
    document.mistakes.raise_any()
    names = [member.name for member in roster.members]
    network = Network(
        name_of(element),
        tuple(roster.members),
        tuple(junctions),
        tuple(connections),
        tuple(inputs),
        next((names.index(name) for name in annotations(element, "home") if name in names), None),
        tuple(annotations(element, "caveat")),
        tuple(link for link in spiking if isinstance(link, Projection)),
        tuple(link for link in spiking if isinstance(link, ProcessInput)),
    )
    if roster.trains and (show_sources or not roster.members):
        from aiispec.formats.neuroml.shown_sources import with_sources

        return with_sources(network, roster.sources)
    return network


def _ends(roster: Roster, projection: Element, item: Element) -> tuple[Site, Site, float]:
    """The two sites of a connection, and its weight."""
    link = typed(item)
    pre = roster.site(
        item,
        projection.get("presynapticPopulation"),
        link.pre_cell,
        link.pre_segment if "preSegment" in item.attrib else None,
        link.pre_fraction_along,
    )
    post = roster.target(
        item,
        projection.get("postsynapticPopulation"),
        link.post_cell,
        link.post_segment if "postSegment" in item.attrib else None,
        link.post_fraction_along,
    )
    weight = getattr(link, "weight", 1.0)
    if not 0 <= weight < math.inf:
        cause = f"{describe(item)} has the weight {weight:g}: a conductance cannot be negative"
        raise roster.document.error(item, cause, "Give it a finite weight of 0 or more.")
    return pre, post, weight


def _junction(roster: Roster, projection: Element, item: Element) -> Junction:
    document = roster.document
    pre, post, weight = _ends(roster, projection, item)
    synapse = document.find(item, "synapse")
    if tag_of(synapse) != "gapJunction":
        raise document.unsupported(synapse, "an electrical connection needs a <gapJunction>")
    return Junction(pre, post, weight * document.size(synapse, "conductance", units.CONDUCTANCE))


def _connection(roster: Roster, projection: Element, item: Element) -> Connection:
    document = roster.document
    pre, post, weight = _ends(roster, projection, item)
    silent, graded = document.find(item, "preComponent"), document.find(item, "postComponent")
    for end, needed in ((silent, "silentSynapse"), (graded, "gradedSynapse")):
        if tag_of(end) != needed:
            reason = f"this end of a continuous connection must be a <{needed}>"
            remedy = "A synapse of another type can be driven by spikes, but not by a voltage."
            raise document.unsupported(end, reason, remedy)
    constant = [units.parse(tau, units.TIME) for tau in annotations(graded, "tau")]
    synapse = GradedSynapse(
        conductance=weight * document.size(graded, "conductance", units.CONDUCTANCE),
        half_activation=document.quantity(graded, "Vth", units.VOLTAGE),
        slope=document.quantity(graded, "delta", units.VOLTAGE),
        tau=constant[0] if constant else 1 / document.size(graded, "k", units.RATE, zero=False),
        reversal=document.quantity(graded, "erev", units.VOLTAGE),
        quickens=not constant,
    )
    if synapse.slope == 0 or synapse.tau < 0:
        raise document.error(graded, f"{describe(graded)} has a delta of 0 or a negative tau")
    return Connection(pre, post, synapse)


def _spiking(
    roster: Roster, holder: Element, item: Element, number: int
) -> Projection | ProcessInput:
    """A synapse that is driven by a cell, or by a spike source."""
    from aiispec.formats.neuroml.processes import read_synapse

    document = roster.document

    def end(side: str, alone: str) -> tuple[Element, str | None, str, int | None, float]:
        cell = item.get(alone if holder is item else f"{side}CellId", "")
        segment = item.get(f"{side}SegmentId")
        along = float(item.get(f"{side}FractionAlong", 0.5))
        population = holder.get(f"{side}synapticPopulation")
        return item, population, cell, None if segment is None else int(segment), along

    pre, target = end("pre", "from"), roster.target(*end("post", "to"))
    weight, stream = _weight(document, item), stream_of(document, "synapses", number)
    synapse = read_synapse(document, document.find(holder, "synapse"), weight, stream)
    delay = document.size(item, "delay", units.TIME) if "delay" in item.attrib else 0.0
    name, index = roster.find(*pre[:3])
    if tag_of(sender := roster.components[name]) in SOURCES:
        return ProcessInput(target, synapse, roster.trains[index], weight, delay)
    source = roster.site(*pre)
    threshold = spike_threshold(document, sender, source.section, roster.members[index].cell)
    return Projection(source, threshold, target, synapse, weight, delay)


def _weight(document: Document, item: Element) -> float:
    try:
        weight = float(item.get("weight", 1))
    except ValueError:
        weight = math.nan
    if not math.isfinite(weight):
        raise document.error(item, f"the weight of {describe(item)} is not finite")
    return weight


def _input(
    roster: Roster, holder: Element, item: Element, number: int
) -> tuple[Stimulus | ProcessInput | None, Element]:
    """The stimulus, and the source that it comes from. `number` tells random ones apart."""
    document, use = roster.document, typed(item)
    along = getattr(use, "fraction_along", None)
    segment = getattr(use, "segment_id", None)
    at = roster.target(
        item, holder.get("population"), use.target, segment, 0.5 if along is None else along
    )
    weight = _weight(document, item)
    source = document.find(holder, "input" if holder is item else "component")
    if is_stimulus(document, source):
        return read_input(document, source, at, weight), source
    from aiispec.formats.neuroml.processes import read_source, read_synapse

    stream = stream_of(document, holder.get("id") or f"{source.get('id')}/", number)
    if tag_of(source) in SYNAPTIC_INPUTS:
        own = stream_of(document, f"{holder.get('id')}/synapse", number)
        synapse = read_synapse(document, document.find(source, "synapse"), weight, own)
        return ProcessInput(at, synapse, read_train(document, source, stream), weight), source
    return ProcessInput(at, read_source(document, source, weight, stream), weight=None), source
