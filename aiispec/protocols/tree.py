"""Measurements over the whole tree of one cell of a network."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from aiispec.arrays import Floats
from aiispec.model.morphology import Morphology
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.results import Axis, Curve, Plot, ShapePlot
from aiispec.units import LENGTH

MOST_REGIONS = 8  # that a space plot tells apart


@dataclass(frozen=True, eq=False)
class Tree:
    """The middle of every compartment of a cell, with the membrane that it stands for."""

    network: Network
    cell: int
    sites: tuple[Site, ...]
    sections: NDArray[np.int_]
    areas: Floats
    lengths: Floats

    @classmethod
    def of(cls, network: Network, index: int) -> Self:
        cell = network.cell(index)
        counts = np.array(cell.divisions)
        sites: list[Site] = []
        areas = []
        for i, section in enumerate(cell.morphology.sections):
            middles = (np.arange(counts[i]) + 0.5) / counts[i]
            diameters = np.interp(middles * section.length, section.arc, section.diameters)
            areas.append(section.area * diameters / diameters.sum())
            sites += [Site(index, i, along) for along in middles.tolist()]
        sections = np.repeat(np.arange(len(counts)), counts)
        lengths = (cell.morphology.lengths / counts)[sections]
        return cls(network, index, tuple(sites), sections, np.concatenate(areas), lengths)

    @property
    def morphology(self) -> Morphology:
        return self.network.cell(self.cell).morphology

    @property
    def dendritic_lengths(self) -> Floats:
        """The length of each compartment, and zero in the soma."""
        return np.where(np.isin(self.sections, self.morphology.soma), 0.0, self.lengths)

    @property
    def ends(self) -> list[Site]:
        """The near and the far end of each section in turn."""
        count = len(self.morphology.sections)
        return [Site(self.cell, i, along) for i in range(count) for along in (0.0, 1.0)]

    @cached_property
    def _borders(self) -> NDArray[np.int_]:
        """For each half compartment, the two sites or ends whose mean is its outer value."""
        count = len(self.sites)
        own = np.arange(count)
        pairs = np.array([[own - 1, own], [own, own + 1]])
        new_section = np.diff(self.sections) != 0
        ends = count + 2 * np.arange(len(self.morphology.sections))
        pairs[:, 0, np.append(True, new_section)] = ends
        pairs[:, 1, np.append(new_section, True)] = ends + 1
        return pairs

    def shares_above(self, values: Floats, at_ends: Floats) -> Callable[[float], Floats]:
        """For any level, the share of each compartment in which a quantity reaches it.

        The quantity runs in straight lines through its values at the sites and at the ends.
        """
        first, second = np.concatenate((values, at_ends)).take(self._borders)
        outer = (first + second) / 2
        high, fall = np.maximum(values, outer), np.maximum(np.abs(values - outer), 1e-30)

        def shares(level: float) -> Floats:
            near, far = np.minimum(np.maximum(high - level, 0), fall) / fall
            return (near + far) / 2

        return shares

    def rms(self, values: Floats) -> float:
        """The root mean square, weighted by membrane area."""
        return float(np.sqrt(np.average(values**2, weights=self.areas)))

    def shape_plot(
        self, title: str, colour: Axis, values: Floats, sites: dict[str, Site]
    ) -> ShapePlot:
        """The cell, with each section coloured by the mean of its compartments."""
        means = np.bincount(self.sections, values) / np.bincount(self.sections)
        return ShapePlot(title, self.network, sites, colour, {self.cell: means})

    def space_plot(self, title: str, y: Axis, values: Floats) -> Plot:
        return space_plot(title, y, self.morphology, self.sites, values)


def space_plot(
    title: str, y: Axis, morphology: Morphology, sites: Sequence[Site], values: Floats
) -> Plot:
    """Values against the path distance of their sites from the soma, region by region."""
    distances = np.array([morphology.path_length(site.section, site.along) for site in sites])
    regions = np.array([morphology.region_of(site.section) for site in sites])
    if len(set(regions)) > MOST_REGIONS:
        regions = np.full(len(sites), "all")
    curves = tuple(
        Curve(name, distances[regions == name], values[regions == name], "points")
        for name in dict.fromkeys(regions.tolist())
    )
    return Plot(title, Axis("Path distance from the soma", LENGTH), y, curves)


def path_between(network: Network, start: Site, end: Site, count: int) -> tuple[list[Site], float]:
    """Evenly spaced sites on the way between two sites of one cell, and the way's length."""
    morphology = network.cell(start.cell).morphology
    legs = legs_between(morphology, start, end)
    ends = np.cumsum([0.0, *(abs(b - a) * morphology.lengths[i] for i, a, b in legs)])
    sites = []
    for distance in np.linspace(0, ends[-1], count):
        k = min(int(np.searchsorted(ends[1:], distance)), len(legs) - 1)
        along = np.interp(distance, ends[k : k + 2], legs[k][1:])
        sites.append(Site(start.cell, legs[k][0], float(along)))
    return sites, float(ends[-1])


def legs_between(morphology: Morphology, start: Site, end: Site) -> list[tuple[int, float, float]]:
    """Each section on the way between two sites, with where the way enters and leaves it."""
    up, down = _to_root(morphology, start), _to_root(morphology, end)
    fork = next(section for section in up if section in down)
    legs = [(section, along, 0.0) for section, along in up.items() if section > fork]
    legs.append((fork, up[fork], down[fork]))
    return legs + [(s, 0.0, along) for s, along in reversed(down.items()) if s > fork]


def _to_root(morphology: Morphology, site: Site) -> dict[int, float]:
    """Each section on the way to the root, with the place where the way enters it."""
    way, section = {site.section: site.along}, morphology.sections[site.section]
    while section.parent is not None:
        way[section.parent] = section.attach
        section = morphology.sections[section.parent]
    return way
