"""The simulation that a LEMS file asks for, and what its output files hold."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from aiispec import units
from aiispec.errors import InputError, Place, Problem, UnsupportedError, placed_at, suggest
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml import choose
from aiispec.formats.neuroml.cell import CELLS, entries_of
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import children, name_of
from aiispec.formats.neuroml.inputs import is_stimulus
from aiispec.formats.neuroml.spikes import SOURCES, SPIKE_COUNT

# Pop[3] or Pop/3/cell, then perhaps a segment, and then the path of a variable
_QUANTITY = re.compile(
    r"(?:\.?\./)?(\w+)(?:\[(\d{1,15})\]|/(\d{1,15})/\w+)(?:/(\d{1,15}))?(?:/([\w/:]+))?", re.ASCII
)
MILLIVOLT = 1e-3


@dataclass(frozen=True)
class Column:
    """What is recorded. Without a `state` it is the membrane potential.

    `si_value` is that of one of its units. A spike `source` is no cell of the model.
    """

    cell: str
    segment: int
    state: str | None
    si_value: float
    source: bool = False


class Lems:
    """The simulation of a LEMS file. Its times are in ms."""

    def __init__(self, path: Path) -> None:
        self.document = document = Document(path)
        if (simulation := document.simulation) is None:
            root = next(iter(document.paths))
            raise document.error(root, "this file has no <Target> that names a <Simulation>")
        place = Place(path, simulation.sourceline)
        with placed_at(place):
            self.duration, self.dt = (
                units.parse(simulation.get(key, ""), units.TIME) for key in ("length", "step")
            )
        self._model = choose(document, None)

    def column(self, file: str, number: int) -> Column:
        """`file` may be named from any folder. Column 0 is the time."""
        columns = list(children(self._file("OutputFile", file), "OutputColumn"))
        if not 1 <= number <= len(columns):
            raise InputError(f"'{file}' has the columns 1 to {len(columns)}, and not {number}")
        return self._column(columns[number - 1].get("quantity", ""))

    def columns(self) -> list[tuple[str, Column]]:
        """All that it writes or shows and that can be recorded, each with its id."""
        simulation = self.document.simulation
        elements = (*simulation.iter("{*}OutputColumn"), *simulation.iter("{*}Line"))
        found: dict[Column, str] = {}
        for element in elements:
            with suppress(UnsupportedError):
                found.setdefault(self._column(element.get("quantity", "")), element.get("id", ""))
        if not found:
            raise InputError("the LEMS file has no OutputColumn or Line that can be recorded")
        return [(name, column) for column, name in found.items()]

    def events(self, file: str, number: int) -> tuple[Column, float | None]:
        """What shows the spikes with an id: a potential with its threshold, or else a count."""
        selections = {e.get("id"): e for e in children(self._file("EventOutputFile", file))}
        if str(number) not in selections:
            cause = f"'{file}' has no EventSelection with the id {number}"
            raise InputError(Problem(cause, None, suggest(str(number), selections)))
        component, cell, segment, _ = self._located(selections[str(number)].get("select", ""))
        if tag_of(component) not in CELLS:
            return Column(cell, segment, SPIKE_COUNT, 1.0, tag_of(component) in SOURCES), None
        for entry in entries_of(self.document, component):
            if tag_of(entry) == "spikeThresh":
                threshold = self.document.quantity(entry, "value", units.VOLTAGE)
                return Column(cell, segment, None, MILLIVOLT), threshold
        raise InputError(f"{describe(component)} has no spikeThresh, and so sends no spikes")

    def random_inputs(self, column: Column) -> list[str]:
        """The ids of the inputs and cells that draw random numbers, and may act on a column."""
        own, found = column.cell.partition("[")[0], []
        senders = {part.get("presynapticPopulation") for part in self._model}
        senders |= {
            re.split(r"[\[/]", part.get("from", "").lstrip("./"))[0] for part in self._model
        }
        for user, component in self._uses():
            name = user.get("id") if tag_of(user) == "population" else None
            acts = name == own or (not column.source and (name is None or name in senders))
            if acts and self._draws(component):
                found.append(component.get("id"))
        return list(dict.fromkeys(found))

    def _draws(self, component: Element) -> bool:
        dynamics = self.document.definitions.type_of(component).block("Dynamics")
        formulas = (e.get("value", "") for e in (() if dynamics is None else dynamics.iter()))
        return any(re.search(r"\brandom\s*\(", formula) for formula in formulas)

    def ions_with_several_reversals(self) -> list[str]:
        """Those to which the densities of one cell give different reversal potentials."""
        reversals = defaultdict(set)
        for cell in {c for _, c in self._uses() if tag_of(c) in CELLS}:
            for entry in entries_of(self.document, cell):
                if "erev" in entry.attrib and entry.get("ion", "non_specific") != "non_specific":
                    level = self.document.quantity(entry, "erev", units.VOLTAGE)
                    reversals[cell, entry.get("ion")].add(round(level, 9))
        return sorted({ion for (_, ion), levels in reversals.items() if len(levels) > 1})

    def _uses(self) -> list[tuple[Element, Element]]:
        """The cells, sources and inputs of the model, each after the element that names it."""
        if tag_of(self._model) != "network":
            return [(self._model, self._model)]
        named = ((part, key) for part in children(self._model) for key in ("component", "input"))
        return [(part, self.document.find(part, key)) for part, key in named if key in part.attrib]

    def _file(self, tag: str, file: str) -> Element:
        files = {e.get("fileName", ""): e for e in children(self.document.simulation, tag)}
        found = [name for name in files if Path(name).name == Path(file).name]
        found = [name for name in found if file.endswith(name)] or found
        if not found:
            cause = f"the LEMS file has no {tag} '{file}'"
            raise InputError(Problem(cause, None, suggest(file, files)))
        return files[found[0]]

    def _located(self, quantity: str) -> tuple[Element, str, int, str]:
        """The component, the name of the cell, the segment and the rest of a path.

        A path without a segment means the first of its cell. A point cell has the one, 0.
        """
        document = self.document
        if tag_of(self._model) != "network":
            component, cell, segment, rest = self._model, name_of(self._model), None, quantity
        elif path := _QUANTITY.fullmatch(quantity.strip()):
            populations = {p.get("id"): p for p in children(self._model, "population")}
            if path[1] not in populations:
                raise InputError(f"the LEMS file records from '{path[1]}', which is no population")
            component = document.find(populations[path[1]], "component")
            cell, segment, rest = f"{path[1]}[{int(path[2] or path[3])}]", path[4], path[5] or ""
        else:
            raise UnsupportedError(f"the quantity '{quantity}' names no cell of a population")
        if segment is None and tag_of(shape := component) in CELLS:
            if "morphology" in component.attrib:
                shape = document.find(component, "morphology", "morphology")
            segment = next((element.get("id") for element in shape.iter("{*}segment")), None)
        return component, cell, int(segment or 0), rest

    def _column(self, quantity: str) -> Column:
        component, cell, segment, path = self._located(quantity)
        if tag_of(component) in SOURCES and path == "tsince":
            return Column(cell, segment, "source/tsince", 1e-3, source=True)
        if tag_of(component) in CELLS and path == "v":
            return Column(cell, segment, None, MILLIVOLT)
        if tag_of(component) in SOURCES or (scale := self._si_value(component, path)) is None:
            raise UnsupportedError(f"the quantity '{quantity}' is no variable that can be recorded")
        if path == "v" and tag_of(component) not in self.document.component_types:
            return Column(cell, segment, None, scale)
        return Column(cell, segment, path, scale)

    def _si_value(self, cell: Element, path: str) -> float | None:
        """From the dimension that the variable's own type gives it."""
        from aiispec.formats.lems.dimensions import si_value
        from aiispec.formats.lems.instances import instantiate
        from aiispec.formats.neuroml.channels import EVEN

        document, definitions = self.document, self.document.definitions
        *steps, name = path.split("/")
        owner, steps = self._owner(cell, steps)
        if tag_of(owner) in CELLS:
            kinds = [] if steps else [definitions.type_of(owner)]
        elif is_stimulus(document, owner):
            kinds = [definitions.type_of(owner)] if (steps, name) == ([], "i") else []
        else:
            even = definitions.type_named(EVEN[t], owner) if (t := tag_of(owner)) in EVEN else None
            stand_in = even if tag_of(cell) in CELLS else None
            kinds = [i.type for i in instantiate(definitions, owner, stand_in).select(steps)]
        for kind in kinds:
            for declared in (kind.declared("Exposure"), kind.names):
                if name in declared and (stated := declared[name].get("dimension", "*")) != "*":
                    return float(si_value(definitions.dimension(stated, declared[name])))
        return None

    def _owner(self, cell: Element, steps: list[str]) -> tuple[Element, list[str]]:
        """The density, species, synapse or input through which a path leads, and its rest."""
        entries = entries_of(self.document, cell) if tag_of(cell) in CELLS else []
        for k, step in enumerate(steps[:3]):
            for entry in entries:
                if entry.get("id") == step:
                    return entry, steps[k + 1 :]
        if steps and not any(part.get("id", tag_of(part)) == steps[0] for part in cell):
            name = steps[0].split(":")[1] if ":" in steps[0] else steps[0]
            for part in (part for root in self.document.paths for part in root):
                if part.get("id") == name:
                    return part, steps[1:]
        return cell, steps
