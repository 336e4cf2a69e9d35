"""Subtracts the passive current, scaled from the answer to one small step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aiispec.analysis.activity import gated_current
from aiispec.analysis.currents import steady
from aiispec.arrays import Floats
from aiispec.errors import MeasureError, warn
from aiispec.protocols.families import at_rest, command_of, during, since_onset
from aiispec.recordings.family import StepSweep
from aiispec.units import VOLTAGE

LEAK_STEP = -10.0  # mV
SMALLEST_STEP = 2.0  # mV, below which scaling would give mostly noise
SETTLED = 2.0  # SD of the noise, within which a transient has ended


def leak_sweep(sweeps: Sequence[StepSweep]) -> StepSweep:
    """The least hyperpolarizing step from the holding level, or else the least depolarizing."""
    plain = [
        s for s in sweeps if abs(s.before - s.holding) < 1 and abs(s.amplitude) > SMALLEST_STEP
    ]
    if not plain:
        raise MeasureError("no sweep steps straight from the holding level, so the leak is unknown")
    sweep = min(plain, key=lambda sweep: (sweep.amplitude > 0, abs(sweep.amplitude)))
    level, rest = VOLTAGE.text(sweep.level), _rest(sweep)
    current = sweep.values[during(sweep)] - rest.mean()
    dips = gated_current(since_onset(sweep), current, sweep.amplitude, float(rest.std()))
    if dips or steady(current) / sweep.amplitude < -1e-9:
        raise MeasureError(
            f"the leak is unknown: even in the step to {level}, channels open or the clamp is lost"
        )
    if sweep.amplitude > 0:
        warn(f"the leak is scaled from a depolarizing step, to {level}, which may open channels")
    return sweep


def without_leak(sweeps: Sequence[StepSweep], leak: StepSweep) -> list[StepSweep]:
    """The passive current is the steady leak at the command, and a transient after each jump."""
    rest = _rest(leak)
    answer = (leak.values[during(leak)] - rest.mean()) / leak.amplitude
    conductance, noise = steady(answer), rest.std() / abs(leak.amplitude)
    # Past the transient a recording has only noise to add, which scaling would multiply.
    excess = answer - conductance
    top = int(excess[: max(len(excess) // 10, 1)].argmax())
    length = top + int((excess[top:] <= SETTLED * noise).argmax())
    since, transient = since_onset(leak)[: length + 1], np.append(excess[:length], 0.0)
    found = []
    for sweep in sweeps:
        command = command_of(sweep)
        time = np.arange(len(sweep.values), dtype=np.float64) * sweep.interval
        rounding = 1e-6 * sweep.interval
        passive = _rest(sweep).mean() + conductance * (command.at(time - rounding) - sweep.holding)
        for start, size in zip(*command.jumps, strict=True):
            after = slice(*np.searchsorted(time, (start + rounding, start + since[-1])))
            passive[after] += size * np.interp(time[after] - start, since, transient)
        found.append(replace(sweep, values=sweep.values - passive))
    return found


def _rest(sweep: StepSweep) -> Floats:
    if not (rest := at_rest(sweep)).size:
        raise MeasureError(f"sweep {sweep.number} shows no holding current, so the leak is unknown")
    return rest
