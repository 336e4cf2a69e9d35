"""Finite volumes around nodes, which lie at section ends, at sites, and evenly in between.

NEURON puts its nodes in the middle of compartments, so the two make different errors.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from aiispec import limits
from aiispec.arrays import Floats, Ints
from aiispec.model.cell import Cell
from aiispec_exact.outline import RESOLUTION, Outline

# The longest element, in length constants at 100 Hz. A fine element is a sixth of the distance
# that charge spreads in 5 µs, and a coarse one a seventh of the distance in 150 µs.
FINE = 0.005
COARSE = 0.025


@dataclass(frozen=True, eq=False)
class Cable:
    """A cell as arrays with an entry for each section, in nF/µm², µS/µm², MΩ·µm and mV."""

    outline: Outline
    capacitance: Floats
    leak: Floats
    resistivity: Floats
    e_leak: Floats
    divisions: Ints

    @classmethod
    def of(cls, cell: Cell) -> Self:
        cm, rm, ri, e_leak = np.array([(m.cm, m.rm, m.ri, m.e_leak) for m in cell.membranes]).T
        outline = Outline.of(cell.morphology)
        return cls(outline, cm * 1e-5, 1e-2 / rm, ri * 1e-2, e_leak, np.array(cell.divisions))

    def element_counts(self, fineness: float) -> Ints:
        """For each section: no fewer than its divisions, and none longer than `fineness`."""
        admittance = np.maximum(np.pi * 0.1 * self.capacitance, self.leak)  # 100 Hz is 0.1/ms
        needed = self.outline.spreads * np.sqrt(4 * self.resistivity * admittance) / fineness
        counts = np.maximum(np.ceil(needed), np.maximum(self.divisions, 1))
        counts[self.outline.isopotential] = 1
        limits.check("compartments", counts.sum())
        return counts.astype(np.intp)


@dataclass(frozen=True, eq=False)
class Mesh:
    """The elements of one cell, each between the nodes `near` and `far`.

    `near_areas` and `far_areas` are the membrane of each half (µm²), and `resistances` is in MΩ.
    Both ends of an isopotential section are one node. Parents are numbered before children.
    `starts` has the coordinate of each element on the outline, and `places` the node of each
    place that was asked for.
    """

    cable: Cable
    size: int
    sections: Ints
    starts: Floats
    near: Ints
    far: Ints
    near_areas: Floats
    far_areas: Floats
    resistances: Floats
    places: Ints

    @property
    def ends(self) -> Floats:
        outline = self.cable.outline
        following = np.append(self.starts[1:], np.inf)
        return np.minimum(following, outline.arc[outline.lasts[self.sections]])

    def on_nodes(self, density: Floats) -> Floats:
        """The integral over each node's membrane of a density that is given for each section."""
        local = density[self.sections]
        near = np.bincount(self.near, local * self.near_areas, self.size)
        return np.add(near, np.bincount(self.far, local * self.far_areas, self.size), dtype=float)


class Grid:
    """The even division of a cell, which its copies share before each gets its own sites."""

    def __init__(self, cable: Cable, fineness: float) -> None:
        self.cable = cable
        outline = cable.outline
        counts = cable.element_counts(fineness)
        sections = np.repeat(np.arange(len(counts)), counts + 1)
        ordinals = np.arange(len(sections)) - (np.cumsum(counts + 1) - counts - 1)[sections]
        even = outline.coordinates(sections, ordinals / counts[sections])
        self._branches = self._coordinates(np.maximum(outline.parents, 0), outline.attachments)
        self._cuts = _with_cuts(np.unique(even), self._branches)

    def _coordinates(self, sections: Ints, along: Floats) -> Floats:
        outline = self.cable.outline
        return outline.coordinates(sections, np.where(outline.isopotential[sections], 0.0, along))

    def mesh(self, sections: Ints, along: Floats) -> Mesh:
        """The mesh that also has a node at each of these places."""
        outline = self.cable.outline
        wanted = self._coordinates(sections, along)
        starts = outline.arc[outline.firsts]
        # A section of no length has one coordinate, and still needs two ends.
        cuts = _with_cuts(self._cuts, wanted)
        cuts = np.sort(np.concatenate((cuts, starts[starts == outline.arc[outline.lasts]])))
        owners = np.searchsorted(starts, cuts, side="right") - 1
        firsts = np.searchsorted(cuts, starts)
        nodes = self._number(owners, firsts, _nearest(cuts, self._branches))

        areas, resistances = outline.integrals(cuts)
        areas[firsts] = outline.areas[outline.firsts]  # before any ring at the very start
        near = np.flatnonzero(owners[:-1] == owners[1:])
        middles, _ = outline.integrals((cuts[near] + cuts[near + 1]) / 2)
        return Mesh(
            self.cable,
            int(nodes.max()) + 1,
            owners[near],
            cuts[near],
            nodes[near],
            nodes[near + 1],
            middles - areas[near],
            areas[near + 1] - middles,
            (resistances[near + 1] - resistances[near]) * self.cable.resistivity[owners[near]],
            nodes[_nearest(cuts, wanted)],
        )

    def _number(self, owners: Ints, firsts: Ints, branches: Ints) -> Ints:
        """The node of each cut. A section starts on its parent's node."""
        outline = self.cable.outline
        own = np.arange(len(owners))
        same = np.where(outline.isopotential[owners], firsts[owners], own)
        same[firsts] = np.where(outline.parents < 0, firsts, branches)
        while not np.array_equal(further := same[same], same):
            same = further
        return (np.cumsum(same == own) - 1)[same]


def _nearest(cuts: Floats, places: Floats) -> Ints:
    return np.searchsorted((cuts[1:] + cuts[:-1]) / 2, places)


def _with_cuts(cuts: Floats, places: Floats) -> Floats:
    """Add the places that are not cuts already; a sliver would spoil the matrix's condition."""
    new = np.unique(places[np.abs(cuts[_nearest(cuts, places)] - places) > RESOLUTION])
    new = new[np.diff(new // RESOLUTION, prepend=-np.inf) > 0]
    new = new[np.diff(new, prepend=-np.inf) > RESOLUTION / 10]  # on either side of a bin's edge
    return np.insert(cuts, np.searchsorted(cuts, new), new)
