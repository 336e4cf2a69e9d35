"""Peaks, widths and level crossings of a sampled signal, interpolated between samples.

`values` are changes from baseline, of either sign. What a trace does not hold is a
`MeasureError`, never a number at its edge.
"""

from typing import Literal

import numpy as np

from aiispec import limits
from aiispec.arrays import Floats
from aiispec.errors import MeasureError

STILL_RISING = "the response is still rising at the end of the run; lengthen duration"


def peak(values: Floats) -> float:
    """The value farthest from zero, with its sign."""
    return float(values[np.abs(values).argmax()])


def passed_peak(values: Floats) -> float:
    """The peak of a transient, which must lie before the end of the trace."""
    largest = peak(values)
    if largest and abs(values[-1]) >= abs(largest):
        raise MeasureError(STILL_RISING)
    return largest


def crossings(
    time: Floats, values: Floats, level: float, direction: Literal["up", "down"] = "up"
) -> Floats:
    """The times at which the signal passes a level in one direction. There may be none."""
    reached = values >= level if direction == "up" else values <= level
    (before,) = (reached[1:] > reached[:-1]).nonzero()
    after = before + 1
    start, first = time[before], values[before]
    return start + (level - first) / (values[after] - first) * (time[after] - start)


def maxima(time: Floats, values: Floats) -> Floats:
    """The times of the samples after which a signal that has risen starts to fall."""
    changes = np.diff(values)
    moving = np.flatnonzero(changes)
    rising = changes[moving] > 0
    return time[moving[1:][rising[:-1] & ~rising[1:]]]


def increments(time: Floats, values: Floats) -> Floats:
    """The time of a sample for each whole number by which the signal has risen to it."""
    rises = np.maximum(np.diff(np.floor(values)), 0)
    limits.check("time_steps", rises.sum())
    return np.repeat(time[1:], rises.astype(int))


def width(time: Floats, values: Floats, level: float = 0.5) -> float:
    """The full width of the largest deflection, at a share of its peak."""
    shape, top = _normalised(values)
    falls = crossings(time[top:], shape[top:], level, "down")
    if not len(falls):
        raise MeasureError(
            f"the response has not decayed to {level:.0%} of its peak by the end of the run"
            f" ({time[-1]:g} ms); lengthen duration"
        )
    return float(falls[0]) - _last_rise(time, shape[: top + 1], level)


def rise_time(time: Floats, values: Floats, low: float = 0.1, high: float = 0.9) -> float:
    """The time that the signal takes from one share of its peak to first reach another."""
    shape, _ = _normalised(values)
    rising = shape[: int((shape >= high).argmax()) + 1]
    return _last_rise(time, rising, high) - _last_rise(time, rising, low)


def _normalised(values: Floats) -> tuple[Floats, int]:
    top = int(np.abs(values).argmax())
    if values[top] == 0:
        raise MeasureError("there is no response")
    return values / values[top], top


def _last_rise(time: Floats, shape: Floats, level: float) -> float:
    rises = crossings(time, shape, level)
    if not len(rises):
        raise MeasureError(f"the response is above {level:.0%} of its peak from the first sample")
    return float(rises[-1])
