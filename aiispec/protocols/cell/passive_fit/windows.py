"""Which samples of a response are fitted."""

import math
from collections.abc import Sequence

import numpy as np

from aiispec.analysis.passive.observations import BinnedStep, Observations
from aiispec.arrays import Ints
from aiispec.recordings.response import Response
from aiispec.recordings.steps import SAME_STEP, SLACK
from aiispec.units import VOLTAGE

DECAY = 100.0  # ms after a pulse of current that are fitted by default

Window = tuple[float, float]


def undisturbed_until(response: Response) -> float:
    """The time since the onset for which the sweeps answer the one pulse and nothing else."""
    last, command = float(response.time[-1]), response.command
    if command is None:
        return last
    after = response.time[response.time > response.duration + (SLACK + 0.5) * response.interval]
    levels = command.at(response.onset + after) - (response.holding or 0.0)
    moved = np.flatnonzero(np.abs(levels) > SAME_STEP * abs(response.amplitude))
    if not len(moved):
        return last
    return float(after[moved[0]]) - 2 * response.interval if moved[0] else response.duration


def default_window(response: Response, fit_start: float) -> Window:
    """To the end of a step of voltage, and well into the decay after a pulse of current."""
    if response.kind != VOLTAGE:
        return fit_start, response.duration
    until = min(undisturbed_until(response), response.duration + DECAY)
    return fit_start, max(until, response.duration)


def window(response: Response, fit_start: float, fit_window: Window | None = None) -> Ints:
    """The samples in the window, without those of the first `fit_start` after the pulse."""
    start, end = fit_window or default_window(response, fit_start)
    nudge, duration = 1e-3 * response.interval, response.duration
    first, stop = (
        response.between(max(start - nudge, 0.0), end).start,
        response.between(0, end).stop,
    )
    resumed = response.between(duration + max(fit_start - nudge, 0.0), math.inf).start
    samples = np.arange(first, stop)
    return samples[(samples < response.during.stop) | (samples >= resumed)]


def observations(
    steps: Sequence[Response], fit_start: float, fit_window: Window | None = None
) -> Observations:
    binned = []
    for response in steps:
        fitted = window(response, fit_start, fit_window)
        time, sweeps = response.time[fitted], response.sweeps[:, fitted]
        step = BinnedStep.of(
            response.amplitude, time, sweeps, response.baseline_samples, response.duration
        )
        binned.append(step)
    return Observations(binned)
