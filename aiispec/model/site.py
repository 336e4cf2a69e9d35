"""Places on a cell, and the rules that find them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from aiispec.errors import InputError, Problem
from aiispec.model.morphology import Morphology

Pick = Literal["typical_tip", "farthest_tip", "nearest_tip"]
TIP_BIN = 5.0  # µm, the bin width of the histogram whose mode is the typical path length


@dataclass(frozen=True, order=True)
class Site:
    """A share of the length of one section of one cell of a network, all by index."""

    cell: int
    section: int
    along: float = 0.5


def along_region(morphology: Morphology, region: str, along: float) -> tuple[int, float]:
    """The section, and the share of it, at a share of the length of an unbranched region."""
    chain = sorted(morphology.filled_region(region))
    if any(morphology.sections[b].parent != a for a, b in pairwise(chain)):
        if region == "soma":
            return max(chain, key=lambda i: morphology.areas[i]), along
        cause = f"region '{region}' is branched, so it has no one middle"
        raise InputError(Problem(cause, None, "Choose a place in it with pick or nearest."))
    ends = morphology.lengths[chain].cumsum()
    distance = along * ends[-1]
    k = min(int(np.searchsorted(ends, distance)), len(chain) - 1)
    if len(chain) > 1:
        along = float(np.clip(1 - (ends[k] - distance) / morphology.lengths[chain[k]], 0, 1))
    return chain[k], along


def along_segment(morphology: Morphology, segment: int, along: float) -> tuple[int, float]:
    """The section, and the share of it, at a share of a segment of the source file."""
    parts = morphology.segments[segment].parts
    part = parts[0]
    if len(parts) > 1:
        lengths = np.array([(p.end - p.start) * morphology.lengths[p.section] for p in parts])
        ends = lengths.cumsum()
        k = min(int(np.searchsorted(ends, along * ends[-1])), len(parts) - 1)
        part, along = parts[k], float(1 - (ends[k] - along * ends[-1]) / lengths[k])
    return part.section, part.start + along * (part.end - part.start)


def nearest(
    morphology: Morphology, point: tuple[float, float, float], region: str = "all"
) -> tuple[int, float]:
    """The section, and the share of it, that is nearest to a point in space."""
    members = morphology.filled_region(region)
    sections = [morphology.sections[i] for i in members]
    starts = np.concatenate([s.points[:-1, :3] for s in sections])
    steps = np.concatenate([s.points[1:, :3] for s in sections]) - starts
    squares = (steps * steps).sum(axis=1)
    shares = np.clip(((point - starts) * steps).sum(axis=1) / np.maximum(squares, 1e-30), 0, 1)
    best = int(np.linalg.norm(starts + shares[:, None] * steps - point, axis=1).argmin())
    firsts = np.cumsum([0] + [len(s.points) - 1 for s in sections])
    k = int(np.searchsorted(firsts, best, side="right")) - 1
    section = sections[k]
    if section.sphere:
        return members[k], 0.5
    distance = section.arc[best - firsts[k]] + shares[best] * np.sqrt(squares[best])
    along = float(distance / section.length)
    # Coordinates are typed with few digits: within a nanometre of an end means the end.
    at_end = min(along, 1 - along) * section.length < 1e-3
    return members[k], float(round(along)) if at_end else along


def free_ends(morphology: Morphology, region: str) -> list[int]:
    """The sections of a region, outside the soma, that no other continues."""
    continued = {section.parent for section in morphology.sections if section.attach == 1}
    return [i for i in morphology.region(region) if i not in continued and i not in morphology.soma]


def tips(morphology: Morphology, region: str, pick: Pick, count: int = 1) -> list[int]:
    """The sections whose free ends best fit `pick`, best first."""
    ends = free_ends(morphology, region)
    if len(ends) < count:
        raise InputError(f"region '{region}' has {len(ends)} tips, and the site asks for {count}")
    distances = np.array([morphology.path_length(i, 1.0) for i in ends])
    if pick == "typical_tip":
        bins, counts = np.unique(distances // TIP_BIN, return_counts=True)
        order = np.abs(distances - (bins[counts.argmax()] + 0.5) * TIP_BIN)
    else:
        order = -distances if pick == "farthest_tip" else distances
    return [ends[k] for k in np.argsort(order, kind="stable")[:count]]
