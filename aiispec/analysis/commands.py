"""The epochs of a sampled command, and signs of trouble in the response to one."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from aiispec.arrays import Floats

EDGE = 5  # samples that a monitored command may take to reach its new level
SMALLEST_STEP = 0.04  # of a monitor's whole range
FLATNESS = 0.05  # of the step; a level that drifts more is a response and not a command
TREAD = 0.005  # of the range: the largest stair that digitising makes of a ramp
SURVEYED = 500_000  # samples, which suffice to show how finely a signal was digitised
SHORTEST_SHAPE = 10 * EDGE  # samples; a briefer ramp is the edge of a filtered step


@dataclass(frozen=True, eq=False)
class Epoch:
    """The samples of a command from `start` up to `stop`.

    They are held at `level`; or, in a ramp, a train or the like, they are the values of `shape`.
    """

    start: int
    stop: int
    level: float
    shape: Floats | None = None

    @property
    def held(self) -> bool:
        return self.shape is None

    @property
    def length(self) -> int:
        return self.stop - self.start


def noise_level(values: Floats) -> float:
    """The SD of the noise, from differences between neighbours, which a slow signal hardly has."""
    jumps = np.abs(np.diff(values)).ravel()
    # The 80th percentile of |N(0, 2)|. The median can be zero in coarsely digitised data.
    return float(np.quantile(jumps, 0.8)) / 1.812 if jumps.size else 0.0


def is_exact(command: Floats) -> bool:
    """Whether these are the values that a program sent, and not the record of a monitor."""
    if len(command) < 2 or command[0] != command[1]:
        return False
    starts = np.flatnonzero(np.diff(command, prepend=np.nan))
    levels, lengths = command[starts], np.diff(starts, append=len(command))
    flickers = (levels[:-2] == levels[2:]) & (lengths[1:-1] == 1)
    return not flickers.any() and all(
        epoch.held or epoch.length >= SHORTEST_SHAPE for epoch in exact_epochs(command)
    )


def exact_epochs(command: Floats) -> list[Epoch]:
    """Each run of equal samples is a held epoch, and what lies between two of them is a shape."""
    starts = np.flatnonzero(np.diff(command, prepend=np.nan))
    stops = np.append(starts[1:], len(command))
    jumps = np.diff(command[starts])
    small = np.abs(jumps) < TREAD * np.ptp(command)
    held = stops - starts > 1
    held[1:-1] &= ~(small[:-1] & small[1:])
    held[-1] |= len(held) == 1 or held[-2]
    epochs, end = [], 0
    for start, stop in zip(starts[held].tolist(), stops[held].tolist(), strict=True):
        if start > end:
            epochs.append(Epoch(end, start, float(command[end]), command[end:start].copy()))
        epochs.append(Epoch(start, stop, float(command[start])))
        end = stop
    if end < len(command):
        epochs.append(Epoch(end, len(command), float(command[end]), command[end:].copy()))
    return epochs


def monitored_epochs(monitor: Floats) -> list[Epoch]:
    """The stretches between the edges that stand out of a monitor's noise."""
    from scipy.ndimage import median_filter

    smooth = median_filter(monitor, EDGE, mode="nearest")
    span, noise = float(np.ptp(smooth)), noise_level(monitor)
    threshold = max(6 * noise, SMALLEST_STEP * span)
    moving = np.abs(smooth[EDGE + 1 :] - smooth[: -EDGE - 1]) > threshold
    runs = np.flatnonzero(np.diff(moving, prepend=False, append=False)).reshape(-1, 2)
    edges = [_halfway(monitor, a + 1, min(b + EDGE, len(monitor) - 1)) for a, b in runs.tolist()]
    bounds = list(pairwise(sorted({0, *edges, len(monitor)})))
    levels = [float(np.median(monitor[start:stop])) for start, stop in bounds]
    epochs = []
    for i, (start, stop) in enumerate(bounds):
        size = max(abs(levels[i] - other) for other in levels[max(i - 1, 0) : i + 2])
        held = _is_flat(monitor[start:stop], size)
        epochs.append(Epoch(start, stop, levels[i], None if held else smooth[start:stop]))
    return epochs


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
    first, *later = monitored_epochs(values)
    noise = noise_level(values)
    if not (later and first.held and later[0].held):
        return False
    if abs(amplitude := later[0].level - first.level) <= 6 * noise:
        return False
    share = (values[: later[0].stop] - first.level) / amplitude
    margin = FLATNESS + 5 * noise / abs(amplitude)
    return bool(share.min() > -margin and share.max() < 1 + margin)


def clipped_level(sweeps: Floats) -> float | None:
    """The value at which the sweeps are cut off, if an extreme is flatter than noise allows."""
    some = sweeps[: max(SURVEYED // max(sweeps.shape[1], 1), 1), :SURVEYED]
    levels = np.unique(some)
    if len(levels) < 3:
        return None
    quantum = float(np.diff(levels).min())
    noisy = noise_level(some) > 2 * quantum and len(levels) > some.size**0.5
    for extreme in (float(sweeps.min()), float(sweeps.max())):
        there = sweeps == extreme
        flat = there[:, :-2] & there[:, 1:-1] & there[:, 2:]
        if there[:, 0].any():
            continue  # The baseline of a simulation is flat too.
        distinct = len(sweeps) > 3 and not (sweeps == sweeps[0]).all()
        if noisy and distinct and there.any(axis=1).all():
            return extreme
        # A level that is approached slowly is a plateau; one that is hit at speed is a limit.
        entering = np.abs(sweeps[:, :-3][flat[:, 1:]] - extreme)
        if entering.size and entering.max() > 10 * quantum and not is_square(sweeps.mean(axis=0)):
            return extreme
    return None
