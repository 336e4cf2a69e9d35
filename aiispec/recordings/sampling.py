"""The sampling interval that a list of times implies."""

from collections.abc import Callable

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import InputError, Place, Problem

JITTER = 0.02  # of the interval; allows for times that were kept in single precision


def even_interval(times: Floats, place: Callable[[int], Place]) -> float:
    """The interval of times that are even but for rounding. `place` locates a sample."""
    if len(times) < 2 or not np.isfinite(times).all():
        raise InputError(Problem("the times are missing, or there is only one", place(0)))
    steps = np.diff(times)
    usual = float(np.median(steps))
    odd = (steps <= 0) | (np.abs(steps - usual) > usual / 2)
    if odd.any():
        i = int(odd.argmax())
        what = "there is a gap" if steps[i] > usual > 0 else "the time is uneven"
        cause = f"{what}: time {times[i]:g} is followed by {times[i + 1]:g}"
        remedy = f"Samples must be evenly spaced, and most are {usual:g} apart."
        raise InputError(Problem(cause, place(i + 1), remedy))
    interval = float(times[-1] - times[0]) / len(steps)
    off = np.abs(times - times[0] - interval * np.arange(len(times)))
    if off.max() > max(JITTER * interval, _rounding(times, interval)):
        i = int(np.abs(steps - usual).argmax()) + 1
        cause = f"the time is uneven: {times[i]:g} is {steps[i - 1]:g} after the sample before it"
        remedy = f"Samples must be evenly spaced, and most are {usual:g} apart."
        raise InputError(Problem(cause, place(i), remedy))
    return float(f"{interval:.12g}")


def _rounding(times: Floats, interval: float) -> float:
    """One unit of the last printed digit, where that is too coarse to write the interval."""
    unit = 10.0 ** np.floor(np.log10(interval / 2))
    late = times[-max(len(times) // 20, 2) :] / unit
    return (
        float(unit)
        if np.allclose(late, late.round(), 0, 1e-3) and np.diff(late, 2).round().any()
        else 0.0
    )
