"""Peaks and level crossings of smooth functions that are one polynomial in each of some panels.

Straight lines between samples misplace a crossing wherever a level grazes a peak or lies on a
plateau. The polynomials place it as accurately as the samples allow.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval, polyvander

from aiispec.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Panels:
    """Each panel is sampled at the `nodes`, which run from −1 at its start to 1 at its end.

    Neighbours share the sample on their edge. `values` always has a row for each function, and a
    column for each of the `points`.
    """

    edges: Floats
    nodes: Floats

    @property
    def degree(self) -> int:
        return len(self.nodes) - 1

    @cached_property
    def points(self) -> Floats:
        inside = self._place(np.arange(len(self.edges) - 1)[:, None], self.nodes[:-1])
        return np.append(inside, self.edges[-1])

    def subdivided(self, parts: int) -> Floats:
        """The points, with each gap between them split evenly."""
        own = np.arange(len(self.points))
        return np.interp(np.arange(own[-1] * parts + 1) / parts, own, self.points)

    def at(self, values: Floats, places: Floats) -> Floats:
        """The functions at these places, with a column for each."""
        panels = np.searchsorted(self.edges[1:-1], places)
        weights = polyvander(self._within(panels, places), self.degree) @ self._to_powers
        return np.einsum("rpn,pn->rp", values[:, self._samples(panels)], weights)

    def peaks(self, values: Floats) -> tuple[Floats, Floats]:
        """The greatest value of each function, and its place."""
        rows, best = np.arange(len(values)), values.argmax(axis=1)
        panels = np.maximum(best - 1, 0) // self.degree
        powers = self._powers(values, rows, panels)
        # The best sample may close a panel, with the peak just inside the next.
        onward = (best == (panels + 1) * self.degree) & (best < values.shape[1] - 1)
        onward &= np.arange(self.degree + 1) @ powers > 0
        panels += onward
        powers[:, onward] = self._powers(values, rows[onward], panels[onward])
        around = best - panels * self.degree + np.array([[-1], [0], [1]])
        low, start, high = self.nodes.take(around, mode="clip")
        within, slopes = start, polyder(powers)
        bends = polyder(slopes)
        for _ in range(3):  # Newton's method
            bend = np.minimum(polyval(within, bends, tensor=False), -1e-100)
            within = np.clip(within - polyval(within, slopes, tensor=False) / bend, low, high)
        sampled, found = values[rows, best], polyval(within, powers, tensor=False)
        higher = (found > sampled) & (within != start)
        places = self._place(panels, np.where(higher, within, start))
        return np.where(higher, found, sampled), places

    def crossings(self, values: Floats, levels: Floats) -> tuple[Ints, Floats, Floats]:
        """Each passage of a function through its level: the row, the place, and 1 or −1 for up
        or down. Between two samples there is at most one, or two about the function's peak.
        """
        above = values >= levels[:, None]
        rows, gaps = np.nonzero(above[:, 1:] != above[:, :-1])
        starts, ends = self.points[gaps], self.points[gaps + 1]
        signs = np.where(above[rows, gaps], -1.0, 1.0)

        (below,) = np.nonzero(~above.any(axis=1))
        heights, tops = self.peaks(values[below])
        grazing, tops = below[heights > levels[below]], tops[heights > levels[below]]
        under = np.searchsorted(self.points, tops) - 1
        rows, gaps = np.concatenate((rows, grazing, grazing)), np.concatenate((gaps, under, under))
        starts = np.concatenate((starts, self.points[under], tops))
        ends = np.concatenate((ends, tops, self.points[under + 1]))
        signs = np.append(signs, np.repeat([1.0, -1.0], len(grazing)))

        panels = gaps // self.degree
        powers = self._powers(values, rows, panels)
        powers[0] -= levels[rows]
        low, high = self._within(panels, starts), self._within(panels, ends)
        return rows, self._place(panels, _rising_roots(powers * signs, low, high)), signs

    def extent_above(self, values: Floats, levels: Floats) -> Floats:
        """For each function, the total extent of the stretches in which it reaches its level."""
        rows, places, signs = self.crossings(values, levels)
        at_start, at_end = values[:, 0] >= levels, values[:, -1] >= levels
        closed = at_end * self.edges[-1] - at_start * self.edges[0]
        return closed - np.bincount(rows, signs * places, len(values))

    @cached_property
    def _to_powers(self) -> Floats:
        return np.linalg.inv(polyvander(self.nodes, self.degree)).astype(float)

    def _samples(self, panels: Ints) -> Ints:
        return panels[:, None] * self.degree + np.arange(self.degree + 1)

    def _powers(self, values: Floats, rows: Ints, panels: Ints) -> Floats:
        """A column of coefficients for each pair of a row and a panel."""
        return self._to_powers @ values[rows[:, None], self._samples(panels)].T

    def _within(self, panels: Ints, places: Floats) -> Floats:
        """The inverse of `_place`."""
        return 2 * (places - self.edges[panels]) / np.diff(self.edges)[panels] - 1

    def _place(self, panels: Ints, within: Floats) -> Floats:
        return self.edges[panels] + (within + 1) / 2 * np.diff(self.edges)[panels]


def _rising_roots(powers: Floats, low: Floats, high: Floats) -> Floats:
    """Bisection, to a few parts in 100,000 of the bracket, and then a straight line."""
    for _ in range(15):
        middle = (low + high) / 2
        short = polyval(middle, powers, tensor=False) < 0
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    before, after = polyval(low, powers, tensor=False), polyval(high, powers, tensor=False)
    return low + (high - low) * np.clip(before / np.minimum(before - after, -1e-100), 0, 1)
