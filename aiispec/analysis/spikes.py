"""Spikes and bursts in a voltage trace. Times count from its first sample.

The landmarks of a spike, and any feature that is asked for by name, are those of eFEL.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from aiispec import units
from aiispec.analysis.waveforms import crossings
from aiispec.arrays import Floats
from aiispec.errors import MeasureError

FALL = 2.0  # mV by which the voltage comes back, so that noise on a plateau makes no spikes
LONGEST_RISE = 5.0  # ms for which a last crossing may still be the rise of a spike
FAST = 10.0  # V/s, at which eFEL takes a spike to start
LEAD = 20.0  # ms before its crossing in which the start of a spike is looked for

# The spellings of eFEL's units. Those of other units are the same as ours.
_KINDS = {
    "constant": units.NUMBER,
    "mV": units.VOLTAGE,
    "ms": units.TIME,
    "Hz": units.FREQUENCY,
    "nA": units.CURRENT,
    "MΩ": units.RESISTANCE,
    "s": units.Kind("time", "s", "s"),
    "V/s": units.SLOPE,
    "1/(ms)": units.RATE,
}


def spike_times(voltage: Floats, interval: float, threshold: float) -> Floats:
    """Upward crossings of the threshold, but for one that only leads on to a plateau."""
    if not voltage.size or voltage.max() < threshold:
        return np.zeros(0)
    above = voltage >= threshold
    (rises,) = (above[1:] > above[:-1]).nonzero()
    if not rises.size:
        return np.zeros(0)
    fallen = np.minimum.reduceat(voltage, np.append(0, rises + 1))[:-1] < threshold - FALL
    fallen[0] |= not above[0]
    rises = rises[fallen]
    if rises.size:
        rest = voltage[rises[-1] + 1 :]
        comes_back = (np.maximum.accumulate(rest) - rest).max() > FALL
        if not comes_back and len(rest) * interval > LONGEST_RISE:
            rises = rises[:-1]
    below = voltage[rises]
    return (rises + (threshold - below) / (voltage[rises + 1] - below)) * interval


def adaptation(times: Floats) -> float:
    """The mean of (next − this) / (next + this) over the intervals between spikes."""
    if len(times) < 3:
        raise MeasureError("adaptation needs three spikes")
    intervals = np.diff(times)
    return float((np.diff(intervals) / (intervals[1:] + intervals[:-1])).mean())


def burst_rate(times: Floats, gap: float, start: float) -> float:
    """In Hz, from the first spikes of the bursts. One may have begun before `start`."""
    onsets = [burst[0] for burst in _bursts(times, gap) if burst[0] - gap > start]
    if len(onsets) < 2:
        raise MeasureError("fewer than two bursts begin, so they have no rate")
    return float(1e3 / np.diff(onsets).mean())


def spikes_per_burst(times: Floats, gap: float, start: float, end: float) -> float:
    """The mean of the bursts that are known to be whole: a gap lies on either side of each."""
    whole = [b for b in _bursts(times, gap) if b[0] - gap > start and b[-1] + gap < end]
    if not whole:
        raise MeasureError("no burst begins and ends within the measured time")
    return float(np.mean([len(burst) for burst in whole]))


def _bursts(times: Floats, gap: float) -> list[Floats]:
    return np.split(times, np.flatnonzero(np.diff(times) > gap) + 1) if len(times) else []


def feature_kinds() -> Mapping[str, units.Kind]:
    """Every feature that eFEL knows the unit of."""
    import efel
    from efel.units import get_unit

    kinds = {}
    for name in efel.get_feature_names():
        try:
            kinds[name] = _KINDS[get_unit(name)]
        except KeyError:
            continue
    return kinds


def features(
    names: Sequence[str],
    voltage: Floats,
    interval: float,
    step: tuple[float, float],
    threshold: float,
    amplitude: float = 0.0,
    first: int = 0,
) -> dict[str, Floats]:
    """eFEL's values, on the samples from `first` on. A feature that the trace lacks has none."""
    import efel

    trace = {
        "T": ((first + np.arange(len(voltage))) * interval).tolist(),
        "V": voltage.tolist(),
        "stim_start": [step[0]],
        "stim_end": [step[1]],
        "stimulus_current": [amplitude],
        "Threshold": [threshold],
        "interp_step": [interval],
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        [found] = efel.get_feature_values([trace], list(names), raise_warnings=False)
    values = {n: np.asarray([] if v is None else v, dtype=float).ravel() for n, v in found.items()}
    return {name: value[np.isfinite(value)] for name, value in values.items()}


@dataclass(frozen=True, eq=False)
class Spike:
    """The voltage around one spike, and the samples at which it starts, peaks and is lowest."""

    voltage: Floats
    interval: float
    start: int | None
    top: int | None
    trough: int | None

    @classmethod
    def first(cls, voltage: Floats, interval: float, times: Floats, threshold: float) -> Self:
        """eFEL is given the trace only up to the second spike, since its time grows with length."""
        begin = max(round((times[0] - LEAD) / interval), 0)
        around = voltage[begin : int(times[1] / interval) if len(times) > 1 else len(voltage)]
        names = ("AP_begin_indices", "peak_indices", "min_AHP_indices")
        found = features(names, around, interval, (0.0, len(around) * interval), threshold)
        start, top, trough = (int(found[name][0]) if found[name].size else None for name in names)
        return cls(around, interval, start, top, trough)

    def peak(self) -> float:
        return float(self.voltage[self._top()])

    def threshold(self) -> float:
        """Where the voltage starts to rise faster than 10 V/s.

        If the step itself charges the cell that fast, it is where the voltage rises slowest.
        """
        top = self._top()
        if self.start is not None and 1 < self.start < top:
            return float(self.voltage[self.start])
        halfway = int((self.voltage[: top + 1] >= (self.voltage[0] + self.peak()) / 2).argmax())
        slopes = np.diff(self.voltage[: halfway + 1]) / self.interval
        if not slopes.size or slopes.max() < FAST:
            raise MeasureError(f"the first spike does not rise faster than {FAST:g} V/s")
        (slow,) = (slopes < FAST).nonzero()
        return float(self.voltage[slow[-1] + 1 if slow.size else slopes.argmin()])

    def width(self) -> float:
        """Halfway between its threshold and its peak."""
        half, top = (self.threshold() + self.peak()) / 2, self._top()
        time = np.arange(len(self.voltage), dtype=np.float64) * self.interval
        rises = crossings(time[: top + 1], self.voltage[: top + 1], half)
        falls = crossings(time[top:], self.voltage[top:], half, "down")
        if not len(falls):
            raise MeasureError("the first spike does not fall back to half of its height")
        return float(falls[0] - rises[-1])

    def afterhyperpolarization(self) -> float:
        """How far the first trough lies below the threshold."""
        threshold = self.threshold()
        if self.trough is None or self.trough >= len(self.voltage) - 2:
            raise MeasureError("the voltage is still falling after the first spike")
        return threshold - float(self.voltage[self.trough])

    def _top(self) -> int:
        if self.top is None:
            raise MeasureError("the first spike does not fall back below the threshold in the step")
        return self.top
