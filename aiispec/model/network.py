"""Cells and what joins them. A lone cell is a network of one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from aiispec.errors import InputError, Problem, UnsupportedError, suggest
from aiispec.model.cell import Cell
from aiispec.model.mechanism import (
    Insertion,
    Mechanism,
    Parameters,
    Process,
    ProcessInput,
    Projection,
)
from aiispec.model.receptor import Receptor
from aiispec.model.site import Site, along_region
from aiispec.model.stimulus import Stimulus
from aiispec.model.synapse import GradedSynapse


@dataclass(frozen=True)
class Member:
    """A named copy of a cell, moved by `position`. Copies share one `Cell` object."""

    name: str
    cell: Cell
    position: tuple[float, float, float] = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Junction:
    """An ohmic gap junction."""

    first: Site
    second: Site
    conductance: float


@dataclass(frozen=True)
class Connection:
    """A chemical synapse at `target`, driven by the voltage at `source`."""

    source: Site
    target: Site
    synapse: GradedSynapse


@dataclass(frozen=True, eq=False)
class Network:
    """`inputs` and `process_inputs` are the file's own stimuli, which only a `recording` applies.

    `home` is the member that a site means when it names no cell, if there is such a default.
    """

    name: str
    members: tuple[Member, ...]
    junctions: tuple[Junction, ...] = ()
    connections: tuple[Connection, ...] = ()
    inputs: tuple[Stimulus, ...] = ()
    home: int | None = None
    caveats: tuple[str, ...] = ()
    projections: tuple[Projection, ...] = ()
    process_inputs: tuple[ProcessInput, ...] = ()

    @classmethod
    def of(cls, cell: Cell) -> Self:
        return cls(cell.name, (Member(cell.name, cell),), home=0)

    @property
    def cell_types(self) -> tuple[Cell, ...]:
        """The distinct cells of which the members are copies."""
        return tuple(dict.fromkeys(member.cell for member in self.members))

    @property
    def all_caveats(self) -> tuple[str, ...]:
        """Those of the network, and those of its cells."""
        of_cells = (caveat for cell in self.cell_types for caveat in cell.caveats)
        return tuple(dict.fromkeys((*self.caveats, *of_cells)))

    @cached_property
    def compartments(self) -> int:
        sizes = {cell: sum(cell.divisions) for cell in self.cell_types}
        return sum(sizes[member.cell] for member in self.members)

    @cached_property
    def mechanisms(self) -> tuple[Mechanism, ...]:
        """The distinct mechanisms. A model that has none is passive."""
        return tuple(dict.fromkeys(part.mechanism for part in self.mechanism_uses))

    @property
    def mechanism_uses(self) -> list[Insertion | Process]:
        """Each use of a mechanism, with its parameters. A cell's own count once for all copies."""
        uses: list[Insertion | Process] = []
        for own in (cell.mechanisms for cell in self.cell_types if cell.mechanisms):
            uses += [*own.insertions, *(placed.process for placed in own.processes)]
        uses += [projection.synapse for projection in self.projections]
        return uses + [given.process for given in self.process_inputs]

    @property
    def point_mechanisms(self) -> set[Mechanism]:
        """Those that act at a point, where the others are spread over membrane."""
        own = [cell.mechanisms for cell in self.cell_types if cell.mechanisms]
        return set(self.mechanisms) - {i.mechanism for part in own for i in part.insertions}

    @property
    def active_parts(self) -> str:
        """The mechanisms, as a message names them."""
        names = list(dict.fromkeys(mechanism.name for mechanism in self.mechanisms))
        more = f" and {len(names) - 6} more" if len(names) > 6 else ""
        return f"the mechanisms of '{self.name}' ({', '.join(names[:6])}{more})"

    def require_passive(self, refusal: str, remedy: str = "") -> None:
        """Refuse a model with mechanisms. `refusal` is the start of a sentence that names them."""
        if self.mechanisms:
            raise UnsupportedError(Problem(f"{refusal} {self.active_parts}", None, remedy))

    def skeleton(self) -> Self:
        """The passive cells and their junctions and graded synapses, without any mechanism."""
        if not self.mechanisms:
            return self
        bare = self.with_cells(lambda cell: replace(cell, mechanisms=None))
        return replace(bare, projections=(), process_inputs=())

    def index(self, name: str | None) -> int:
        """The member with this name; with no name, the default one."""
        names = [member.name for member in self.members]
        if name in names:
            return names.index(name)
        if name is not None:
            raise InputError(Problem(f"the model has no cell '{name}'", None, suggest(name, names)))
        if self.home is None and len(names) > 1:
            remedy = f"Add cell: NAME. {suggest('', names)}"
            raise InputError(
                Problem("the model has several cells, and none is named", None, remedy)
            )
        return self.home or 0

    def cell(self, index: int) -> Cell:
        return self.members[index].cell

    def soma(self, index: int) -> Site:
        """The middle of a member's soma."""
        return Site(index, *along_region(self.cell(index).morphology, "soma", 0.5))

    def label(self, site: Site) -> str:
        """A site as a reader would name it."""
        member = self.members[site.cell]
        place = f"{member.cell.morphology.sections[site.section].name}({site.along:.3g})"
        return place if len(self.members) == 1 else f"{member.name} {place}"

    def with_cells(self, change: Callable[[Cell], Cell]) -> Self:
        """The network with each distinct cell changed once."""
        changed = {cell: change(cell) for cell in self.cell_types}
        return replace(self, members=tuple(replace(m, cell=changed[m.cell]) for m in self.members))

    def with_mechanisms(
        self, change: Callable[[Mechanism, Parameters], tuple[Mechanism, Parameters]]
    ) -> Self:
        """The network with each use of a mechanism changed."""

        def part(old: Any) -> Any:
            mechanism, parameters = change(old.mechanism, old.parameters)
            return replace(old, mechanism=mechanism, parameters=parameters)

        def changed(cell: Cell) -> Cell:
            if (own := cell.mechanisms) is None:
                return cell
            points = tuple(replace(p, process=part(p.process)) for p in own.processes)
            spread = tuple(map(part, own.insertions))
            return replace(cell, mechanisms=replace(own, insertions=spread, processes=points))

        return replace(
            self.with_cells(changed),
            projections=tuple(replace(p, synapse=part(p.synapse)) for p in self.projections),
            process_inputs=tuple(replace(p, process=part(p.process)) for p in self.process_inputs),
        )


Model = Network | Receptor
