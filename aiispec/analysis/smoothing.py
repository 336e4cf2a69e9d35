"""The digital Gaussian filter, which does not lag."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from aiispec.arrays import Floats

# The kernel is cut off at this many standard deviations.
REACH = 5.0
_REMEMBERED = 10_000  # samples, of the longest signal whose filter is kept


def gaussian_width(cutoff: float) -> float:
    """The kernel's standard deviation in ms, for a −3 dB frequency in Hz."""
    return 1e3 * math.sqrt(math.log(2)) / (2 * math.pi * cutoff)


def gaussian_filter(values: Floats, interval: float, cutoff: float) -> Floats:
    """Filter evenly spaced samples along their last axis. The ends are held."""
    from scipy.ndimage import gaussian_filter1d

    return gaussian_filter1d(
        values, gaussian_width(cutoff) / interval, mode="nearest", truncate=REACH
    )


def gaussian_filter_uneven(time: Floats, values: Floats, cutoff: float) -> Floats:
    """Filter one signal whose samples are evenly spaced within each of a few stretches."""
    prepare = _uneven_filter if len(time) <= _REMEMBERED else _uneven_filter.__wrapped__
    return prepare(time.tobytes(), cutoff)(values)


@lru_cache(maxsize=64)
def _uneven_filter(times: bytes, cutoff: float) -> Callable[[Floats], Floats]:
    """A fit filters thousands of responses at the same few sets of times."""
    time, width = np.frombuffer(times), gaussian_width(cutoff)
    gaps = np.diff(time)
    ends = [*(np.flatnonzero(np.abs(np.diff(gaps)) > 1e-6 * gaps[1:]) + 1).tolist(), len(gaps)]
    grids, kernels = [], []
    places, done = np.empty(len(time)), 0  # of each sample, among the filtered points of all grids
    # The finest stretch comes last, so that it decides the sample that it shares.
    for start, end in sorted(zip([0, *ends[:-1]], ends, strict=True), key=lambda s: -gaps[s[0]]):
        # A stretch that is far finer than the kernel is filtered on a coarser grid.
        step = max(float(gaps[start]), width / 50)
        reach = math.ceil(REACH * width / step)
        count = math.ceil((time[end] - time[start]) / step - 1e-6)
        grids.append(time[start] + step * np.arange(-reach, count + reach + 1))
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * (step / width)) ** 2)
        kernels.append(kernel / kernel.sum())
        steps = (time[start : end + 1] - time[start]) / step
        places[start : end + 1] = done + np.minimum(steps, count)
        done += count + 1
    points = np.arange(done, dtype=float)

    def filtered(values: Floats) -> Floats:
        pairs = zip(grids, kernels, strict=True)
        smooth = [np.correlate(np.interp(grid, time, values), kernel) for grid, kernel in pairs]
        return np.interp(places, points, np.concatenate(smooth))

    return filtered


def coarsened(values: Floats, pieces: int) -> Floats:
    """A few values of a signal, smoothed until it shows about so many separate pieces.

    They keep the sum of squares of a slow signal. Unlike the sums of plain bins, they change
    steadily as a spike moves: they are sums under overlapping triangles, under a Gaussian.
    """
    if (width := len(values) // (3 * pieces)) < 1:
        return values
    rows = np.pad(values, (0, -len(values) % width)).reshape(-1, width)
    rising = rows @ ((np.arange(width) + 0.5) / width)
    sums = np.append(rows.sum(axis=1) - rising, 0) + np.append(0, rising)
    bell = np.exp(-0.5 * (np.arange(-5, 6) / 1.5) ** 2)
    return np.convolve(sums, bell / bell.sum()) / np.sqrt(width)
