"""A <network>: its populations, the connections between them, and its inputs."""

import math
import re
from dataclasses import dataclass, field, replace

from aiispec import limits, units
from aiispec.errors import suggest, warn
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.cell import read_cell, spike_threshold
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import annotations, child, children, name_of, typed
from aiispec.formats.neuroml.inputs import extend, read_input
from aiispec.formats.neuroml.morphology import place_on
from aiispec.formats.neuroml.spikes import SOURCES, SYNAPTIC_INPUTS, read_synapse, read_train
from aiispec.model.cell import Cell
from aiispec.model.mechanism import ProcessInput, Projection, Train
from aiispec.model.network import Connection, Junction, Member, Network
from aiispec.model.site import Site
from aiispec.model.stimulus import Stimulus
from aiispec.model.synapse import GradedSynapse

# 3, Pop[3], ../Pop[3] or ../Pop/3/cell
_CELL = re.compile(r"(\d{1,15})|(?:\.\.?/)?(\w+)(?:\[(\d{1,15})\]|/(\d{1,15})(?:/\w*)?)")
_GEOMETRY = ("space", "region")


@dataclass(frozen=True, eq=False)
class Roster:
    """The members of a network, with the index of each by population and instance id.

    Spike sources are no members: their indices are those of `trains`. `components` has the
    element that each population is made of.
    """

    document: Document
    members: list[Member]
    indices: dict[str, dict[int, int]]
    components: dict[str, Element] = field(default_factory=dict)
    trains: list[Train] = field(default_factory=list)

    def site(
        self, user: Element, population: str | None, cell: str, segment: int | None, along: float
    ) -> Site:
        """The place that a connection or an input names. With no segment, it is on the root."""
        name, index = self.find(user, population, cell)
        if tag_of(self.components[name]) in SOURCES:
            cause = f"{describe(user)} needs a membrane, and '{name}' holds spike sources"
            raise self.document.error(user, cause)
        spans = self.members[index].cell.morphology.segments
        segment = (0 if 0 in spans else next(iter(spans))) if segment is None else segment
        if segment not in spans:
            name = self.members[index].name
            cause = f"{describe(user)} is on segment {segment} of {name}, which is missing"
            raise self.document.error(user, cause, suggest(segment, map(str, spans)))
        if not 0 <= along <= 1:
            raise self.document.error(user, f"the fraction along is {along}, not between 0 and 1")
        return Site(index, *place_on(spans[segment], along))

    def find(self, user: Element, population: str | None, cell: str) -> tuple[str, int]:
        """The population and the index of the cell that an element names."""
        found = _CELL.fullmatch(cell.strip())
        if not found or not (name := found[2] or population):
            cause = f"{describe(user)} names the cell '{cell}'"
            raise self.document.error(user, cause, "Write it as in Pop[0] or ../Pop/0/cell.")
        if name not in self.indices:
            cause = f"{describe(user)} names population '{name}', which is missing"
            raise self.document.error(user, cause, suggest(name, self.indices))
        if population not in (None, name):
            cause = f"{describe(user)} names a cell of '{name}', in a list for '{population}'"
            raise self.document.error(user, cause, "Make the two agree.")
        if (number := int(found[1] or found[3] or found[4])) not in self.indices[name]:
            cause = f"{describe(user)} names cell {name}[{number}], which is missing"
            raise self.document.error(user, cause, f"'{name}' has {len(self.indices[name])} cells.")
        return name, self.indices[name][number]


def read_network(document: Document, element: Element) -> Network:
    roster = _roster(document, element)
    junctions: list[Junction] = []
    connections: list[Connection] = []
    inputs: list[Stimulus] = []
    spiking: list[Projection | ProcessInput] = []
    for part in children(element):
        tag = tag_of(part)
        for item in [part] if tag in ("explicitInput", "synapticConnection") else children(part):
            with document.collecting(item):
                if tag == "electricalProjection":
                    junctions.append(_junction(roster, part, item))
                elif tag == "continuousProjection":
                    connections.append(_connection(roster, part, item))
                elif tag in ("inputList", "explicitInput"):
                    made, source = _input(roster, part, item, len(spiking))
                    if isinstance(made, ProcessInput):
                        spiking.append(made)
                    else:
                        extend(inputs, made, source)
                elif tag in ("projection", "synapticConnection"):
                    spiking.append(_spiking(roster, part, item))
                elif tag not in ("population", *_GEOMETRY):
                    raise document.unsupported(part, "it is no population, projection or input")
    document.raise_problems()
    names = [member.name for member in roster.members]
    return Network(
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


def _roster(document: Document, network: Element) -> Roster:
    roster = Roster(document, [], {})
    cells: dict[Element, Cell] = {}
    for population in children(network, "population"):
        with document.collecting(population):
            if (name := population.get("id")) in roster.indices:
                raise document.error(population, f"duplicate id: {describe(population)}")
            source = roster.components[name] = document.find(population, "component")
            if tag_of(source) in SOURCES:
                numbers = _positions(document, population, len(roster.trains))
                roster.indices[name] = {n: len(roster.trains) + k for k, n in enumerate(numbers)}
                roster.trains.extend(read_train(document, source, name, n) for n in numbers)
                continue
            if source not in cells:
                cells[source] = _at_temperature(document, read_cell(document, source), network)
            positions = _positions(document, population, len(roster.members))
            names = annotations(population, "member")
            if len(names) != len(positions):
                names = [f"{name}[{number}]" for number in positions]
            roster.indices[name] = {n: len(roster.members) + k for k, n in enumerate(positions)}
            for member, (x, y, z) in zip(names, positions.values(), strict=True):
                roster.members.append(Member(member, cells[source], (x, y, z)))
    document.raise_problems()
    if not roster.members:
        raise document.error(network, f"{describe(network)} has no cells", "Give a size.")
    return roster


def _at_temperature(document: Document, cell: Cell, network: Element) -> Cell:
    if "temperature" not in network.attrib or cell.temperature is not None:
        return cell
    return replace(cell, temperature=document.quantity(network, "temperature", units.TEMPERATURE))


def _positions(
    document: Document, population: Element, before: int
) -> dict[int, tuple[float, ...]]:
    """The position of each instance, by its id."""
    size = int(population.get("size", -1))
    positions: dict[int, tuple[float, ...]] = {}
    for k, element in enumerate(children(population, "instance")):
        instance = typed(element)
        number = k if instance.id is None else instance.id
        if number in positions:
            raise document.error(element, f"duplicate id: {describe(element)}", "Renumber it.")
        positions[number] = (instance.location.x, instance.location.y, instance.location.z)
        if not math.isfinite(sum(positions[number])):
            raise document.error(element, f"the location of {describe(element)} is not finite")
    if positions and size not in (-1, len(positions)):
        cause = f"{describe(population)} has size {size}, but {len(positions)} instances"
        raise document.error(population, cause, "Make the two agree.")
    size = len(positions) or _layout_size(document, population, size)
    limits.check("cells", before + size)
    return positions or dict.fromkeys(range(size), (0.0, 0.0, 0.0))


def _layout_size(document: Document, population: Element, size: int) -> int:
    """A layout places no cell by name, and positions do not enter a simulation."""
    if (element := child(population, "layout")) is None:
        return max(size, 0)
    warn("the cells of a <layout> are all drawn at the origin", document.place(element))
    layout = typed(element)
    if size >= 0:
        return size
    if grid := layout.grid:
        return math.prod(n or 1 for n in (grid.x_size, grid.y_size, grid.z_size))
    return (layout.random or layout.unstructured).number or 0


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
    post = roster.site(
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
            raise document.unsupported(end, f"this end of a connection must be a <{needed}>")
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


def _spiking(roster: Roster, holder: Element, item: Element) -> Projection | ProcessInput:
    """A synapse that is driven by a cell, or by a spike source."""
    document, link = roster.document, typed(item)

    def end(side: str, alone: str) -> tuple[Element, str | None, str, int | None, float]:
        cell = item.get(alone if holder is item else f"{side}CellId")
        stated = f"{side}SegmentId" in item.attrib
        segment = getattr(link, f"{side}_segment_id") if stated else None
        along = getattr(link, f"{side}_fraction_along", 0.5)
        return item, holder.get(f"{side}synapticPopulation"), cell, segment, along

    pre, target = end("pre", "from"), roster.site(*end("post", "to"))
    synapse = read_synapse(document, document.find(holder, "synapse"))
    delay = document.size(item, "delay", units.TIME) if "delay" in item.attrib else 0.0
    if not math.isfinite(weight := getattr(link, "weight", 1.0)):
        raise document.error(item, f"the weight of {describe(item)} is not finite")
    name, index = roster.find(*pre[:3])
    if tag_of(sender := roster.components[name]) in SOURCES:
        return ProcessInput(target, synapse, roster.trains[index], weight, delay)
    source = roster.site(*pre)
    threshold = spike_threshold(document, sender, source.section, roster.members[index].cell)
    return Projection(source, threshold, target, synapse, weight, delay)


def _input(
    roster: Roster, holder: Element, item: Element, number: int
) -> tuple[Stimulus | ProcessInput | None, Element]:
    """The stimulus, and the source that it comes from. `number` tells random trains apart."""
    use = typed(item)
    along = getattr(use, "fraction_along", None)
    segment = getattr(use, "segment_id", None)
    at = roster.site(
        item, holder.get("population"), use.target, segment, 0.5 if along is None else along
    )
    if not math.isfinite(weight := getattr(use, "weight", 1.0)):
        raise roster.document.error(item, f"the weight of {describe(item)} is not finite")
    source = roster.document.find(holder, "input" if holder is item else "component")
    if tag_of(source) in SYNAPTIC_INPUTS:
        synapse = read_synapse(roster.document, roster.document.find(source, "synapse"))
        train = read_train(roster.document, source, f"{source.get('id')}/", number)
        return ProcessInput(at, synapse, train, weight), source
    return read_input(roster.document, source, at, weight), source
