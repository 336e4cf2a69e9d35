"""A NeuroML file with everything that it includes, and the mistakes found in it so far."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from aiispec import limits, units
from aiispec.errors import InputError, Mistakes, Place, Problem, UnsupportedError, suggest, warn
from aiispec.files.inputs import find_in
from aiispec.files.xml import Element, read_xml, tag_of
from aiispec.formats.neuroml.departures import DEFINITIONS, mistakes, retag
from aiispec.formats.neuroml.elements import NS, child, children
from aiispec.formats.neuroml.lems_reader import as_neuroml
from aiispec.formats.neuroml.schema import schema_problems

if TYPE_CHECKING:
    from aiispec.formats.lems.definitions import Definitions

MOST_PROBLEMS = 100
DEFAULT_SEED = 123456789  # that of jNeuroML
# Each of these is referred to in a way of its own, so it may share an id with a component.
APART = ("network", "morphology", "biophysicalProperties")


class Document:
    """`paths` maps the root element of each file to that file, the named file first.

    That may be a LEMS file, and `simulation` is then the <Simulation> that it targets.
    """

    def __init__(self, path: Path, derived_first: bool = False) -> None:
        self.derived_first = derived_first
        self.paths: dict[Element, Path] = {}
        self.mistakes = Mistakes(most=MOST_PROBLEMS)
        self._by_id: dict[tuple[str, str], Element] = {}
        self.simulation: Element = None
        self._lems: set[Element] = set()
        self._load(path)
        self.component_types = {
            t.get("name"): t for root in self.paths for t in children(root, "ComponentType")
        }
        self._has_units = any(child(root, "Unit") is not None for root in self.paths)
        self._validate()
        for root in self.paths:
            for element in children(root):
                if "id" in element.attrib:
                    with self.collecting():
                        self._register(element)
        self.mistakes.raise_any()

    def _validate(self) -> None:
        """The schema does not apply to a LEMS file, nor to a model's own types."""
        own, departures = {*self.component_types, *DEFINITIONS}, []
        for root, source in self.paths.items():
            rejected = schema_problems(root, source, own)
            if root.tag != f"{{{NS}}}neuroml":
                self.mistakes += rejected
                continue
            retag(root)
            if rejected and (problems := mistakes(self, root)):
                self.mistakes += problems
            elif rejected and root not in self._lems:
                departures.append(rejected[0].place)
        self.mistakes.raise_any()
        if departures:
            others = f", as do {len(departures) - 1} more" if departures[1:] else ""
            cause = (
                f"this file departs from the NeuroML schema{others}, and is read as LEMS reads it"
            )
            warn(cause, departures[0])

    def _load(self, path: Path) -> None:
        """Depth first, so that a file met again on the way down is a cycle."""
        seen = {path.resolve()}
        trail = [(path, self._includes(path))]
        while trail:
            holder, includes = trail[-1]
            if (include := next(includes, None)) is None:
                trail.pop()
                continue
            with self.collecting(include):
                href = include.get("href", "")
                if "://" in href:
                    remedy = "Save the file beside this one, and include that."
                    raise self.error(include, f"'{href}' is not fetched from the network", remedy)
                found = find_in(holder.parent, href)
                if found.resolve() not in seen:
                    seen.add(found.resolve())
                    limits.check("includes", len(seen) - 1)
                    trail.append((found, self._includes(found)))
                elif any(found.samefile(above) for above, _ in trail):
                    cycle = " -> ".join(p.name for p in (*(p for p, _ in trail), found))
                    raise self.error(include, f"the includes form a cycle: {cycle}", "Remove one.")

    @cached_property
    def definitions(self) -> "Definitions":
        """Loaded on use, since a passive cell needs neither SymPy nor the core types."""
        from aiispec.formats.lems.definitions import Definitions

        return Definitions(self, self.paths)

    @property
    def seed(self) -> int:
        """That of a LEMS simulation, for random spike trains."""
        written = "" if self.simulation is None else self.simulation.get("seed", "")
        return int(written[:18]) if written.isdecimal() else DEFAULT_SEED

    def _includes(self, path: Path) -> Iterator[Element]:
        root = read_xml(path)
        if tag_of(root) == "Lems":
            simulation = as_neuroml(root)
            self._lems.add(root)
            self.simulation = self.simulation if self.paths else simulation
        self.paths[root] = path
        return children(root, "include")

    def _register(self, element: Element) -> None:
        tag, name = tag_of(element), element.get("id")
        first = self._by_id.setdefault((tag if tag in APART else "", name), element)
        if first is not element:
            cause = f"duplicate id '{name}': it is already used at {self.place(first)}"
            raise self.error(element, cause, "Rename one of them.")

    def find(self, user: Element, attribute: str, kind: str = "") -> Element:
        """The top-level element whose id an attribute gives."""
        name = user.get(attribute)
        if (kind, name) in self._by_id:
            return self._by_id[kind, name]
        cause = f"{attribute} '{name}' of <{tag_of(user)}> is not defined in any included file"
        raise self.error(user, cause, suggest(name, (i for k, i in self._by_id if k == kind)))

    def in_core_units(self, written: str) -> str:
        """A quantity in a unit of the model's own, in one that NeuroML has."""
        return self.definitions.in_core_units(written) if self._has_units else written

    def quantity(self, element: Element, attribute: str, kind: units.Kind) -> float:
        """An attribute in the inside unit of its kind."""
        try:
            return units.parse(self.in_core_units(element.get(attribute, "")), kind)
        except InputError as error:
            cause = f"{attribute} of <{tag_of(element)}>: {error.problems[0].cause}"
            raise self.error(element, cause) from None

    def size(self, element: Element, attribute: str, kind: units.Kind, zero: bool = True) -> float:
        """A quantity that cannot be negative."""
        value = self.quantity(element, attribute, kind)
        if value < 0 or (value == 0 and not zero):
            sign = "negative" if value else "zero"
            cause = f"{describe(element)} has a {sign} {kind.name}, {element.get(attribute)}"
            raise self.error(element, cause, "Give it a positive value.")
        return value

    def place(self, element: Element) -> Place:
        return Place(self.paths[element.getroottree().getroot()], element.sourceline)

    def error(self, element: Element, cause: str, remedy: str = "") -> InputError:
        return InputError(Problem(cause, self.place(element), remedy))

    def unsupported(self, element: Element, reason: str, remedy: str = "") -> UnsupportedError:
        """The refusal of a valid element, by name."""
        cause = f"{describe(element)} is not supported: {reason}"
        return UnsupportedError(Problem(cause, self.place(element), remedy))

    def collecting(self, element: Element = None) -> AbstractContextManager[None]:
        """Note an error in the block and carry on, so that all are reported at once."""
        return self.mistakes.collecting(None if element is None else self.place(element))


def describe(element: Element) -> str:
    """An element as a message names it."""
    name = element.get("id")
    return f"<{tag_of(element)}>" if name is None else f"{tag_of(element)} '{name}'"
