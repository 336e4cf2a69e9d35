"""The populations of a <network>, and the places on their members that other elements name."""

import math
import re
from dataclasses import dataclass, field, replace

from aiispec import limits, units
from aiispec.errors import suggest, warn
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.cell import CELLS, read_cell
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import annotations, child, children, typed
from aiispec.formats.neuroml.morphology import place_on
from aiispec.formats.neuroml.spikes import SOURCES, read_train, stream_of
from aiispec.model.cell import Cell
from aiispec.model.mechanism import Train
from aiispec.model.network import Member
from aiispec.model.site import Site

# 3, Pop[3], ../Pop[3] or ../Pop/3/cell
_CELL = re.compile(r"(\d{1,15})|(?:\.\.?/)?(\w+)(?:\[(\d{1,15})\]|/(\d{1,15})(?:/\w*)?)")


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
    _missing: set[str] = field(default_factory=set)  # the populations that were warned of

    @property
    def sources(self) -> dict[str, Train]:
        """The spikes of each source, by its name."""
        return {
            f"{name}[{number}]": self.trains[index]
            for name, component in self.components.items()
            if tag_of(component) in SOURCES
            for number, index in self.indices[name].items()
        }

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

    def target(
        self, user: Element, population: str | None, cell: str, segment: int | None, along: float
    ) -> Site:
        """The same, for something that passes current."""
        site = self.site(user, population, cell, segment, along)
        member = self.members[site.cell]
        own = member.cell.mechanisms.processes if member.cell.mechanisms else ()
        if any(not placed.process.mechanism.equations.currents for placed in own):  # type: ignore[union-attr]
            cause = f"{describe(user)} needs a membrane, and {member.name} exposes no v or V"
            raise self.document.error(user, cause)
        return site

    def find(self, user: Element, population: str | None, cell: str) -> tuple[str, int]:
        """The population and the index of the cell that an element names."""
        found = _CELL.fullmatch(cell.strip())
        if not found or not (name := found[2] or population):
            cause = f"{describe(user)} names the cell '{cell}'"
            raise self.document.error(user, cause, "Write it as in Pop[0] or ../Pop/0/cell.")
        if name not in self.indices:
            cause = f"{describe(user)} names population '{name}', which is missing"
            raise self.document.error(user, cause, suggest(name, self.indices))
        if population is not None and population != name:
            if population in self.indices:
                cause = f"{describe(user)} names a cell of '{name}', in a list for '{population}'"
                raise self.document.error(user, cause, "Make the two agree.")
            if population not in self._missing:  # In LEMS, only the path of the cell counts.
                self._missing.add(population)
                cause = f"there is no population '{population}', so the path '{cell}' is followed"
                warn(cause, self.document.place(user))
        if (number := int(found[1] or found[3] or found[4])) not in self.indices[name]:
            cause = f"{describe(user)} names cell {name}[{number}], which is missing"
            raise self.document.error(user, cause, f"'{name}' has {len(self.indices[name])} cells.")
        return name, self.indices[name][number]


def read_roster(document: Document, network: Element) -> Roster:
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
                for k in range(len(numbers)):
                    roster.trains.append(read_train(document, source, stream_of(document, name, k)))
                continue
            if source not in cells:
                cells[source] = _at_temperature(document, read_cell(document, source), network)
            positions = _positions(document, population, len(roster.members))
            names = annotations(population, "member")
            if len(names) != len(positions):
                names = [f"{name}[{number}]" for number in positions]
            roster.indices[name] = {n: len(roster.members) + k for k, n in enumerate(positions)}
            for k, (member, (x, y, z)) in enumerate(zip(names, positions.values(), strict=True)):
                cell = cells[source]
                if tag_of(source) not in CELLS:
                    from aiispec.formats.neuroml.point_cells import with_own_draws

                    cell = with_own_draws(cell, stream_of(document, name, k))
                roster.members.append(Member(member, cell, (x, y, z)))
    document.mistakes.raise_any()
    if not roster.members and not roster.trains:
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
        cause = f"{describe(population)} has size {size}, and its {len(positions)} instances count"
        warn(cause, document.place(population), "Make the two agree.")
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
