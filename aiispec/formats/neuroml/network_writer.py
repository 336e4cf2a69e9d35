"""A network with its cells, connections and inputs."""

import re
from dataclasses import dataclass
from itertools import groupby

from aiispec.files.xml import Element
from aiispec.formats.neuroml.cell_writer import Cable, add_cell
from aiispec.formats.neuroml.elements import Ids, add, annotate, number_text, quantity_text
from aiispec.formats.neuroml.input_writer import add_sources
from aiispec.model.cell import Cell
from aiispec.model.network import Member, Network
from aiispec.model.site import Site
from aiispec.model.synapse import GradedSynapse


@dataclass(frozen=True, eq=False)
class Address:
    """Where a member of the network was written."""

    population: str
    instance: int
    component: str
    cables: list[Cable]

    @property
    def path(self) -> str:
        return f"{self.population}/{self.instance}/{self.component}"


def add_cells(root: Element, network: Network, ids: Ids) -> dict[Cell, tuple[str, list[Cable]]]:
    mechanisms = None
    if network.mechanisms:
        from aiispec.formats.neuroml.membrane_writer import MembraneWriter

        mechanisms = MembraneWriter(root, network, ids)
    leak = ids.new("leak")
    add(root, "ionChannel", id=leak, type="ionChannelPassive", conductance="10 pS")
    return {cell: add_cell(root, cell, ids, leak, mechanisms) for cell in network.cell_types}


def add_network(root: Element, network: Network, ids: Ids) -> tuple[Element, list[Address]]:
    """Append a <network> and all that it refers to."""
    cells = add_cells(root, network, ids)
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
        segment, along = addresses[site.cell].cables[site.section].locate(site.along)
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


def add_input(network: Element, source: str, at: Site, addresses: list[Address], ids: Ids) -> None:
    address = addresses[at.cell]
    segment, along = address.cables[at.section].locate(at.along)
    holder = add(
        network, "inputList", id=ids.new("inputs"), population=address.population, component=source
    )
    add(
        holder,
        "input",
        id=0,
        target=f"../{address.path}",
        destination="synapses",
        segmentId=segment,
        fractionAlong=number_text(along),
    )
