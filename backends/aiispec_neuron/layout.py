"""Cuts sections so that whatever injects current lies on a node.

NEURON moves a branch, an electrode or a synapse to the middle of its compartment. On a thin
dendrite that is tens of megaohms away, and changes a local response by several per cent.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from aiispec.arrays import Floats
from aiispec.backend.interface import BuiltCell, Description
from aiispec.model.cell import Cell
from aiispec.model.morphology import Morphology, Section
from aiispec.model.network import Junction, Network
from aiispec.model.site import Site
from aiispec_neuron.nodes import SAME_PLACE, edge, nearest_node, neighbours

# A junction goes to the nearest node if that changes its series resistance by less than this.
NEGLIGIBLE_MOVE = 1e-3
# NEURON counts a section's points and compartments in 16 bits.
MOST_IN_A_SECTION = 30_000

# For each section that is cut: its index, and the ends of its pieces from 0 to 1.
Cuts = tuple[tuple[int, tuple[float, ...]], ...]


def find_cuts(network: Network, sites: Iterable[Site]) -> tuple[Cuts, ...]:
    """For each member, the cuts that put its branches, its contacts and these sites on nodes."""
    needed: dict[int, list[Site]] = defaultdict(list)
    movable: dict[int, list[Site]] = defaultdict(list)
    for site in (*sites, *(s for c in network.connections for s in (c.source, c.target))):
        needed[site.cell].append(site)
    for junction in (junction for junction in network.junctions if junction.conductance):
        for site in (junction.first, junction.second):
            on = edge(network, site)
            move = min(on.share, 1 - on.share) * on.resistance * junction.conductance
            (needed if move > NEGLIGIBLE_MOVE else movable)[site.cell].append(site)
    branches = {cell: _side_branches(cell) for cell in network.cell_types}
    breaks = {cell: _breaks(cell) for cell in network.cell_types}
    return tuple(
        _cuts(member.cell, breaks[member.cell], [*branches[member.cell], *needed[i]], movable[i])
        for i, member in enumerate(network.members)
    )


def _side_branches(cell: Cell) -> list[Site]:
    sections = cell.morphology.sections
    places = {(s.parent, s.attach) for s in sections if s.parent is not None and 0 < s.attach < 1}
    return [Site(0, parent, attach) for parent, attach in places]


def _breaks(cell: Cell) -> list[Site]:
    """The places that part the sections which are too large for NEURON."""
    found: list[Site] = []
    most = MOST_IN_A_SECTION
    for i, (section, count) in enumerate(
        zip(cell.morphology.sections, cell.divisions, strict=True)
    ):
        if count > most:
            found += [Site(0, i, k / count) for k in range(most, count, most)]
        if len(section.points) > most:
            found += [Site(0, i, float(arc) / section.length) for arc in section.arc[most::most]]
    return found


def _cuts(cell: Cell, breaks: list[Site], needed: list[Site], movable: list[Site]) -> Cuts:
    between = {s.section for s in needed if len(set(neighbours(cell, s.section, s.along))) == 2}
    # Pools and spike times depend on the compartments, so a section with mechanisms keeps its own.
    between -= cell.mechanisms.sections if cell.mechanisms else set()
    between |= {site.section for site in breaks}
    places: dict[int, list[float]] = {section: [] for section in sorted(between)}
    for site in (*breaks, *needed, *movable):
        if site.section in places:
            places[site.section].append(site.along)
    cuts = []
    for section, alongs in places.items():
        gap, ends = SAME_PLACE / cell.morphology.sections[section].length, [0.0]
        for along in sorted(alongs):
            if ends[-1] + gap <= along <= 1 - gap:
                ends.append(along)
        cuts.append((section, (*ends, 1.0)))
    return tuple(cuts)


class CutCell:
    """A cell whose cut sections have become chains of pieces, in the original order."""

    def __init__(self, original: Cell, cuts: Cuts) -> None:
        self.original = original
        self._ends = dict(cuts)
        counts = (len(self.ends(i)) - 1 for i in range(len(original.divisions)))
        self._firsts = list(accumulate(counts, initial=0))
        self.origins = np.repeat(np.arange(len(original.divisions)), np.diff(self._firsts))

    def ends(self, section: int) -> tuple[float, ...]:
        return self._ends.get(section, (0.0, 1.0))

    def place(self, section: int, along: float) -> tuple[int, float]:
        """The piece, and the share of it, at a place on the original."""
        ends = self.ends(section)
        k = max(bisect_left(ends, along), 1) - 1
        return self._firsts[section] + k, (along - ends[k]) / (ends[k + 1] - ends[k])

    def origin(self, piece: int, along: float) -> tuple[int, float]:
        """The inverse of `place`."""
        section = int(self.origins[piece])
        start, end = self.ends(section)[piece - self._firsts[section] :][:2]
        return section, start + along * (end - start)

    @cached_property
    def cell(self) -> Cell:
        pieces: list[Section] = []
        divisions: list[int] = []
        for i, section in enumerate(self.original.morphology.sections):
            if section.parent is not None:
                parent, attach = self.place(section.parent, section.attach)
                at_end = min(attach, 1 - attach) * pieces[parent].length < SAME_PLACE
                section = replace(
                    section, parent=parent, attach=round(attach) if at_end else attach
                )
            for k, (start, end) in enumerate(pairwise(self.ends(i))):
                points = _stretch(section, start, end) if i in self._ends else section.points
                name = f"{section.name}_piece{k}"
                pieces.append(
                    Section(name, points, len(pieces) - 1) if k else replace(section, points=points)
                )
                divisions.append(
                    max(math.ceil((end - start) * self.original.divisions[i] - 1e-9), 1)
                )
        return replace(
            self.original,
            morphology=Morphology(tuple(pieces)),
            membranes=tuple(self.original.membranes[i] for i in self.origins),
            divisions=tuple(divisions),
        )

    def restored(self, built: BuiltCell) -> BuiltCell:
        """What was read back from the pieces, summed over each original section."""
        parents = [-1 if p < 0 else int(self.origins[p]) for p in built.parents]
        joined = [parents[first] for first in self._firsts[:-1]]
        for piece, section in enumerate(self.origins):
            if piece != self._firsts[section] and built.parents[piece] != piece - 1:
                joined[section] = int(section)  # no model has this, so the audit fails
        values = (built.areas, built.capacitances, built.leaks, built.axial)
        areas, capacitances, leaks, axial = (np.add.reduceat(v, self._firsts[:-1]) for v in values)
        return BuiltCell(areas, capacitances, leaks, axial, tuple(joined))


def _stretch(section: Section, start: float, end: float) -> Floats:
    """The points between two shares of the length. A step of diameter on a cut goes after it."""
    arc, points = section.arc, section.points

    def cut(along: float) -> tuple[int, Floats]:
        k = int(np.searchsorted(arc, along * section.length))
        share = (along * section.length - arc[k - 1]) / (arc[k] - arc[k - 1])
        return k, points[k - 1] + share * (points[k] - points[k - 1])

    first, head = cut(start) if start > 0 else (1, points[0])
    last, tail = cut(end) if end < 1 else (len(points) - 1, points[-1])
    return np.vstack([head, points[first:last], tail])


class Layout:
    """A model, and the equivalent `network` that is built for it, with every contact on a node."""

    def __init__(self, model: Network, cuts: tuple[Cuts, ...]) -> None:
        self.model, self.cuts = model, cuts
        self._whole = {
            c: c.mechanisms.sections if c.mechanisms else set() for c in model.cell_types
        }
        kinds = [(member.cell, own) for member, own in zip(model.members, cuts, strict=True)]
        made = {kind: CutCell(*kind) for kind in set(kinds) if kind[1]}
        self.cut = {i: made[kind] for i, kind in enumerate(kinds) if kind[1]}
        members = tuple(
            replace(member, cell=self.cut[i].cell) if i in self.cut else member
            for i, member in enumerate(model.members)
        )
        self.network = replace(model, members=members, inputs=()).skeleton()
        junctions = tuple(
            Junction(self.node(j.first), self.node(j.second), j.conductance)
            for j in model.junctions
        )
        connections = tuple(
            replace(c, source=self.node(c.source), target=self.node(c.target))
            for c in model.connections
        )
        self.network = replace(self.network, junctions=junctions, connections=connections)

    def site(self, site: Site) -> Site:
        """The place in the built network of a site of the model."""
        if site.cell not in self.cut:
            return site
        return Site(site.cell, *self.cut[site.cell].place(site.section, site.along))

    def node(self, site: Site) -> Site:
        built = self.site(site)
        if site.section in self._whole[self.model.cell(site.cell)] and 0 < site.along < 1:
            count = self.network.cell(site.cell).divisions[built.section]
            built = replace(built, along=(math.floor(built.along * count) + 0.5) / count)
        return nearest_node(self.network, built)

    def restored(self, built: Description) -> Description:
        """A description of the built network, in the terms of the model."""
        cells = tuple(
            self.cut[i].restored(cell) if i in self.cut else cell
            for i, cell in enumerate(built.cells)
        )
        junctions = tuple(
            Junction(self.origin(j.first), self.origin(j.second), j.conductance)
            for j in built.junctions
        )
        return Description(cells, junctions, built.compartments)

    def origin(self, site: Site) -> Site:
        """The inverse of `site`."""
        if site.cell not in self.cut:
            return site
        return Site(site.cell, *self.cut[site.cell].origin(site.section, site.along))
