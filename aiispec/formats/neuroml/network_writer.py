"""A network with its cells, connections and inputs."""

import re
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING

from aiispec.files.xml import Element
from aiispec.formats.neuroml.cell_writer import Cable, add_cell
from aiispec.formats.neuroml.elements import Ids, add, annotate, number_text, quantity_text
from aiispec.formats.neuroml.input_writer import add_sources
from aiispec.formats.neuroml.schema import arrange
from aiispec.formats.neuroml.spike_writer import SpikeWriter, thresholds
from aiispec.model.cell import Cell
from aiispec.model.network import Member, Network
from aiispec.model.site import Site
from aiispec.model.synapse import GradedSynapse

if TYPE_CHECKING:
    from aiispec.formats.neuroml.process_writer import ProcessWriter

DURATION = 10_000.0  # ms, for which a train is listed if no experiment says how long it is needed


@dataclass(frozen=True, eq=False)
class Address:
    """Where a member of the network was written. A point cell has no `cables`."""

    population: str
    instance: int
    component: str
    cables: list[Cable]

    @property
    def path(self) -> str:
        return f"{self.population}/{self.instance}/{self.component}"

    def locate(self, site: Site) -> tuple[int, float]:
        """The segment, and the share of it."""
        return self.cables[site.section].locate(site.along) if self.cables else (0, 0.5)


def add_cells(
    root: Element, network: Network, ids: Ids
) -> tuple[dict[Cell, tuple[str, list[Cable]]], "ProcessWriter | None"]:
    """The id and the cables of each cell, and the writer of an active model's point processes."""
    mechanisms = processes = None
    if network.mechanisms:
        from aiispec.formats.neuroml.membrane_writer import MembraneWriter
        from aiispec.formats.neuroml.process_writer import ProcessWriter

        mechanisms = MembraneWriter(root, network, ids)
        processes = ProcessWriter(root, network, ids)
    cells: dict[Cell, tuple[str, list[Cable]]] = {}
    for cell in network.cell_types:
        if processes and (name := processes.point_cell(cell)):
            cells[cell] = name, []
    if shaped := [cell for cell in network.cell_types if cell not in cells]:
        leak, levels = ids.new("leak"), thresholds(network)
        add(root, "ionChannel", id=leak, type="ionChannelPassive", conductance="10 pS")
        for cell in shaped:
            cells[cell] = add_cell(root, cell, ids, leak, mechanisms, levels.get(cell, 0.0))
    return cells, processes


def add_network(
    root: Element, network: Network, ids: Ids, duration: float = DURATION
) -> tuple[Element, list[Address]]:
    """Append a <network> and all that it refers to."""
    cells, processes = add_cells(root, network, ids)
    element = ids.add(root, "network", network.name)
    temperatures = {cell.temperature for cell in cells}
    if len(temperatures) == 1 and (temperature := temperatures.pop()) is not None:
        element.set("type", "networkWithTemperature")
        element.set("temperature", quantity_text(temperature, "degC"))
    for caveat in network.caveats:
        annotate(element, "caveat", caveat)
    if network.home is not None:
        annotate(element, "home", network.members[network.home].name)
    addresses: list[Address] = []
    for (cell, stem), group in groupby(network.members, population_of):
        addresses += _add_population(element, list(group), stem, *cells[cell], ids)
    _add_junctions(element, network, addresses, ids)
    _add_connections(element, network, addresses, ids)
    for stimulus in network.inputs:
        for source in add_sources(root, stimulus, ids):
            add_input(element, source, stimulus.at, addresses, ids)
    if processes:
        spikes = SpikeWriter(element, addresses, processes, ids)
        for projection in network.projections:
            spikes.add_projection(projection)
        for given in network.process_inputs:
            if given.weight is None:
                source, weight = processes.source(given.process)
                add_input(element, source, given.at, addresses, ids, weight)
            else:
                spikes.add_train(given, given.weight, duration)
        arrange(element, "Network")
    return element, addresses


def population_of(member: Member) -> tuple[Cell, str]:
    """What the members of one population share: their cell, and the Pop of a name Pop[0]."""
    found = re.fullmatch(r"(\w+)\[\d+\]", member.name)
    return member.cell, found[1] if found else ""


def _add_population(
    network: Element, members: list[Member], stem: str, cell: str, cables: list[Cable], ids: Ids
) -> list[Address]:
    name = ids.new(stem or (members[0].name if len(members) == 1 else f"{cell}_cells"))
    element = add(
        network, "population", id=name, component=cell, type="populationList", size=len(members)
    )
    if any(member.name != f"{name}[{k}]" for k, member in enumerate(members)):
        for member in members:
            annotate(element, "member", member.name)
    for k, member in enumerate(members):
        position = dict(zip("xyz", map(number_text, member.position), strict=True))
        add(add(element, "instance", id=k), "location", **position)
    return [Address(name, k, cell, cables) for k in range(len(members))]


def _add_link(
    network: Element,
    kind: str,
    ends: tuple[Site, Site],
    addresses: list[Address],
    ids: Ids,
    **attributes: str,
) -> None:
    """Append a weighted connection, to the last projection if that joins the same populations."""
    pre, post = (addresses[site.cell].population for site in ends)
    wanted = {"presynapticPopulation": pre, "postsynapticPopulation": post}
    projection = network[-1]
    # jNeuroML takes one kind of synapse for each projection.
    alike = projection.tag.endswith(f"}}{kind}Projection") and all(
        projection[-1].get(key) == value for key, value in attributes.items() if key != "weight"
    )
    if alike and all(projection.get(key) == value for key, value in wanted.items()):
        number = int(projection[-1].get("id")) + 1
    else:
        projection, number = add(network, f"{kind}Projection", id=ids.new(kind), **wanted), 0
    for side, site in zip(("pre", "post"), ends, strict=True):
        segment, along = addresses[site.cell].locate(site)
        attributes[f"{side}Cell"] = f"../{addresses[site.cell].path}"
        attributes[f"{side}Segment"] = str(segment)
        attributes[f"{side}FractionAlong"] = number_text(along)
    add(projection, f"{kind}ConnectionInstanceW", id=number, **attributes)


def _add_junctions(element: Element, network: Network, addresses: list[Address], ids: Ids) -> None:
    """One junction of 1 nS serves all, so that a weight reads as a conductance in nS."""
    if network.junctions:
        add(
            element.getparent(), "gapJunction", id=(unit := ids.new("junction")), conductance="1 nS"
        )
    for junction in network.junctions:
        ends, weight = (junction.first, junction.second), number_text(junction.conductance * 1e3)
        _add_link(element, "electrical", ends, addresses, ids, synapse=unit, weight=weight)


def _add_connections(
    element: Element, network: Network, addresses: list[Address], ids: Ids
) -> None:
    if not network.connections:
        return
    root, silent = element.getparent(), ids.new("silent")
    add(root, "silentSynapse", id=silent)
    kinds = dict.fromkeys(connection.synapse for connection in network.connections)
    names = {synapse: _add_graded(root, synapse, ids.new("graded")) for synapse in kinds}
    for connection in network.connections:
        ends = (connection.source, connection.target)
        parts = {"preComponent": silent, "postComponent": names[connection.synapse]}
        _add_link(element, "continuous", ends, addresses, ids, weight="1", **parts)


def _add_graded(root: Element, synapse: GradedSynapse, name: str) -> str:
    """NeuroML's time constant is (1 − s∞)/k. A constant one is matched at half activation."""
    rate = (1 if synapse.quickens else 0.5) / max(synapse.tau, 1e-6)
    element = add(
        root,
        "gradedSynapse",
        id=name,
        conductance=quantity_text(synapse.conductance * 1e3, "nS"),
        delta=quantity_text(synapse.slope, "mV"),
        Vth=quantity_text(synapse.half_activation, "mV"),
        k=quantity_text(rate, "per_ms"),
        erev=quantity_text(synapse.reversal, "mV"),
    )
    if not synapse.quickens:
        annotate(element, "tau", quantity_text(synapse.tau, "ms"))
    return name


def add_input(
    network: Element, source: str, at: Site, addresses: list[Address], ids: Ids, weight: float = 1
) -> None:
    address = addresses[at.cell]
    segment, along = address.locate(at)
    holder = add(
        network, "inputList", id=ids.new("inputs"), population=address.population, component=source
    )
    add(
        holder,
        "input" if weight == 1 else "inputW",
        id=0,
        target=f"../{address.path}",
        destination="synapses",
        segmentId=segment,
        fractionAlong=number_text(along),
        weight=None if weight == 1 else number_text(weight),
    )
