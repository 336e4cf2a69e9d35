"""The shape of a cell: a tree of unbranched sections."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import InputError, Problem, suggest


@dataclass(frozen=True, eq=False)
class Section:
    """An unbranched run of truncated cones, whose first point joins the parent.

    `points` has the columns x, y, z and diameter. `parent` indexes an earlier section, and
    `attach` is the share of the parent's length at which this one starts. A sphere is stored
    as the cylinder of equal area, as NEURON does, and is always one compartment.
    """

    name: str
    points: Floats
    parent: int | None = None
    attach: float = 1.0
    sphere: bool = False

    @classmethod
    def ball(
        cls,
        name: str,
        centre: Floats,
        diameter: float,
        parent: int | None = None,
        attach: float = 1.0,
    ) -> Self:
        """A sphere. Its children attach at 0.5."""
        x, y, z = centre
        ends = [[x - diameter / 2, y, z, diameter], [x + diameter / 2, y, z, diameter]]
        return cls(name, np.array(ends, dtype=float), parent, attach, sphere=True)

    @property
    def diameters(self) -> Floats:
        return self.points[:, 3]

    @cached_property
    def arc(self) -> Floats:
        """The distance of each point from the first, along the section."""
        steps = self.points[1:, :3] - self.points[:-1, :3]
        return np.concatenate(([0.0], np.sqrt((steps * steps).sum(axis=1)).cumsum()))

    @property
    def length(self) -> float:
        return float(self.arc[-1])

    @cached_property
    def area(self) -> float:
        """The side area. As in NEURON, a step of diameter in one place adds its ring."""
        near, far = self.diameters[:-1] / 2, self.diameters[1:] / 2
        slant = np.hypot(self.arc[1:] - self.arc[:-1], far - near)
        return float(math.pi * ((near + far) * slant).sum())

    @cached_property
    def length_over_root_diameter(self) -> float:
        """The part of the electrotonic length that depends on the shape alone."""
        diameters = (self.diameters[1:] + self.diameters[:-1]) / 2
        return float(((self.arc[1:] - self.arc[:-1]) / np.sqrt(diameters)).sum())

    @cached_property
    def thinnest(self) -> float:
        return float(self.diameters.min())

    @cached_property
    def middle(self) -> Floats:
        return self.point(0.5)

    def point(self, along: float) -> Floats:
        """The x, y, z and diameter at a share of the length."""
        return np.array([np.interp(along * self.length, self.arc, c) for c in self.points.T])


@dataclass(frozen=True)
class Span:
    """The stretch of a section that one numbered segment of the source file became.

    If the section has been cut since, the segment may go on in the stretches `beyond`.
    """

    section: int
    start: float
    end: float
    beyond: tuple["Span", ...] = ()

    @property
    def parts(self) -> tuple["Span", ...]:
        return (replace(self, beyond=()), *self.beyond)


@dataclass(frozen=True, eq=False)
class Morphology:
    """Sections with parents before children, and regions as named sets of their indices.

    The region `all` and a region for each section's own name always exist. `segments` maps
    NeuroML segment ids, where the file has them. `wholes` has the pieces of each section that has
    been cut, so that its name still means all of it.
    """

    sections: tuple[Section, ...]
    regions: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    segments: Mapping[int, Span] = field(default_factory=dict)
    wholes: Mapping[str, tuple[int, ...]] = field(default_factory=dict)

    def region(self, name: str) -> tuple[int, ...]:
        """The sections of a region."""
        if name in self.regions:
            return self.regions[name]
        if name == "all":
            return tuple(range(len(self.sections)))
        if name in self._index:
            return (self._index[name],)
        if name in self.wholes:
            return self.wholes[name]
        remedy = suggest(name, [*self.regions, "all", *self._index])
        if name == "soma":
            remedy = "Name the soma's type code under labels, or place the site with nearest."
        raise InputError(Problem(f"the cell has no region '{name}'", None, remedy))

    def filled_region(self, name: str) -> tuple[int, ...]:
        """The same, where an empty region is a mistake."""
        if not (sections := self.region(name)):
            raise InputError(f"region '{name}' is empty")
        return sections

    @cached_property
    def _index(self) -> dict[str, int]:
        return {section.name: i for i, section in enumerate(self.sections)}

    @cached_property
    def soma(self) -> tuple[int, ...]:
        """The sections of the soma, if there is one."""
        return self.region("soma") if "soma" in self.regions or "soma" in self._index else ()

    @cached_property
    def children(self) -> tuple[tuple[int, ...], ...]:
        found: list[list[int]] = [[] for _ in self.sections]
        for i, section in enumerate(self.sections):
            if section.parent is not None:
                found[section.parent].append(i)
        return tuple(map(tuple, found))

    @cached_property
    def areas(self) -> Floats:
        return np.array([section.area for section in self.sections])

    @cached_property
    def lengths(self) -> Floats:
        return np.array([section.length for section in self.sections])

    @cached_property
    def _starts(self) -> Floats:
        starts, soma = np.zeros(len(self.sections)), set(self.soma)
        for i, section in enumerate(self.sections):
            if section.parent is not None and section.parent not in soma and i not in soma:
                starts[i] = starts[section.parent] + section.attach * self.lengths[section.parent]
        return starts

    def path_length(self, section: int, along: float = 0.5) -> float:
        """The distance along the tree from where the branch leaves the soma (or the root)."""
        if section in self.soma:
            return 0.0
        return float(self._starts[section] + along * self.lengths[section])

    def region_of(self, section: int) -> str:
        """The most telling region of a section: the first that holds it and not the whole cell."""
        return self._labels[section]

    @cached_property
    def _labels(self) -> list[str]:
        labels = [section.name for section in self.sections]
        for name, members in reversed(list(self.regions.items())):
            if len(members) < len(labels):
                for i in members:
                    labels[i] = name
        return labels

    def with_diameters(self, offset: float = 0.0, minimum: float = 0.0) -> Self:
        """The same tree with `offset` added to every diameter, and none below `minimum`."""
        if not offset and all(section.thinnest > minimum for section in self.sections):
            return self
        sections = []
        for section in self.sections:
            points = section.points.copy()
            points[:, 3] = np.maximum(points[:, 3] + offset, minimum)
            if points[:, 3].min() <= 0:
                cause = f"an offset of {offset:g} um leaves section {section.name} no diameter"
                raise InputError(Problem(cause, None, "Set min_diameter."))
            if section.sphere:
                centre = points[:, :3].mean(axis=0)
                points = Section.ball(section.name, centre, points[0, 3]).points
            sections.append(replace(section, points=points))
        return replace(self, sections=tuple(sections))
