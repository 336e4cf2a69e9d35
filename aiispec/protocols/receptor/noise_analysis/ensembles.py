"""Ensembles of noisy responses: drawn from a receptor's scheme, or taken from a recording."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from aiispec import limits
from aiispec.arrays import Floats
from aiispec.backend.capabilities import ChannelSampler
from aiispec.backend.interface import Clock
from aiispec.errors import RunError
from aiispec.model.waveform import Waveform
from aiispec.protocols.agonist import Application, follow, sampled_waveform
from aiispec.protocols.bench import Bench
from aiispec.protocols.pulses import DECAYED, peak_of
from aiispec.protocols.timing import round_down
from aiispec.recordings.response import Response
from aiispec.results import Label, Trace
from aiispec.schema.settings import Seed, Settings, Voltage
from aiispec.units import CONCENTRATION, CURRENT, TIME

INTERVAL, MOST_SAMPLES = 0.01, 5000
# The mean of an ensemble must lie within this many standard errors, plus this share of the
# peak, of the response that the chosen back end integrates.
CONFIRMED_ERRORS, CONFIRMED_SHARE = 8.0, 0.02


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A row of `currents` for each trial. The response lies in the samples `window`."""

    currents: Floats
    interval: float
    window: slice
    agonist: Waveform | None
    method: Mapping[str, Label]

    @classmethod
    def recorded(cls, response: Response) -> Self:
        return cls(response.sweeps, response.interval, response.during, None, response.method)

    @property
    def during(self) -> Floats:
        return self.currents[:, self.window]

    @property
    def background(self) -> float:
        """The variance of a recording before the response."""
        before = self.currents[:, : self.window.start]
        return float(before.var(axis=0, ddof=1).mean()) if before.size else 0.0

    def trace(self, name: str, values: Floats) -> Trace:
        if self.agonist is None:
            return Trace(name, CURRENT, values, self.interval, recorded=True)
        return Trace(
            name, CURRENT, values, self.interval, command=self.agonist, command_kind=CONCENTRATION
        )


class Patch(Settings):
    """The channels of a simulated patch, and the ensembles that are drawn from it."""

    channels: Annotated[int, Field(ge=1, le=10**9)] = 50
    """The mean number of simulated channels."""
    channels_sd: Annotated[float, Field(ge=0, le=10**9)] = 0.0
    """Its Gaussian variation from trial to trial."""
    trials: Annotated[int, Field(ge=3)] = 1000
    """The responses in one simulated ensemble."""
    ensembles: Annotated[int, Field(ge=1)] = 1
    """Independent ensembles, whose estimates are averaged."""
    holding: Voltage = -60.0
    """The membrane potential of the simulated patch."""
    seed: Seed = 0
    """The seed of the channels and of the bootstrap."""


def simulated_ensembles(
    bench: Bench, pulse: Application, patch: Patch, duration: float | None, interval: float | None
) -> Iterator[Ensemble]:
    """Draw them on the back end that can, and confirm the first one's mean on the chosen one."""
    receptor = bench.receptor
    sampler = bench.capability(ChannelSampler)
    # The clock decides the random numbers, so it must not depend on the chosen back end.
    clock = _clock(Bench(sampler, receptor), pulse, duration, interval)
    limits.check("time_steps", patch.trials * len(clock.times))
    agonist = _waveform(pulse, clock)
    method: dict[str, Label] = {
        "duration": TIME.text(clock.duration),
        "sample_interval": TIME.text(clock.interval),
        "channels_drawn_by": sampler.name,
    }
    rng = np.random.default_rng([patch.seed, 1])
    for index in range(patch.ensembles):
        drawn = rng.normal(patch.channels, patch.channels_sd, patch.trials)
        channels = np.maximum(np.rint(drawn), 0).astype(np.int64)
        found = sampler.sample_channels(receptor, agonist, clock, channels, rng.integers(2**63))
        if index == 0:
            miss = _confirm(bench, pulse, clock, found.sum(axis=0), int(channels.sum()))
            method["mean_confirmed"] = f"by {bench.backend.name}, to {miss:.1%} of the peak"
        found *= patch.holding - receptor.reversal
        yield Ensemble(found, clock.interval, slice(0, None), agonist, method)


def _clock(
    bench: Bench, pulse: Application, duration: float | None, interval: float | None
) -> Clock:
    if duration is None:
        course = follow(bench, pulse)
        duration = float(course.time[course.response >= DECAYED * peak_of(course)[1]][-1])
    span = duration - pulse.start
    interval = interval or max(INTERVAL, round_down(2.5 * span / MOST_SAMPLES))
    return Clock(math.ceil(span / interval - 1e-6) * interval, interval, interval)


def _waveform(pulse: Application, clock: Clock) -> Waveform:
    """The whole application from time zero, with its jumps where it has them."""
    times, values = [np.zeros(1)], [np.array([pulse.background])]
    starts = [phase.start - pulse.start for phase in pulse.phases]
    step = min(clock.interval, pulse.interval)
    for phase, start, end in zip(pulse.phases, starts, [*starts[1:], clock.duration], strict=True):
        if end > start:
            count = math.ceil((end - start) / step - 1e-6)
            fine = Clock(end - start, (end - start) / count, step)
            part = sampled_waveform(phase.concentration, phase.start, fine)
            times.append(start + part.times)
            values.append(part.values)
    return Waveform(np.maximum.accumulate(np.concatenate(times)), np.concatenate(values))


def _confirm(bench: Bench, pulse: Application, clock: Clock, total: Floats, count: int) -> float:
    """The largest miss of the mean conductance of `count` channels, as a share of its peak."""
    course = follow(bench, replace(pulse, filter=None), pulse.start + clock.duration)
    expected = np.interp(pulse.start + clock.times, course.time, course.level)
    largest = bench.receptor.state_conductances.max()
    misses = np.abs(total / max(count, 1) / largest - expected)
    # One channel's variance is at most its mean, in these units.
    error = np.sqrt((np.abs(expected) + 1 / max(count, 1)) / max(count, 1))
    if (misses > CONFIRMED_ERRORS * error + CONFIRMED_SHARE * expected.max()).any():
        raise RunError(
            f"the mean of the stochastic channels misses the response on {bench.backend.name}"
            f" by {misses.max() / expected.max():.1%} of its peak"
        )
    return float(misses.max() / expected.max())
