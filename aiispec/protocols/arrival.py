"""When a signal can first peak far from its source, so that nothing is measured before it."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from aiispec.arrays import Floats
from aiispec.model.cell import Cell
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentProbe, Probe, Stimulus, VoltageClamp, VoltageProbe
from aiispec.protocols.tree import legs_between
from aiispec.results import Measure

NOT_ARRIVED = (
    "the signal takes about {:.2g} ms to get here, and is still rising at the end of the run or"
    " lost in rounding error; lengthen duration"
)


class Arrivals:
    """Lower bounds from the cable between two sites. Branches and electrodes only add delay."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._lengths: dict[tuple[Cell, int], Floats] = {}
        self._ways_out: dict[Site, Floats] = {}
        self._contacts: dict[int, list[Site]] = defaultdict(list)
        ends = [site for j in network.junctions for site in (j.first, j.second)]
        for site in (*ends, *(site for c in network.connections for site in (c.source, c.target))):
            self._contacts[site.cell].append(site)

    def earliest_peak(self, source: Site, site: Site) -> float:
        """The time after a brief input, in ms. It is zero with channels, which may carry spikes."""
        if self._network.mechanisms:
            return 0.0
        routes = [self._way(source, site)] if source.cell == site.cell else []
        if self._contacts[source.cell] and self._contacts[site.cell]:
            routes.append(self._way_out(source) + self._way_out(site))
        return min(map(_peak_time, routes), default=0.0)

    def latest(self, sources: Collection[Site], sites: Collection[Site]) -> float:
        """The latest of those times, from any of the sources to any of the sites."""
        return max((self.earliest_peak(a, b) for a in sources for b in sites), default=0.0)

    def _way_out(self, site: Site) -> Floats:
        """The way to the nearest junction or synapse with another cell."""
        if site not in self._ways_out:
            ways = (self._way(site, end) for end in self._contacts[site.cell])
            self._ways_out[site] = min(ways, key=_peak_time)
        return self._ways_out[site]

    def _way(self, start: Site, end: Site) -> Floats:
        """Its length as the root of a diffusion time, in √ms, and in length constants."""
        cell = self._network.cell(start.cell)
        total = np.zeros(2)
        for section, first, last in legs_between(cell.morphology, start, end):
            total += abs(last - first) * self._length(cell, section)
        return total

    def _length(self, cell: Cell, index: int) -> Floats:
        if (cell, index) not in self._lengths:
            section, membrane = cell.morphology.sections[index], cell.membranes[index]
            squares = 4 * membrane.ri * np.array([1e-7 * membrane.cm, 1e-4 / membrane.rm])
            self._lengths[cell, index] = section.length_over_root_diameter * np.sqrt(squares)
        return self._lengths[cell, index]


def _peak_time(way: Floats) -> float:
    """The peak of t^(-3/2)·exp(−T/4t − t/τ), the current that a clamp collects from a cable."""
    root_of_time, length_constants = way
    return float(root_of_time**2 / (3 + math.sqrt(9 + 4 * length_constants**2)))


def probed_site(probe: Probe, stimuli: Sequence[Stimulus]) -> Site | None:
    """Where a probe reads a signal that the cable has carried, if it reads one."""
    if isinstance(probe, VoltageProbe):
        return probe.at
    if isinstance(probe, CurrentProbe) and isinstance(stimuli[probe.stimulus], VoltageClamp):
        return stimuli[probe.stimulus].at
    return None


def has_arrived(time: Floats, change: Floats, earliest_peak: float) -> bool:
    """Whether the run is long enough, and its largest change comes too late to be mere rounding."""
    if not change.any():
        return bool(time[-1] >= earliest_peak)
    return bool(time[np.abs(change).argmax()] >= earliest_peak / 2)


def not_arrived(measure: Measure, earliest_peak: float) -> Measure:
    """The measure with no value."""
    return replace(measure, value=math.nan, problem=NOT_ARRIVED.format(earliest_peak))
