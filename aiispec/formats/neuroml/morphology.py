"""A <morphology> as sections. A section ends wherever one cable could not stand for it."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from aiispec.files.xml import Element
from aiispec.formats.neuroml.document import Document
from aiispec.formats.neuroml.elements import Ids, annotations, children, name_of
from aiispec.formats.neuroml.segments import Group, Segment, read_groups, read_segments
from aiispec.formats.reconstructions.tracing import SHORTEST, SOMA
from aiispec.model.morphology import Morphology, Section, Span

# The names that the standard reserves, with the NeuroLex and GO ids that mean the same.
CONVENTIONS = {
    SOMA: ("soma_group", "sao1044911821", "GO:0043025"),
    "axon": ("axon_group", "sao1770195789", "GO:0030424"),
    "dendrite": ("dendrite_group", "sao1211023249", "GO:0030425"),
}


@dataclass(frozen=True, eq=False)
class Shape:
    """`groups` holds the sections of each segment group, by the group's id.

    `metrics` holds each <inhomogeneousParameter>, by its id.
    """

    morphology: Morphology
    divisions: tuple[int, ...]
    groups: dict[str, tuple[int, ...]]
    metrics: dict[str, Element]


@dataclass(eq=False)
class Run:
    """The segments that make one section."""

    cable: Group | None
    sphere: bool
    members: list[int] = field(default_factory=list)


def read_shape(
    document: Document, element: Element, apart: frozenset[int] = frozenset(), join: bool = True
) -> Shape:
    """Each segment in `apart` is a section by itself. Without `join`, so do all in no cable."""
    segments = read_segments(document, element)
    groups = read_groups(document, element, segments)
    runs = _runs(segments, groups, apart, join)
    sections, spans, kept = _sections(segments, runs)
    if not sections:
        raise document.error(element, "the morphology has no length", "Check its coordinates.")
    owner = {number: i for i, run in enumerate(kept) for number in run.members}
    found = {
        name: tuple(sorted({owner[number] for number in group.members if number in owner}))
        for name, group in groups.items()
    }
    regions = _regions(groups, found, sections)
    if "all" not in groups or not annotations(groups["all"].element, "regions"):
        regions = _with_conventions(regions, groups, found, sections)
    return Shape(
        Morphology(tuple(sections), regions, spans),
        _divisions(kept, sections),
        {"all": tuple(range(len(sections)))} | found,
        {
            e.get("id"): e
            for g in groups.values()
            for e in children(g.element, "inhomogeneousParameter")
        },
    )


def _runs(
    segments: dict[int, Segment], groups: dict[str, Group], apart: frozenset[int], join: bool
) -> list[Run]:
    memberships: dict[int, list[Group]] = {number: [] for number in segments}
    for group in groups.values():
        for number in group.members:
            memberships[number].append(group)
    forks = Counter(segment.parent for segment in segments.values() if segment.fraction == 1)
    runs: list[Run] = []
    open_ends: dict[int | None, Run] = {}
    for number, segment in segments.items():
        cables = (group for group in memberships[number] if group.is_cable)
        cable = min(cables, key=lambda group: len(group.members), default=None)
        # Inside a cable, equal ends are a repeated point.
        inside = cable and segment.parent is not None and len(cable.members) > 1
        sphere = segment.proximal == segment.distal and not inside
        plain = join and forks[segment.parent] == 1 and "name" not in segment.element.attrib
        continues = (
            segment.parent is not None
            and segment.parent in open_ends
            and not sphere
            and segment.fraction == 1
            and not {number, segment.parent} & apart
            and memberships[number] == memberships[segment.parent]
            and math.dist(segment.proximal, segments[segment.parent].distal) < 1e-9
            and (cable or plain)
        )
        if continues:
            run = open_ends.pop(segment.parent)
        else:
            runs.append(run := Run(cable, sphere))
        run.members.append(number)
        if not sphere:
            open_ends[number] = run
    return runs


def _sections(
    segments: dict[int, Segment], runs: list[Run]
) -> tuple[list[Section], dict[int, Span], list[Run]]:
    """A run with no length is left out: its segments become a place on its parent."""
    sections: list[Section] = []
    spans: dict[int, Span] = {}
    kept: list[Run] = []
    pieces = Counter(run.cable for run in runs)
    names = Ids("all", *(name_of(c.element) for c in pieces if c))
    for run in runs:
        cones = [segments[number] for number in run.members]
        parent, attach = None, 1.0
        if cones[0].parent is not None and sections:
            parent, attach = place_on(spans[cones[0].parent], cones[0].fraction)
        ends = np.cumsum([0.0] + [cone.length for cone in cones])
        if not run.sphere and ends[-1] < SHORTEST:
            place = (0, 0.0, 0.0) if parent is None else (parent, attach, attach)
            spans |= dict.fromkeys(run.members, Span(*place))
            continue
        if run.cable and pieces[run.cable] == 1:
            name = name_of(run.cable.element)
        else:
            stem = run.cable.element.get("id") if run.cable else cones[0].element.get("name")
            name = names.new(stem or f"segment_{run.members[0]}")
        points = np.array([cones[0].proximal, *(cone.distal for cone in cones)])
        if run.sphere:
            sections.append(Section.ball(name, points[0, :3], points[0, 3], parent, attach))
        else:
            sections.append(Section(name, points, parent, attach))
        shares = [0.5, 0.5] if run.sphere else (ends / ends[-1]).tolist()
        for k, number in enumerate(run.members):
            spans[number] = Span(len(kept), shares[k], shares[k + 1])
        kept.append(run)
    return sections, spans, kept


def place_on(span: Span, fraction: float) -> tuple[int, float]:
    """The section, and the share of it, at a share of a segment."""
    return span.section, round(span.start + fraction * (span.end - span.start), 12)


def _divisions(runs: list[Run], sections: list[Section]) -> tuple[int, ...]:
    """The pieces of a cable share its divisions by length."""
    lengths: dict[Group | None, float] = {}
    for run, section in zip(runs, sections, strict=True):
        lengths[run.cable] = lengths.get(run.cable, 0.0) + section.length
    return tuple(
        math.ceil(run.cable.divisions * section.length / lengths[run.cable] * (1 - 1e-12))
        if run.cable
        else 0
        for run, section in zip(runs, sections, strict=True)
    )


def _regions(
    groups: dict[str, Group], found: dict[str, tuple[int, ...]], sections: list[Section]
) -> dict[str, tuple[int, ...]]:
    """Every group but those that only name a section, or only carry a membrane."""
    regions = {}
    for key, group in groups.items():
        name, members = name_of(group.element), found[key]
        is_section = group.is_cable and len(members) == 1 and sections[members[0]].name == name
        if not is_section and name != "all" and not annotations(group.element, "membrane"):
            regions[name] = members
    return regions


def _with_conventions(
    regions: dict[str, tuple[int, ...]],
    groups: dict[str, Group],
    found: dict[str, tuple[int, ...]],
    sections: list[Section],
) -> dict[str, tuple[int, ...]]:
    """Add our names for the standard's groups. Failing those, the root is the soma."""
    taken = {*regions, *(section.name for section in sections)}
    usual = {}
    for name, marks in CONVENTIONS.items():
        for key, group in groups.items():
            if found[key] and (key in marks or group.element.get("neuroLexId") in marks):
                usual[name] = found[key]
                break
    named = tuple(i for i, section in enumerate(sections) if section.name.lower() == SOMA)
    if SOMA not in usual:
        usual[SOMA] = named or (0,)
    elif SOMA not in regions:
        taken.discard(SOMA)
    return {name: members for name, members in usual.items() if name not in taken} | regions
