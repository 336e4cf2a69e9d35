"""Signs of voltage-gated activity in a response that was meant to be passive."""

import numpy as np

from aiispec.analysis.commands import noise_level
from aiispec.analysis.steps import TAIL
from aiispec.arrays import Floats

SPIKE_HEIGHT, SPIKE_BASE = 15.0, 20.0  # mV above what lies around it, within so many ms
RINGING = 0.5  # ms, after which a filter or a compensation circuit has stopped ringing
BRIDGE = 1.0  # ms for which a balanced bridge swings against the step
SWING = 0.15  # of the transient's peak
TEST_STEP = 15.0  # mV; after so small a step, a modest dip is overcompensated capacitance


def count_spikes(voltage: Floats, interval: float) -> int:
    """By their shape, since a table may have had its resting potential subtracted."""
    if not voltage.size or np.ptp(voltage) < SPIKE_HEIGHT:
        return 0
    from scipy.ndimage import grey_opening

    # The ends are continued, or a short baseline before a hyperpolarization would look like one.
    width = max(round(SPIKE_BASE / interval), 3)
    height = voltage - grey_opening(np.pad(voltage, width, "edge"), width)[width:-width]
    least = max(SPIKE_HEIGHT, 12 * noise_level(voltage))
    # Between two spikes the voltage falls most of the way back.
    sides = np.sign(height - least)[(height > least) | (height < least / 2)]
    return int((np.diff(sides, prepend=-1) > 0).sum())


def without_bridge(voltage: Floats, onset: int, step: float, interval: float) -> Floats:
    """Less the start of a hyperpolarizing step, where the electrode gives a spike of its own."""
    if not step < 0:
        return voltage
    return np.concatenate([voltage[:onset], voltage[onset + round(BRIDGE / interval) :]])


def gated_current(time: Floats, current: Floats, step: float, noise: float) -> float:
    """How far a clamp current dips below its final level, or 0 if no further than noise does.

    That of a passive cell only decays towards its final level.
    """
    rectified = current * np.sign(step)
    late = rectified[time > RINGING]
    if not late.size:
        return 0.0
    steady = float(rectified[-max(round(TAIL * len(time)), 1) :].mean())
    dip = steady - float(late.min())
    modest = abs(steady) * (2.0 if abs(step) <= TEST_STEP else 0.5)
    allowed = max(8 * noise, 8 * noise_level(late), modest, SWING * float(rectified.max()))
    return dip if dip > allowed else 0.0
