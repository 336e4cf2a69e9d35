"""Sweeps that answer one command step, ready for analysis."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from aiispec.arrays import Floats
from aiispec.model.waveform import Waveform
from aiispec.results import Label, Trace
from aiispec.units import CURRENT, VOLTAGE, Kind


@dataclass(frozen=True, eq=False)
class Response:
    """`sweeps` has a row for each sweep, less its own baseline; `baseline` is their mean.

    `onset` counts from the first sample. `amplitude` is NaN where there is no command step, and
    `holding` and the amplifier's `filter` are known only if the file gives them. So is
    `command`: the mean of the sweeps' whole commands, with any other pulses that they have.
    """

    kind: Kind
    sweeps: Floats
    interval: float
    onset: float
    duration: float
    amplitude: float
    baseline: float = 0.0
    holding: float | None = None
    filter: float | None = None
    baseline_samples: int = 0
    recorded: bool = True
    method: Mapping[str, Label] = field(default_factory=dict)
    command: Waveform | None = None

    @cached_property
    def mean(self) -> Floats:
        return self.sweeps.mean(axis=0)

    @cached_property
    def time(self) -> Floats:
        """The time of each sample since the onset."""
        samples = np.arange(self.sweeps.shape[1], dtype=np.float64)
        return (samples - round(self.onset / self.interval, 6)) * self.interval

    @property
    def during(self) -> slice:
        """The samples after the onset, up to the end of the step.

        A recorded sample at that very time may already answer the next level, and is left out.
        """
        return self.between(0.0, self.duration - (self.interval / 2 if self.recorded else 0.0))

    def between(self, after: float, until: float) -> slice:
        """The samples with after < time <= until."""
        ends = np.array([after, until]) + 1e-6 * self.interval
        return slice(*map(int, np.searchsorted(self.time, ends)))

    def trace(self, name: str, site: str = "") -> Trace:
        """The mean sweep on its baseline, with its command."""
        command = command_kind = None
        if not math.isnan(self.amplitude):
            holding, end = self.holding or 0.0, self.onset + self.duration
            jumps = [(self.onset, holding + self.amplitude), (end, holding)]
            command = self.command or Waveform.steps(holding, jumps)
            command_kind = VOLTAGE if self.kind == CURRENT else CURRENT
        return Trace(
            name,
            self.kind,
            self.mean + self.baseline,
            self.interval,
            site=site,
            command=command,
            command_kind=command_kind,
            recorded=self.recorded,
        )
