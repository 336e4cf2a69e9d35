"""Copies of one cell on a hexagonal lattice, each coupled to its six neighbours.

The layout is that of Hartveit et al. 2022 (J Neurosci 42:1630), Fig. 5B.
"""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from aiispec import limits
from aiispec.arrays import Floats, Ints
from aiispec.errors import warn
from aiispec.model.cell import Cell
from aiispec.model.morphology import Morphology
from aiispec.model.network import Junction, Member, Network
from aiispec.model.site import Site, along_region
from aiispec.schema.settings import Conductance, Length, ModelField, Seed, Settings

CENTER = "center"
HALF_SECTOR = math.radians(60)
# The six neighbours in axial lattice coordinates, at 0°, 60°, ... 300°.
STEPS = ((1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1))
_PLANES = {"x": [1, 2], "y": [2, 0], "z": [0, 1]}


class Lattice(Settings):
    """Copies of one cell on a hexagonal lattice, each joined to its six neighbours."""

    cell: ModelField
    """The cell."""
    rings: Annotated[int, Field(ge=0)]
    """Rings around the middle cell, which is named `center`."""
    spacing: Length
    """The distance between neighbours."""
    conductance: Conductance
    """For a pair of neighbours, split over its contacts."""
    contacts: Annotated[int, Field(ge=1)] = 1
    """Junctions for each pair."""
    region: str = "all"
    """Where the junctions sit."""
    seed: Seed = 0
    """Chooses the places of the contacts."""
    axis: Literal["x", "y", "z"] = "z"
    """The cell's axis of depth, across which the lattice lies."""


def build_mosaic(cell: Cell, lattice: Lattice) -> Network:
    """A middle cell and `rings` rings around it, in the plane normal to `axis`.

    Each pair of neighbours has `conductance` (µS) in all, split over its `contacts`. Each end
    of a contact is the middle of a section of `region` in the sector that faces the other
    cell, drawn in proportion to length. Pairs are drawn from the middle outwards, so that a
    further ring leaves the junctions inside it as they were.
    """
    rings, contacts = lattice.rings, lattice.contacts
    limits.check("cells", 1 + 3 * rings * (rings + 1))
    limits.check("junctions", 3 * rings * (3 * rings + 1) * contacts)
    plane = _PLANES[lattice.axis]
    nodes = _lattice(rings)
    members = tuple(
        Member(name, cell, _position(node, lattice.spacing, plane)) for node, name in nodes.items()
    )
    limits.check("compartments", len(members) * sum(max(n, 1) for n in cell.divisions))
    sectors = _sectors(cell.morphology, lattice.region, plane)
    pairs = _pairs(list(nodes))
    draws = np.random.default_rng(lattice.seed).random((len(pairs), 2, contacts))
    junctions = []
    for (inner, outer, facing), (near, far) in zip(pairs, draws, strict=True):
        firsts, seconds = _draw(*sectors[facing], near), _draw(*sectors[(facing + 3) % 6], far)
        junctions += [
            Junction(Site(inner, first), Site(outer, second), lattice.conductance / contacts)
            for first, second in zip(firsts, seconds, strict=True)
        ]
    return Network(f"{cell.name}_mosaic", members, tuple(junctions), home=0)


def _lattice(rings: int) -> dict[tuple[int, int], str]:
    """The name of each node, ring by ring, and anticlockwise from 0° within a ring."""
    nodes = {(0, 0): CENTER}
    for ring in range(1, rings + 1):
        q, r = ring, 0
        for k in range(6 * ring):
            nodes[q, r] = f"ring{ring}_{k}"
            dq, dr = STEPS[(k // ring + 2) % 6]
            q, r = q + dq, r + dr
    return nodes


def _position(
    node: tuple[int, int], spacing: float, plane: list[int]
) -> tuple[float, float, float]:
    q, r = node
    place = [0.0, 0.0, 0.0]
    place[plane[0]], place[plane[1]] = spacing * (q + r / 2), spacing * r * math.sqrt(3) / 2
    return place[0], place[1], place[2]


def _pairs(nodes: list[tuple[int, int]]) -> list[tuple[int, int, int]]:
    """Each pair of neighbours, and the direction in which the earlier one faces the later."""
    index = {node: i for i, node in enumerate(nodes)}
    return [
        (inner, outer, facing)
        for outer, (q, r) in enumerate(nodes)
        for facing, (dq, dr) in enumerate(STEPS)
        if (inner := index.get((q - dq, r - dr), outer)) < outer
    ]


def _sectors(morphology: Morphology, region: str, plane: list[int]) -> list[tuple[Ints, Floats]]:
    """For each direction, the sections that face it and their cumulative length."""
    sections = np.array(morphology.filled_region(region), dtype=np.intp)
    middles = np.array([morphology.sections[i].middle[plane] for i in sections])
    if morphology.soma:
        soma, along = along_region(morphology, "soma", 0.5)
        offsets = middles - morphology.sections[soma].point(along)[plane]
    else:
        offsets = middles - middles.mean(axis=0)
    angles = np.arange(6) * math.pi / 3
    reach = offsets @ np.array([np.cos(angles), np.sin(angles)])
    # A section on the cell's own axis faces every way.
    facing = (reach >= np.hypot(*offsets.T)[:, None] * math.cos(HALF_SECTOR) - 1e-6).T
    if (empty := ~facing.any(axis=1)).any():
        warn(
            f"region '{region}' has no section that faces {empty.sum()} of the six neighbours,"
            " so contacts with those are drawn from the whole region",
            remedy="If the cell's depth runs along another coordinate, name that as axis.",
        )
        facing[empty] = True
    return [(sections[row], morphology.lengths[sections[row]].cumsum()) for row in facing]


def _draw(sections: Ints, lengths: Floats, shares: Floats) -> list[int]:
    return sections[np.searchsorted(lengths, shares * lengths[-1])].tolist()
