"""Square steps in a sampled command, and signs of trouble in the response to one."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from aiispec.arrays import Floats

EDGE = 5  # samples that a monitored command may take to reach its new level
SMALLEST_STEP = 0.04  # of the command's whole range
FLATNESS = 0.05  # of the step; a level that drifts more is a response and not a command


@dataclass(frozen=True)
class Step:
    """A change from the level `before`, held over the samples from `start` up to `stop`."""

    start: int
    stop: int
    before: float
    amplitude: float


def noise_level(values: Floats) -> float:
    """The SD of the noise, from differences between neighbours, which a slow signal hardly has."""
    jumps = np.abs(np.diff(values)).ravel()
    # The 80th percentile of |N(0, 2)|. The median can be zero in coarsely digitised data.
    return float(np.quantile(jumps, 0.8)) / 1.812 if jumps.size else 0.0


def find_steps(command: Floats) -> list[Step]:
    """Every jump to a level that is then held, in order of time."""
    if len(command) < 3 * EDGE:
        return []
    padded = np.pad(command, EDGE, mode="edge")
    smooth = np.median(sliding_window_view(padded, EDGE), axis=1)
    threshold = max(6 * noise_level(command), SMALLEST_STEP * float(np.ptp(smooth)))
    moving = np.abs(smooth[EDGE + 1 :] - smooth[: -EDGE - 1]) > threshold
    runs = np.flatnonzero(np.diff(moving, prepend=False, append=False)).reshape(-1, 2)
    edges = [_halfway(command, max(a - 1, 0), min(b, len(command) - 1)) for a, b in runs]
    bounds = sorted({0, *edges, len(command)})
    steps = []
    for (first, start), (_, stop) in pairwise(pairwise(bounds)):
        before, held = float(np.median(command[first:start])), command[start:stop]
        amplitude = float(np.median(held)) - before
        if abs(amplitude) > threshold and _is_flat(held, abs(amplitude)):
            steps.append(Step(start, stop, before, amplitude))
    return steps


def _halfway(command: Floats, first: int, last: int) -> int:
    """The first sample that is nearer to the level after an edge than to the one before."""
    edge = command[first : last + 1]
    return first + int((np.abs(edge - edge[-1]) <= np.abs(edge - edge[0])).argmax())


def _is_flat(held: Floats, size: float) -> bool:
    if len(held) < 2 * EDGE:
        return False
    early = held[EDGE : EDGE + max(min(len(held) // 20, 4 * EDGE), EDGE)]
    levels = [np.median(part) for part in (early, *np.array_split(held[EDGE:], 3))]
    return bool(np.ptp(levels) <= FLATNESS * size + 2 * noise_level(held))


def is_square(values: Floats) -> bool:
    """Whether a signal starts with a plain step, with no transient beyond its two levels."""
    steps = find_steps(values)
    if not steps:
        return False
    step = steps[0]
    share = (values[: step.stop] - step.before) / step.amplitude
    margin = FLATNESS + 5 * noise_level(values) / abs(step.amplitude)
    return bool(share.min() > -margin and share.max() < 1 + margin)


def clipped_level(sweeps: Floats) -> float | None:
    """The value at which the sweeps are cut off, if an extreme is flatter than noise allows."""
    levels = np.unique(sweeps)
    if len(levels) < 3:
        return None
    quantum = float(np.diff(levels).min())
    noisy = noise_level(sweeps) > 2 * quantum and len(levels) > sweeps.size**0.5
    for extreme in (float(levels[0]), float(levels[-1])):
        there = sweeps == extreme
        flat = there[:, :-2] & there[:, 1:-1] & there[:, 2:]
        if there[:, 0].any():
            continue  # The baseline of a simulation is flat too.
        distinct = len(sweeps) > 3 and not (sweeps == sweeps[0]).all()
        if noisy and distinct and there.any(axis=1).all():
            return extreme
        # A level that is approached slowly is a plateau; one that is hit at speed is a limit.
        entering = np.abs(sweeps[:, :-3] - extreme)[flat[:, 1:]]
        if entering.size and entering.max() > 10 * quantum and not is_square(sweeps.mean(axis=0)):
            return extreme
    return None
