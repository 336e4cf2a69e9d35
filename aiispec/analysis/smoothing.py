"""The digital Gaussian filter, which does not lag."""

import math

import numpy as np

from aiispec.arrays import Floats

# The kernel is cut off at this many standard deviations.
REACH = 5.0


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
    width = gaussian_width(cutoff)
    gaps = np.diff(time)
    ends = [*(np.flatnonzero(np.abs(np.diff(gaps)) > 1e-6 * gaps[1:]) + 1).tolist(), len(gaps)]
    filtered = values.copy()
    # The finest stretch comes last, so that it decides the sample that it shares.
    for start, end in sorted(zip([0, *ends[:-1]], ends, strict=True), key=lambda s: -gaps[s[0]]):
        # A stretch that is far finer than the kernel is filtered on a coarser grid.
        step = max(float(gaps[start]), width / 50)
        reach = math.ceil(REACH * width / step)
        count = math.ceil((time[end] - time[start]) / step - 1e-6)
        grid = time[start] + step * np.arange(-reach, count + reach + 1)
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * (step / width)) ** 2)
        smooth = np.convolve(np.interp(grid, time, values), kernel / kernel.sum(), "valid")
        filtered[start : end + 1] = np.interp(time[start : end + 1], grid[reach:-reach], smooth)
    return filtered
