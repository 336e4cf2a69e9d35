"""Synthetic morphologies: a soma, straight trunks, and arbors that span random points.

The soma is at the origin, and depth runs along z.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from aiispec import limits
from aiispec.arrays import Floats
from aiispec.generate.anatomy import SOMA, Anatomy, Arbor, Swellings, Trunk
from aiispec.generate.spanning import span
from aiispec.model.morphology import Morphology, Section

TRUNK_STEP = 2.0  # µm between the places on a trunk where a branch may start
DIGITS = 2  # coordinates are kept to 10 nm, and diameters to 1 nm


@dataclass(eq=False)
class _Node:
    place: Floats
    region: str
    path: float = 0.0
    diameter: float = 0.0
    children: list["_Node"] = field(default_factory=list)

    def sprout(self, place: Floats, region: str, diameter: float = 0.0) -> "_Node":
        path = self.path + float(np.linalg.norm(place - self.place))
        self.children.append(_Node(place, region, path, diameter))
        return self.children[-1]


def grow_morphology(anatomy: Anatomy, seed: int, size: float = 1.0) -> Morphology:
    """One cell. `size` multiplies the number of points that each arbor spans."""
    limits.check(
        "grown_points",
        size * sum(arbor.points for arbor in anatomy.arbors.values())
        + sum(abs(trunk.length) / TRUNK_STEP for trunk in anatomy.trunks.values()),
    )
    # A stream for each part, so that a change to one arbor leaves the others alone.
    first, *others = np.random.default_rng(seed).spawn(1 + len(anatomy.arbors))
    soma = _Node(np.zeros(3), SOMA, diameter=round(first.uniform(*anatomy.soma_diameters), DIGITS))
    trunks = {name: _trunk(soma, name, trunk) for name, trunk in anatomy.trunks.items()}
    for (name, arbor), random in zip(anatomy.arbors.items(), others, strict=True):
        roots = [soma] if arbor.parent == SOMA else _stretch(trunks[arbor.parent], arbor.along)
        _arbor(roots, name, arbor, max(round(size * arbor.points), 1), random)
    return _morphology(soma, anatomy)


def _trunk(soma: _Node, name: str, trunk: Trunk) -> list[_Node]:
    shares = np.linspace(0, 1, math.ceil(abs(trunk.length) / TRUNK_STEP) + 1)
    depths = math.copysign(soma.diameter / 2, trunk.length) + shares * trunk.length
    nodes = [soma]
    for depth, diameter in zip(depths, np.interp(shares, (0, 1), trunk.diameters), strict=True):
        nodes.append(nodes[-1].sprout(np.array([0.0, 0.0, depth]), name, diameter))
    return nodes[2:]  # the first is on the soma's surface, where nothing branches


def _stretch(trunk: list[_Node], along: tuple[float, float]) -> list[_Node]:
    first, last = (max(round(share * len(trunk)), 1) for share in along)
    return trunk[first - 1 : last]


def _scatter(arbor: Arbor, count: int, random: np.random.Generator) -> Floats:
    """Points of even density in the arbor's cone."""
    deep, out, around = random.random((count, 3)).T
    near, far = arbor.radii
    if math.isclose(near, far):
        radius, share = np.full(count, near), deep
    else:
        radius = np.cbrt(near**3 + deep * (far**3 - near**3))
        share = (radius - near) / (far - near)
    distance, angle = radius * np.sqrt(out), 2 * math.pi * around
    depth = np.interp(share, (0, 1), arbor.depths)
    return np.column_stack([distance * np.cos(angle), distance * np.sin(angle), depth])


def _arbor(
    roots: list[_Node], name: str, arbor: Arbor, count: int, random: np.random.Generator
) -> None:
    places = np.array([root.place for root in roots])
    # Points that round to one place would make a section of no length.
    taken = set(map(tuple, places.round(DIGITS)))
    distinct = dict.fromkeys(map(tuple, _scatter(arbor, count, random).round(DIGITS)))
    points = np.array([point for point in distinct if point not in taken]).reshape(-1, 3)
    nodes = dict(enumerate(roots))
    for index, parent in span(places, np.array([r.path for r in roots]), points, arbor.balance):
        nodes[index] = nodes[parent].sprout(points[index - len(roots)], name)
    tips: dict[_Node, int] = {}
    for node in reversed(list(nodes.values())[len(roots) :]):
        tips[node] = sum(tips[child] for child in node.children) or 1
        node.diameter = arbor.tip_diameter * tips[node] ** arbor.taper
    if arbor.swellings:
        ends = [(n, child) for n in nodes.values() for child in n.children if child in tips]
        for before, node in ends:
            if not node.children and random.random() < arbor.swellings.share:
                _swell(before, node, arbor.swellings)


def _swell(before: _Node, tip: _Node, swellings: Swellings) -> None:
    half = (tip.place - before.place) / (tip.path - before.path) * swellings.length / 2
    widest = tip.sprout(tip.place + half, tip.region, swellings.diameter)
    widest.sprout(widest.place + half, tip.region, tip.diameter)


def _morphology(soma: _Node, anatomy: Anatomy) -> Morphology:
    """The tree as sections, depth first."""
    sections = [Section.ball(SOMA, soma.place, soma.diameter)]
    regions: dict[str, list[int]] = {name: [] for name in (*anatomy.trunks, *anatomy.arbors)}
    waiting = [(0, soma, child) for child in reversed(soma.children)]
    while waiting:
        parent, start, node = waiting.pop()
        region, run = node.region, [node]
        while len(run[-1].children) == 1 and run[-1].children[0].region == region:
            run.append(run[-1].children[0])
        rows = [[*n.place, n.diameter] for n in run]
        if region in anatomy.arbors:
            rows.insert(0, [*start.place, node.diameter])
        else:  # a trunk is straight, so its ends are enough
            rows = [rows[0] if start is soma else [*start.place, start.diameter], rows[-1]]
        exact = np.array(rows)
        points = np.column_stack([exact[:, :3].round(DIGITS), exact[:, 3].round(DIGITS + 1)])
        name = f"{region}_{len(regions[region])}"
        regions[region].append(len(sections))
        waiting += [(len(sections), run[-1], child) for child in reversed(run[-1].children)]
        sections.append(Section(name, points, parent, 0.5 if start is soma else 1.0))
    return Morphology(tuple(sections), {SOMA: (0,)} | {k: tuple(v) for k, v in regions.items()})
