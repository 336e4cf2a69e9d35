"""A cell in the form that other tools translate faithfully: explicit proximal points, one cable
group for each section, explicit divisions, and children only at the ends of segments."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import Problem, UnsupportedError
from aiispec.files.xml import Element
from aiispec.formats.neuroml.elements import (
    CABLE,
    DIVISIONS,
    Ids,
    add,
    annotate,
    number_text,
    quantity_text,
)
from aiispec.formats.reconstructions.tracing import SHORTEST
from aiispec.model.cell import Cell, Membrane
from aiispec.model.morphology import Morphology, Section

if TYPE_CHECKING:
    from aiispec.formats.neuroml.membrane_writer import MembraneWriter


@dataclass(frozen=True, eq=False)
class Cable:
    """A section as numbered segments. `shares` places each point along the section."""

    first: int
    points: Floats
    shares: Floats

    def locate(self, along: float) -> tuple[int, float]:
        """The segment, and the share of it, at a share of the section."""
        k = int(np.clip(np.searchsorted(self.shares, along - 1e-12), 1, len(self.shares) - 1))
        near, far = self.shares[k - 1 : k + 1].tolist()
        return self.first + k - 1, min(max((along - near) / (far - near), 0.0), 1.0)


def cables(morphology: Morphology) -> list[Cable]:
    found: list[Cable] = []
    for section, below in zip(morphology.sections, morphology.children, strict=True):
        first = found[-1].first + len(found[-1].points) - 1 if found else 0
        if section.sphere:
            centre = section.points.mean(axis=0)
            found.append(Cable(first, np.array([centre, centre]), np.array([0.0, 1.0])))
            continue
        line = _without_steps(section)
        for along in sorted({morphology.sections[i].attach for i in below}):
            line = with_point(line, along)
        found.append(Cable(first, line.points, line.arc / line.length))
    return found


def _without_steps(section: Section) -> Section:
    """A segment with equal ends is a sphere, so a step of diameter becomes a very short cone."""
    changes = (section.points[1:] != section.points[:-1]).any(axis=1)
    points = section.points[np.concatenate(([True], changes))]
    moves = np.diff(points[:, :3], axis=0)
    steps = np.linalg.norm(moves, axis=1) < 1e-9
    heading = np.array([1.0, 0.0, 0.0])
    for k in np.flatnonzero(steps):
        onward = np.flatnonzero(~steps[k:])
        if len(onward):
            heading = moves[k + onward[0]] / np.linalg.norm(moves[k + onward[0]])
        points[k + 1, :3] = points[k, :3] + SHORTEST * heading
    return Section(section.name, points)


def with_point(section: Section, along: float) -> Section:
    """The same shape, with a point at a share of its length."""
    distance = along * section.length
    if np.abs(section.arc - distance).min() < SHORTEST / 10:
        return section
    k = int(np.searchsorted(section.arc, distance))
    return replace(section, points=np.insert(section.points, k, section.point(along), axis=0))


def add_cell(
    root: Element,
    cell: Cell,
    ids: Ids,
    leak: str,
    mechanisms: "MembraneWriter | None",
    threshold: float,
) -> tuple[str, list[Cable]]:
    """Append a <cell>. `leak` is the id of the channel that has no gates."""
    element = ids.add(root, "cell", cell.name)
    for caveat in cell.caveats:
        annotate(element, "caveat", caveat)
    if cell.temperature is not None:
        annotate(element, "temperature", quantity_text(cell.temperature, "degC"))
    if cell.initial_voltage is None:
        annotate(element, "starts_at_rest", "true")
    layout = cables(cell.morphology)
    shape = add(element, "morphology", id="morphology")
    for section, cable in zip(cell.morphology.sections, layout, strict=True):
        _add_segments(shape, section, cable, layout)
    sharing: dict[Membrane, list[int]] = {}
    for i, membrane in enumerate(cell.membranes):
        sharing.setdefault(membrane, []).append(i)
    groups = _Groups(shape, cell, layout)
    carriers = {m: groups.of(tuple(sharing[m])).get("id") for m in sharing}
    _add_biophysics(element, cell, carriers, leak, threshold)
    if cell.mechanisms and mechanisms:
        mechanisms.add(cell, element[-1], groups.of)
    return element.get("id"), layout


def _add_segments(shape: Element, section: Section, cable: Cable, layout: list[Cable]) -> None:
    keys = ("x", "y", "z", "diameter")
    points = [dict(zip(keys, map(number_text, row), strict=True)) for row in cable.points.tolist()]
    for k in range(len(points) - 1):
        number = cable.first + k
        segment = add(shape, "segment", id=number, name=f"segment_{number}")
        if k:
            add(segment, "parent", segment=number - 1)
        elif section.parent is not None:
            parent = layout[section.parent]
            end = int(np.abs(parent.shares - section.attach).argmin())
            is_start = end == 0 and (parent.points[0] != parent.points[1]).any()
            fraction = 0 if is_start else None
            add(segment, "parent", segment=parent.first + max(end - 1, 0), fractionAlong=fraction)
        add(segment, "proximal", **points[k])
        add(segment, "distal", **points[k + 1])


class _Groups:
    """Appends the cables and regions at once, and a group for other sections when it is needed."""

    def __init__(self, shape: Element, cell: Cell, layout: list[Cable]) -> None:
        self._shape, self._ids, self._cables = shape, Ids("all"), list[str]()
        for section, cable, count in zip(
            cell.morphology.sections, layout, cell.divisions, strict=True
        ):
            group = self._ids.add(shape, "segmentGroup", section.name, neuroLexId=CABLE)
            if count:
                add(group, "property", tag=DIVISIONS, value=count)
            for k in range(len(cable.points) - 1):
                add(group, "member", segment=cable.first + k)
            self._cables.append(group.get("id"))
        every = tuple(range(len(layout)))
        # jLEMS allows no annotation on the morphology.
        self._carriers = {every: self._union("all", every, {"regions": "as written"})}
        for name, members in cell.morphology.regions.items():
            reserved = name in ("soma", "axon", "dendrite") or name in self._cables
            own = self._ids.new(f"{name}_group" if reserved else name)
            self._union(own, members, {} if own == name else {"name": name})

    def of(self, sections: tuple[int, ...]) -> Element:
        if (key := tuple(sorted(set(sections)))) not in self._carriers:
            k = len(self._carriers) - 1
            self._carriers[key] = self._union(self._ids.new(f"membrane_{k}"), key, {"membrane": k})
        return self._carriers[key]

    def _union(self, name: str, sections: Iterable[int], notes: Mapping[str, object]) -> Element:
        group = add(self._shape, "segmentGroup", id=name)
        for key, value in notes.items():
            annotate(group, key, value)
        for i in sections:
            add(group, "include", segmentGroup=self._cables[i])
        return group


def _add_biophysics(
    element: Element, cell: Cell, groups: dict[Membrane, str], leak: str, threshold: float
) -> None:
    bare = all(math.isnan(v) for m in groups for v in (m.cm, m.rm, m.ri, m.e_leak))
    if bare and not cell.mechanisms:
        return
    lacks = any(math.isnan(m.rm) != math.isnan(m.e_leak) for m in groups)
    if lacks or all(math.isnan(m.cm) for m in groups):
        cause = f"NeuroML cannot hold cell '{cell.name}' with only some of its constants"
        raise UnsupportedError(Problem(cause, None, "Give it cm, rm and e_leak."))
    biophysics = add(element, "biophysicalProperties", id="biophysics")
    membrane = add(biophysics, "membraneProperties")
    leaky = {m: group for m, group in groups.items() if not math.isnan(m.rm)}
    for m, group in leaky.items():
        add(
            membrane,
            "channelDensity",
            id=f"leak_{group}",
            ionChannel=leak,
            condDensity=quantity_text(1 / m.rm, "S_per_cm2"),
            erev=quantity_text(m.e_leak, "mV"),
            segmentGroup=group,
            ion="non_specific",
        )
    add(membrane, "spikeThresh", value=quantity_text(threshold, "mV"))
    _add_constant(
        membrane, "specificCapacitance", "uF_per_cm2", {g: m.cm for m, g in groups.items()}
    )
    start = cell.initial_voltage
    if start is None:
        start = next((m.e_leak for m in leaky), 0.0)
    add(membrane, "initMembPotential", value=quantity_text(start, "mV"))
    inside = add(biophysics, "intracellularProperties")
    _add_constant(inside, "resistivity", "ohm_cm", {g: m.ri for m, g in groups.items()})


def _add_constant(parent: Element, tag: str, unit: str, values: dict[str, float]) -> None:
    for group, value in values.items():
        if not math.isnan(value):
            add(parent, tag, value=quantity_text(value, unit), segmentGroup=group)
