"""The segments of a <morphology>, and the groups that it names."""

import math
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush

from aiispec import limits
from aiispec.errors import suggest
from aiispec.files.xml import Element, tag_of
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import CABLE, DIVISIONS, child, children, properties
from aiispec.formats.reconstructions.tracing import FARTHEST, SHORTEST

Point = tuple[float, ...]  # x, y, z and diameter


@dataclass(frozen=True, eq=False)
class Segment:
    """A truncated cone, which starts at `fraction` of the length of its parent."""

    element: Element
    parent: int | None
    fraction: float
    proximal: Point
    distal: Point

    @property
    def length(self) -> float:
        return math.dist(self.proximal[:3], self.distal[:3])


@dataclass(frozen=True, eq=False)
class Group:
    """A cable is a group that is meant to be one section. `divisions` is 0 if not stated."""

    element: Element
    members: frozenset[int]
    is_cable: bool
    divisions: int


def read_segments(document: Document, morphology: Element) -> dict[int, Segment]:
    """By id, with parents before children, and otherwise in order of id."""
    elements: dict[int, Element] = {}
    for element in children(morphology, "segment"):
        if elements.setdefault(int(element.get("id")), element) is not element:
            raise document.error(element, f"duplicate id: {describe(element)}", "Renumber it.")
    below: dict[int | None, list[int]] = {}
    for number, element in elements.items():
        with document.collecting():
            link = child(element, "parent")
            parent = None if link is None else _segment_id(document, link, elements)
            if parent is None and None in below:
                cause = f"{describe(element)} is a second root, beside segment {below[None][0]}"
                raise document.error(element, cause, "Give it a <parent>.")
            below.setdefault(parent, []).append(number)
    document.mistakes.raise_any()
    segments: dict[int, Segment] = {}
    ready = below.get(None, [])
    while ready:
        number = heappop(ready)
        segments[number] = _segment(document, elements[number], segments)
        for following in below.get(number, ()):
            heappush(ready, following)
    for number in elements.keys() - segments.keys():
        cause = f"the parents of segment {number} form a cycle, and never reach a root"
        raise document.error(elements[number], cause, "Correct one <parent>.")
    document.mistakes.raise_any()
    return segments


def _segment_id(document: Document, link: Element, known: dict[int, Element]) -> int:
    if (number := int(link.get("segment"))) not in known:
        cause = f"<{tag_of(link)}> names segment {number}, which is missing"
        raise document.error(link, cause, suggest(number, map(str, known)))
    return number


def _segment(document: Document, element: Element, earlier: dict[int, Segment]) -> Segment:
    parts = {tag_of(part): part for part in element}
    distal = _point(document, parts["distal"])
    link = parts.get("parent")
    parent = None if link is None else int(link.get("segment"))
    fraction = 1.0 if link is None else float(link.get("fractionAlong", 1))
    if not 0 <= fraction <= 1:
        raise document.error(link, "fractionAlong is not between 0 and 1")
    if "proximal" in parts:
        proximal = _point(document, parts["proximal"])
    elif parent is None:
        raise document.error(element, f"the root, {describe(element)}, needs a <proximal> point")
    else:
        ends = zip(earlier[parent].proximal, earlier[parent].distal, strict=True)
        proximal = tuple(near * (1 - fraction) + far * fraction for near, far in ends)
    return Segment(element, parent, fraction, proximal, distal)


def _point(document: Document, element: Element) -> Point:
    # Read directly: a libNeuroML object for each point would take most of the time.
    try:
        point = tuple(float(element.get(key)) for key in ("x", "y", "z", "diameter"))
    except ValueError:
        point = (math.nan,) * 4
    if not (math.hypot(*point) < FARTHEST and point[3] >= SHORTEST):
        cause = "this point needs finite coordinates and a positive diameter"
        raise document.error(element, cause, "They are numbers in um.")
    return point


def read_groups(
    document: Document, morphology: Element, segments: dict[int, Segment]
) -> dict[str, Group]:
    """By id, in the file's order."""
    elements: dict[str, Element] = {}
    for element in children(morphology, "segmentGroup"):
        if elements.setdefault(element.get("id"), element) is not element:
            raise document.error(element, f"duplicate id: {describe(element)}", "Rename it.")
    needs = {
        name: [part.get("segmentGroup") for part in children(element, "include")]
        for name, element in elements.items()
    }
    try:
        order = [name for name in TopologicalSorter(needs).static_order() if name in elements]
    except CycleError as error:
        cause = f"segment groups include each other in a cycle: {' -> '.join(error.args[1])}"
        raise document.error(elements[error.args[1][0]], cause) from None
    members = {"all": frozenset(segments)}
    for name in order:
        found: set[int] = set()
        for part in children(elements[name]):
            with document.collecting():
                found |= _members(document, part, segments, members)
        members[name] = frozenset(found)
    document.mistakes.raise_any()
    return {name: _group(document, element, members[name]) for name, element in elements.items()}


def _group(document: Document, element: Element, members: frozenset[int]) -> Group:
    divisions = 0
    for stated in properties(element, DIVISIONS):
        if not stated.strip().isdecimal() or not float(stated):
            cause = f"{DIVISIONS} of {describe(element)} is '{stated}'"
            raise document.error(element, cause, "Write a whole number, 1 or more.")
        limits.check("compartments", float(stated), document.place(element))
        divisions = int(float(stated))
    return Group(element, members, element.get("neuroLexId") == CABLE or divisions > 0, divisions)


def _members(
    document: Document,
    part: Element,
    segments: dict[int, Segment],
    groups: dict[str, frozenset[int]],
) -> frozenset[int]:
    """The segments that one child of a <segmentGroup> adds to it."""
    tag = tag_of(part)
    if tag == "member":
        return frozenset([_segment_id(document, part, segments)])
    if tag == "include":
        if (name := part.get("segmentGroup")) not in groups:
            cause = f"<include> names segment group '{name}', which is missing"
            raise document.error(part, cause, suggest(name, groups))
        return groups[name]
    ends = {tag_of(end): _segment_id(document, end, segments) for end in part if tag in _SPANS}
    if "to" in ends:
        upwards = _ancestry(segments, ends["to"])
        if "from" not in ends:
            return frozenset(upwards)
        other = _ancestry(segments, ends["from"])
        shared = set(upwards) & set(other)
        fork = next(number for number in upwards if number in shared)
        return frozenset({*upwards, *other} - shared | {fork})
    found = set(ends.values())
    for number, segment in segments.items() if found else ():
        if segment.parent in found:
            found.add(number)
    return frozenset(found)


_SPANS = ("path", "subTree")


def _ancestry(segments: dict[int, Segment], number: int) -> list[int]:
    line = [number]
    while (parent := segments[line[-1]].parent) is not None:
        line.append(parent)
    return line
