"""Sweeps, condensed to what a fit of decaying exponentials can use.

Samples are averaged in bins that widen with time, and so is the model. The estimate is then as
good as that of least squares on every sample, at a cost that does not grow with the sampling.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from aiispec.analysis.commands import noise_level
from aiispec.analysis.passive.transient import Transient
from aiispec.arrays import Floats

BIN_WIDTH = 0.06  # of the time since the onset


@dataclass(frozen=True, eq=False)
class BinnedStep:
    """The sweeps of one step amplitude: a row for each sweep and a column for each bin.

    `baseline_samples` went into the baseline of each sweep; 0 if none was subtracted. `noise`
    is the SD of one sample.
    """

    amplitude: float
    sweeps: Floats
    starts: Floats
    counts: Floats
    interval: float
    baseline_samples: int
    noise: float

    @classmethod
    def of(cls, amplitude: float, time: Floats, sweeps: Floats, baseline_samples: int = 0) -> Self:
        """From the samples that are to be fitted, at even times after the onset."""
        interval = float(time[-1] - time[0]) / (len(time) - 1)
        edges = [0]
        while edges[-1] < len(time):
            width = max(int(BIN_WIDTH * time[edges[-1]] / interval), 1)
            edges.append(min(edges[-1] + width, len(time)))
        counts = np.diff(edges).astype(float)
        means = np.add.reduceat(sweeps, edges[:-1], axis=1) / counts
        return cls(
            amplitude,
            means,
            time[edges[:-1]],
            counts,
            interval,
            baseline_samples,
            noise_level(sweeps),
        )

    @property
    def weights(self) -> Floats:
        """Those that make every sample of every sweep count alike."""
        return np.sqrt(self.counts * len(self.sweeps))


@dataclass(frozen=True, eq=False)
class Observations:
    """The bins of every step, end to end and weighted."""

    steps: Sequence[BinnedStep]

    @cached_property
    def values(self) -> Floats:
        return np.concatenate([s.sweeps.mean(axis=0) * s.weights for s in self.steps])

    @cached_property
    def _bins(self) -> Floats:
        rows = [
            np.broadcast_arrays(s.starts, s.counts, s.interval, s.amplitude * s.weights)
            for s in self.steps
        ]
        return np.concatenate(rows, axis=1)

    def predicted(self, transient: Transient) -> Floats:
        """What `values` would be with this current and no noise."""
        starts, counts, intervals, scales = self._bins
        return scales * transient.means(starts, counts, intervals)

    def split(self, values: Floats) -> list[Floats]:
        """Each step's part of an array whose last axis runs over all the bins."""
        return np.split(values, np.cumsum([len(s.starts) for s in self.steps])[:-1], axis=-1)

    @property
    def late_conductance(self) -> float:
        """The current for each mV over the last quarter of the first step, in µS."""
        step = self.steps[0]
        late = step.starts >= 0.75 * step.starts[-1]
        return float(step.sweeps[:, late].mean()) / step.amplitude
