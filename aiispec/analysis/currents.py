"""The ionic current during a voltage step. The first sample follows the onset."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from aiispec.analysis.exponentials import fit_exponentials
from aiispec.arrays import Floats
from aiispec.errors import MeasureError

LATEST_TOP = 2.0  # ms by which a capacitive transient is past its peak, even behind a filter
ACTION_CURRENT = 0.2  # nA: repeated inward currents that are smaller are taken for synaptic ones
NOISE = 8.0  # SD: the span of noise alone over some thousands of samples
END = 0.1  # the last share of a step, which gives its steady level
LATE, ABRUPT = 1.0, 3.0  # An action current starts later than so many ms and times its own rise.
NONE, ALL, ADJACENT = 0.1, 0.85, 10.5  # shares of the largest inward current, within so many mV
LEAST_DECAY = 0.05  # of a peak, by which the current must fall for it to have a time
SMALLEST = 0.005  # of a family's largest current, below which the sign of one means nothing


def steady(values: Floats) -> float:
    """The mean of the end of a step."""
    return float(values[-max(round(END * len(values)), 1) :].mean())


@dataclass(frozen=True)
class Transient:
    """The capacitive transient of a family, which peaks at the same sample `top` in every step.

    It is `instant` if a perfect clamp charges the membrane within one sample.
    """

    top: int
    instant: bool = False

    @classmethod
    def of(cls, current: Floats, step: float, interval: float, noise: float) -> Self:
        """From the answer to a small step. If that never falls at first, none is left to skip."""
        early = current[: max(round(LATEST_TOP / interval), 3)] * np.sign(step)
        falls = -np.diff(early[:3])
        if falls[0] > NOISE * noise and abs(falls[1]) < 0.01 * falls[0]:
            return cls(0, instant=True)
        drops = np.maximum.accumulate(early) - early > NOISE / 2 * noise
        return cls(int(early[: drops.argmax()].argmax()) if drops.any() else 0)

    def end(self, current: Floats, step: float, noise: float) -> int:
        """The transient has the sign of the step and only decays, so it ends at the first turn."""
        if self.instant or not step:
            return int(self.instant)
        rectified = current * np.sign(step)
        top = int(rectified[: 2 * self.top + 2].argmax())
        decay = rectified[top:]
        turned = decay - np.minimum.accumulate(decay) > NOISE * noise + 1e-9 * np.abs(decay).max()
        return top + int(decay[: turned.argmax() if turned.any() else len(decay)].argmin())


@dataclass(frozen=True, eq=False)
class StepCurrent:
    """The peak is looked for in the samples `searched`. `noise` is an SD."""

    time: Floats
    current: Floats
    searched: slice
    noise: float

    @cached_property
    def _top(self) -> int:
        return int(self.searched.start + np.abs(self.current[self.searched]).argmax())

    def peak(self) -> float:
        return float(self.current[self._top])

    def steady(self) -> float:
        return steady(self.current)

    def time_to_peak(self) -> float:
        """From a parabola through the three samples at the peak."""
        self._require_decay()
        top = self._top
        if top in (0, len(self.current) - 1):
            return float(self.time[top])
        before, at, after = self.current[top - 1 : top + 2]
        bend = before - 2 * at + after
        shift = np.clip((before - after) / (2 * bend), -0.5, 0.5) if bend else 0.0
        return float(self.time[top] + shift * (self.time[1] - self.time[0]))

    def decay_tau(self) -> float:
        """Of one exponential, from where the current has fallen a tenth of the way to its end."""
        self._require_decay()
        left = (self.current[self._top :] - self.steady()) / (self.peak() - self.steady())
        start = self._top + int((left < 0.9).argmax())
        time = self.time[start:] - self.time[start]
        tau = fit_exponentials(time, self.current[start:], 1).taus[0]
        if tau > 2 * time[-1]:
            raise MeasureError("the decay is too slow for this step to show its time constant")
        return tau

    def _require_decay(self) -> None:
        fall = (self.peak() - self.steady()) * np.sign(self.peak())
        if fall <= max(LEAST_DECAY * abs(self.peak()), NOISE * self.noise, 1e-9):
            raise MeasureError("the current does not decay during the step")

    def escapes(self) -> int:
        """The number of brief inward currents, of which a clamped membrane gives one at most.

        One that lasts to the end is not brief: it is the decay of an outward current, say.
        """
        inward = np.median(self.current[self.searched]) - self.current[self.searched]
        largest = inward.max()
        if largest <= max(3 * NOISE * self.noise, ACTION_CURRENT):
            return 0
        sides = np.sign(inward - largest / 3)[(inward > largest / 3) | (inward < largest / 10)]
        return int((np.diff(sides) < 0).sum())

    @cached_property
    def inward(self) -> float:
        """How far the current dips below both its steady level and zero; 0 if within the noise."""
        dip = min(self.steady(), 0.0) - float(self.current[self.searched].min())
        return dip if dip > NOISE * self.noise else 0.0

    def peaks_inward(self) -> bool:
        """Whether the peak is a passing inward current that is large enough for a spike."""
        return self.peak() < 0 and self.inward > max(3 * NOISE * self.noise, ACTION_CURRENT)

    def peaks_abruptly(self) -> bool:
        """Gates under a clamp start to open at once. A spike waits, and then rises at once."""
        if not self.peaks_inward():
            return False
        share = (self.current[: self._top + 1] - self.peak()) / self.inward
        (before,), (rising,) = (share > 0.8).nonzero(), (share > 0.2).nonzero()
        if not before.size:
            return False
        start = self.time[before[-1]]
        return bool(start > LATE + ABRUPT * (self.time[rising[-1] + 1] - start))

    def is_mixed(self) -> bool:
        """Whether it flows both ways, so that the sign of its peak says only which is larger."""
        against = -np.sign(self.peak()) * self.current[self.searched]
        return bool(against.max() > max(0.25 * abs(self.peak()), NOISE * self.noise))


def all_or_none(levels: Floats, currents: Sequence[StepCurrent]) -> float | None:
    """The level at which an inward current appears at its full size, as only a spike does."""
    order = np.argsort(levels)
    largest = max(current.inward for current in currents)
    for low, high in pairwise(order):
        jumps = currents[low].inward < NONE * largest and currents[high].inward > ALL * largest
        first = all(currents[i].inward < NONE * largest for i in order if levels[i] <= levels[low])
        if jumps and first and 0 < levels[high] - levels[low] <= ADJACENT:
            return float(levels[high]) if currents[high].peaks_inward() else None
    return None


def reversal(levels: Floats, currents: Sequence[StepCurrent]) -> float:
    """Where the peak turns from inward to outward; if at several levels, where most steeply."""
    peaks = np.array([current.peak() for current in currents])
    least = np.maximum([NOISE * c.noise for c in currents], SMALLEST * np.abs(peaks).max())
    order = np.argsort(levels)
    order = order[np.abs(peaks[order]) > least[order]]
    low, high = order[:-1], order[1:]
    turns = (peaks[low] < 0) & (peaks[high] > 0) & (levels[high] > levels[low])
    if not turns.any():
        raise MeasureError("the peak current does not reverse within these levels")
    low, high = low[turns], high[turns]
    slopes = (peaks[high] - peaks[low]) / (levels[high] - levels[low])
    k = int(slopes.argmax())
    if currents[low[k]].is_mixed() or currents[high[k]].is_mixed():
        raise MeasureError("inward and outward currents overlap, so the peak has no one reversal")
    return float(levels[low[k]] - peaks[low[k]] / slopes[k])
