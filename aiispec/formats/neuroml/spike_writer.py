"""The spiking connections of a network, and its inputs that are equations."""

from typing import TYPE_CHECKING

from aiispec.files.xml import Element
from aiispec.formats.neuroml.elements import Ids, add, number_text, quantity_text
from aiispec.formats.neuroml.refusals import refusal
from aiispec.formats.neuroml.train_writer import add_train
from aiispec.model.cell import Cell
from aiispec.model.mechanism import ProcessInput, Projection, Train
from aiispec.model.network import Network
from aiispec.model.site import Site

if TYPE_CHECKING:
    from aiispec.formats.neuroml.network_writer import Address
    from aiispec.formats.neuroml.process_writer import ProcessWriter

End = tuple[str, dict[str, str]]  # a population, and the attributes that name a place in it


def thresholds(network: Network) -> dict[Cell, float]:
    """That of each cell that sends spikes. NeuroML states it in the cell."""
    found: dict[Cell, float] = {}
    for projection in network.projections:
        cell = network.cell(projection.source.cell)
        if found.setdefault(cell, projection.threshold) != projection.threshold:
            raise refusal(f"'{cell.name}', which sends spikes at several thresholds")
    return found


class SpikeWriter:
    """Appends to the `element` of a network whose members have these `addresses`."""

    def __init__(
        self, element: Element, addresses: list["Address"], processes: "ProcessWriter", ids: Ids
    ) -> None:
        self._element, self._addresses, self._processes = element, addresses, processes
        self._ids, self._sources = ids, dict[Train, tuple[End, float]]()

    def add_projection(self, projection: Projection) -> None:
        synapse = self._processes.synapse(projection.synapse)
        ends = self._end(projection.source), self._end(projection.target)
        self._connect(*ends, synapse, projection.weight, projection.delay)

    def add_train(self, given: ProcessInput, weight: float, duration: float) -> None:
        """Each distinct train is a population of one spike source."""
        if given.train not in self._sources:
            name, population = self._ids.new("train"), self._ids.new("spikes")
            wait = add_train(self._element.getparent(), given.train, name, duration)
            add(self._element, "population", id=population, component=name, size=1)
            self._sources[given.train] = (population, {"CellId": f"../{population}[0]"}), wait
        source, wait = self._sources[given.train]
        synapse = self._processes.synapse(given.process)
        self._connect(source, self._end(given.at), synapse, weight, given.delay + wait)

    def _end(self, site: Site) -> End:
        address = self._addresses[site.cell]
        place = {"CellId": f"../{address.path}"}
        if address.cables:
            segment, along = address.locate(site)
            place |= {"SegmentId": str(segment), "FractionAlong": number_text(along)}
        return address.population, place

    def _connect(self, pre: End, post: End, synapse: str, weight: float, delay: float) -> None:
        """In the last projection, if that joins the same populations by the same synapse."""
        wanted = {"presynapticPopulation": pre[0], "postsynapticPopulation": post[0]}
        wanted["synapse"] = synapse
        projection = self._element[-1]
        if all(projection.get(key) == value for key, value in wanted.items()):
            number = int(projection[-1].get("id")) + 1
        else:
            name, number = self._ids.new("projection"), 0
            projection = add(self._element, "projection", id=name, **wanted)
        places = {f"pre{key}": value for key, value in pre[1].items()}
        places |= {f"post{key}": value for key, value in post[1].items()}
        effect = {"weight": number_text(weight), "delay": quantity_text(delay, "ms")}
        add(projection, "connectionWD", id=number, **places, **effect)
