"""Sweeps, condensed to what a fit of decaying exponentials can use.

Samples are averaged in bins that widen with time, and so is the model. The estimate is then as
good as that of least squares on every sample, at a cost that does not grow with the sampling.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from aiispec.analysis.commands import noise_level
from aiispec.analysis.passive.transient import Transient
from aiispec.arrays import Floats, Ints

BIN_WIDTH = 0.06  # of the time since the pulse began, or since it ended
EVEN_BINS = 2000  # at most, in which the noise of a lone sweep is examined


@dataclass(frozen=True, eq=False)
class BinnedStep:
    """The sweeps of one step amplitude: a row for each sweep and a column for each bin.

    `baseline_samples` went into the baseline of each sweep; 0 if none was subtracted. `noise`
    is the SD of one sample. The pulse ends after `duration`, and no bin spans that time.
    A lone sweep is also kept `evenly`, in narrow bins of one width.
    """

    amplitude: float
    sweeps: Floats
    starts: Floats
    counts: Floats
    interval: float
    baseline_samples: int
    noise: float
    duration: float = math.inf
    evenly: "BinnedStep | None" = None

    @classmethod
    def of(
        cls,
        amplitude: float,
        time: Floats,
        sweeps: Floats,
        baseline_samples: int = 0,
        duration: float = math.inf,
    ) -> Self:
        """From the samples that are to be fitted, at even times during the pulse and after it."""
        interval = float(np.median(np.diff(time)))
        during = int(np.searchsorted(time, duration + 1e-6 * interval))
        edges = [0]
        for edge, stop in ((0.0, during), (duration, len(time))):
            while edges[-1] < stop:
                width = max(int(BIN_WIDTH * (time[edges[-1]] - edge) / interval), 1)
                edges.append(min(edges[-1] + width, stop))
        noise, width = noise_level(sweeps), math.ceil(len(time) / EVEN_BINS)

        def binned(firsts: list[int], evenly: Self | None = None) -> Self:
            counts = np.diff([*firsts, len(time)]).astype(float)
            means, starts = np.add.reduceat(sweeps, firsts, axis=1) / counts, time[firsts]
            return cls(
                amplitude,
                means,
                starts,
                counts,
                interval,
                baseline_samples,
                noise,
                duration,
                evenly,
            )

        even = [*range(0, during, width), *range(during, len(time), width)]
        return binned(edges[:-1], binned(even) if len(sweeps) == 1 else None)

    @property
    def after(self) -> NDArray[np.bool_]:
        """Which bins follow the pulse."""
        return self.starts > self.duration + 1e-6 * self.interval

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

    @cached_property
    def _after(self) -> tuple[Ints, Floats]:
        """The bins that follow their pulse, and the time since its end."""
        bins = np.flatnonzero(np.concatenate([s.after for s in self.steps]))
        return bins, np.concatenate([s.starts - s.duration for s in self.steps])[bins]

    def predicted(self, transient: Transient) -> Floats:
        """What `values` would be with this answer to a step, and no noise."""
        (starts, counts, intervals, scales), (after, since) = self._bins, self._after
        means = transient.means(starts, counts, intervals)
        if len(after):
            means[after] -= transient.means(since, counts[after], intervals[after])
        return scales * means

    def split(self, values: Floats) -> list[Floats]:
        """Each step's part of an array whose last axis runs over all the bins."""
        return np.split(values, np.cumsum([len(s.starts) for s in self.steps])[:-1], axis=-1)

    @property
    def late_conductance(self) -> float:
        """The current for each mV over the last quarter of the first step in µS, or else 0."""
        step = self.steps[0]
        late = ~step.after & (step.starts >= 0.75 * step.starts[~step.after].max(initial=0))
        return float(step.sweeps[:, late].mean()) / step.amplitude if late.any() else 0.0
