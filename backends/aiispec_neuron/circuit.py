"""A network as it stands in NEURON: this rank's sections, and the junctions between them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from aiispec.backend.interface import Description
from aiispec.model.mechanism import Projection
from aiispec.model.network import Connection, Junction
from aiispec.model.site import Site
from aiispec_neuron.cells import read_cell
from aiispec_neuron.layout import Layout
from aiispec_neuron.mechanisms import BuiltMechanisms
from aiispec_neuron.simulator import begin_trial, context, hoc, merged


@dataclass(eq=False)
class Circuit:
    """`cells` has the sections of each member that lives on this rank; `owners` has the ranks.

    Junction k has the ends 2k and 2k + 1. Each is a point conductance in `ends`, which reverses
    at the voltage of the other end. `sources` has the id under which each publishes its own. For
    `balances`, their `keepers` and the `loads` of each time step, see `junctions`.
    """

    layout: Layout
    owners: tuple[int, ...]
    cells: dict[int, list[Any]]
    ends: dict[int, Any] = field(default_factory=dict)
    sources: dict[int, int] = field(default_factory=dict)
    balances: dict[int, Any] | None = None
    keepers: tuple[Any, ...] = ()
    loads: dict[float, Any] = field(default_factory=dict)
    mechanisms: BuiltMechanisms | None = None
    starters: list[Callable[[], None]] = field(default_factory=list)

    @property
    def exchanging(self) -> list[Any]:
        """The ends of junctions, and their balances."""
        return [*self.ends.values(), *(self.balances or {}).values()]

    def holds(self, site: Site) -> bool:
        return site.cell in self.cells

    def segment(self, node: Site) -> Any:
        return self.cells[node.cell][node.section](node.along)

    def end_node(self, end: int) -> Site:
        junction = self.layout.network.junctions[end // 2]
        return junction.second if end % 2 else junction.first

    def set_voltages(self, voltages: Sequence[float]) -> None:
        """Put each member at one voltage throughout."""
        begin_trial(voltages[0], 1e-6)
        if len(set(voltages)) > 1:
            for member, sections in self.cells.items():
                for section in sections:
                    for segment in section.allseg():
                        segment.v = voltages[member]

    def restart(self) -> None:
        """Go to time zero, and keep the present voltages."""
        context().set_maxstep(max(10, 2 * hoc().dt))  # the time between exchanges of spikes
        hoc().finitialize()
        for start in self.starters:
            start()

    @contextmanager
    def starting_with(self, start: Callable[[], None]) -> Iterator[None]:
        """Within the block, this is done after each restart."""
        self.starters.append(start)
        try:
            yield
        finally:
            self.starters.remove(start)

    @contextmanager
    def unconnected(self) -> Iterator[None]:
        """Within the block no spike is sent: NEURON refuses one from before time zero."""
        links = [link for _, link in self.mechanisms.synapses.values()] if self.mechanisms else []
        for link in links:
            link.active(False)
        try:
            yield
        finally:
            for link in links:
                link.active(True)

    def integrate(self, duration: float) -> None:
        """Run from the present voltages at time zero. The loop is NEURON's own."""
        self.restart()
        context().psolve(duration)

    def describe(self) -> Description:
        """Read every rank's sections and junctions back from NEURON."""
        cells = merged({member: read_cell(sections) for member, sections in self.cells.items()})
        ends = merged({end: (self._found_at(end), made.g) for end, made in self.ends.items()})
        junctions = tuple(
            Junction(ends[end][0], ends[end + 1][0], _agreed(ends[end][1], ends[end + 1][1]))
            for end in sorted(ends)
            if end % 2 == 0 and end + 1 in ends
        )
        built = tuple(cells[member][0] for member in sorted(cells))
        compartments = sum(count for _, count in cells.values())
        passive = self.layout.restored(Description(built, junctions, compartments))
        return replace(passive, installed=self.mechanisms.read_back() if self.mechanisms else None)

    def _found_at(self, end: int) -> Site:
        """Where NEURON has an end of a junction. The search starts where it should be."""
        at, meant = self.ends[end].get_segment(), self.end_node(end)
        if at.sec == self.segment(meant).sec:
            return Site(meant.cell, meant.section, at.x)
        member = next(member for member, sections in self.cells.items() if at.sec in sections)
        return Site(member, self.cells[member].index(at.sec), at.x)

    def release(self) -> None:
        """Remove everything from NEURON, even if a traceback still refers to this circuit."""
        if self.mechanisms:
            self.mechanisms.release()
        if self.ends or context().nhost() > 1:
            context().gid_clear()
        self.keepers = ()
        self.ends.clear()
        self.balances = None
        for sections in self.cells.values():
            while sections:
                sections.pop()
        self.cells.clear()


def _agreed(first: float, second: float) -> float:
    """A junction whose ends differ has no one conductance, and fails the audit."""
    return first if first == second else float("nan")


def groups(count: int, pairs: Iterable[tuple[int, int]]) -> list[list[int]]:
    """The members that these pairs join, directly or through others."""
    group = [[i] for i in range(count)]
    for first, second in pairs:
        small, large = sorted((group[first], group[second]), key=len)
        if small is not large:
            large += small
            for member in small:
                group[member] = large
    return [sorted(members) for i, members in enumerate(group) if members[0] == i]


def spread(layout: Layout, together: Iterable[tuple[int, int]], ranks: int) -> tuple[int, ...]:
    """A rank for each member, with the compartments shared evenly and these pairs not parted."""
    network = layout.network
    owners, loads = [0] * len(network.members), [0] * ranks
    if ranks > 1:
        sizes = [sum(member.cell.divisions) for member in network.members]
        links: list[Connection | Projection] = [*network.connections, *layout.model.projections]
        pairs = [*together, *((c.source.cell, c.target.cell) for c in links)]
        for members in sorted(groups(len(sizes), pairs), key=lambda g: -sum(sizes[i] for i in g)):
            rank = loads.index(min(loads))
            for member in members:
                owners[member] = rank
                loads[rank] += sizes[member]
    return tuple(owners)
