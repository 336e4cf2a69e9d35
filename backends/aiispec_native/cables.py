"""A cell as nodes: the middle of each compartment, and the ends of each section.

An end has no membrane. A passive section is cut wherever something must act between two nodes.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec.model.cell import Cell
from aiispec.model.morphology import Morphology

SAME_PLACE = 0.01  # µm

# A section, and a share of its length.
Place = tuple[int, float]


@dataclass(frozen=True, eq=False)
class Cable:
    """Each array but `firsts` has an entry for each node. Node 0 is the start of the root.

    A section has the nodes from its entry in `firsts` to the next, and starts at the parent of the
    first. `reach` is where a node's compartment ends. `path` is ∫ dx/(cross-section) to the
    parent, which gives MΩ when it is multiplied by the resistivity.
    """

    morphology: Morphology
    firsts: Ints
    section: Ints
    along: Floats
    reach: Floats
    parent: Ints
    area: Floats
    diameter: Floats
    path: Floats

    def holding(self, section: int, along: float) -> int:
        """The compartment that holds a place, or the node at either end of its section."""
        if along <= 0:
            return int(self.parent[self.firsts[section]])
        return int(self.firsts[section + 1]) - 1 if along >= 1 else self.compartment(section, along)

    def compartment(self, section: int, along: float) -> int:
        first, end = self.firsts[section], self.firsts[section + 1] - 2
        return int(first + np.searchsorted(self.reach[first:end], along, side="right"))

    def between(self, section: int, along: float) -> tuple[int, int, float]:
        """The nodes on either side of a place, and its share of the resistance between them."""
        shape, first = self.morphology.sections[section], int(self.firsts[section])
        if shape.sphere:
            return first, first, 0.0
        far = first + int(np.searchsorted(self.along[first : self.firsts[section + 1] - 1], along))
        near, start = int(self.parent[far]), 0.0 if far == first else self.along[far - 1]
        gap, closest = min((along - start, near), (self.along[far] - along, far))
        if gap * shape.length < SAME_PLACE:
            return closest, closest, 0.0
        paths = _integrals(self.morphology, np.full(2, section), np.array([start, along]))[2]
        return near, far, float((paths[1] - paths[0]) / self.path[far])


def cable_of(cell: Cell, contacts: Iterable[Place]) -> Cable:
    """The cell with a node at each contact and side branch, unless the section has mechanisms.

    Pools and spike times depend on the compartments, so such a section keeps its own.
    """
    sections = cell.morphology.sections
    whole = cell.mechanisms.sections if cell.mechanisms else set()
    branches = ((s.parent, s.attach) for s in sections if s.parent is not None and 0 < s.attach < 1)
    places: dict[int, list[float]] = {}
    for section, along in sorted({*contacts, *branches}):
        if section not in whole and not sections[section].sphere:
            places.setdefault(section, []).append(along)
    cuts = []
    for section, alongs in places.items():
        count, gap = cell.divisions[section], SAME_PLACE / sections[section].length
        inner = [along for along in alongs if gap <= along <= 1 - gap]
        if any(abs(along * count % 1 - 0.5) >= gap * count for along in inner):
            ends = [0.0]
            for along in inner:
                if along >= ends[-1] + gap:
                    ends.append(along)
            cuts.append((section, (*ends, 1.0)))
    return _cable(cell.morphology, cell.divisions, tuple(cuts))


@lru_cache(maxsize=16)
def _cable(
    morphology: Morphology,
    divisions: tuple[int, ...],
    cuts: tuple[tuple[int, tuple[float, ...]], ...],
) -> Cable:
    ends = dict(cuts)
    pieces = [
        (i, start, end, max(math.ceil((end - start) * count - 1e-9), 1))
        for i, count in enumerate(divisions)
        for start, end in pairwise(ends.get(i, (0.0, 1.0)))
    ]
    # A piece has a node for each compartment, and one for its end. The root's start goes first.
    table = np.array([(0, 0.0, 0.0, 0), *pieces])
    sizes = table[:, 3].astype(np.intp) + 1
    owner, start, end, count = np.repeat(table, sizes, axis=0).T
    section, rank = owner.astype(np.intp), np.arange(len(owner)) - np.repeat(sizes.cumsum(), sizes)
    rank += np.repeat(sizes, sizes)

    def place(offset: float) -> Floats:
        inside = start + (end - start) * (rank + offset) / np.maximum(count, 1)
        return np.where(rank + offset < count, inside, end)

    before, along, reach = place(0), place(0.5), place(1)
    found = _integrals(morphology, np.tile(section, 3), np.concatenate([before, along, reach]))
    areas, widths, paths = found.reshape(3, 3, -1)
    firsts = np.maximum(np.searchsorted(section, np.arange(len(divisions) + 1)), 1)
    path = np.diff(paths[1], prepend=0.0)
    path[firsts[:-1]] = paths[1, firsts[:-1]]
    length = (reach - before) * morphology.lengths[section]
    diameter = (widths[2] - widths[0]) / np.where(length > 0, length, 1)
    parent = np.arange(len(section)) - 1
    made = Cable(
        morphology, firsts, section, along, reach, parent, areas[2] - areas[0], diameter, path
    )
    last = (firsts[1:] - 1).tolist()
    for i, shape in enumerate(morphology.sections):
        if shape.parent is not None and shape.attach == 1:
            parent[firsts[i]] = last[shape.parent]
        elif shape.parent is not None:
            near, far, _ = made.between(shape.parent, shape.attach)
            parent[firsts[i]] = near if near == far else made.holding(shape.parent, shape.attach)
    return made


def _integrals(morphology: Morphology, sections: Ints, alongs: Floats) -> Floats:
    """From the start of a section to each place: its area, ∫ diameter dx, and its `path`."""
    firsts, arc, diameters, totals = _cones(morphology)
    first, last = firsts[sections], firsts[sections + 1] - 1
    distance = arc[first] + alongs * (arc[last] - arc[first])
    k = np.clip(np.searchsorted(arc, distance) - 1, first, last - 1)
    length, span = distance - arc[k], arc[k + 1] - arc[k]
    there = diameters[k] + (diameters[k + 1] - diameters[k]) * length / np.where(span, span, 1)
    partial = totals[:, k] + _cone(length, diameters[k], there)
    return np.where(alongs >= 1, totals[:, last], partial) - totals[:, first]


@lru_cache(maxsize=16)
def _cones(morphology: Morphology) -> tuple[Ints, Floats, Floats, Floats]:
    """The sections laid end to end: their first points, and the sums up to every point."""
    shapes = [section.points for section in morphology.sections]
    firsts, points = np.cumsum([0, *map(len, shapes)]), np.concatenate(shapes)
    lengths = np.linalg.norm(np.diff(points[:, :3], axis=0), axis=1)
    parts = np.vstack([lengths, _cone(lengths, points[:-1, 3], points[1:, 3])])
    parts[:, firsts[1:-1] - 1] = 0
    sums = np.hstack([np.zeros((4, 1)), parts.cumsum(axis=1)])
    return firsts, sums[0], points[:, 3], sums[1:]


def _cone(length: Floats, near: Floats, far: Floats) -> Floats:
    mean = (near + far) / 2
    area = math.pi * mean * np.hypot(length, (far - near) / 2)
    return np.array([area, mean * length, 4e-2 / math.pi * length / (near * far)])
