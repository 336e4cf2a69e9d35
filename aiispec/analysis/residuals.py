"""The noise that a fit leaves in a trace, whose neighbouring samples need not be independent."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from aiispec.arrays import Floats


@dataclass(frozen=True, eq=False)
class ResidualNoise:
    """`covariances` are those of two samples at lags of 0, 1, and so on while they are positive.

    A trace that counts from the mean of some `baseline_samples` is also shifted by their noise.
    """

    covariances: Floats
    baseline_samples: int = 0

    @classmethod
    def of(cls, sweeps: Sequence[Floats], baseline_samples: int = 0) -> Self:
        sums = np.zeros(max(map(len, sweeps)))
        for sweep in sweeps:
            power = np.abs(np.fft.rfft(sweep, 2 * len(sweep))) ** 2
            sums[: len(sweep)] += np.fft.irfft(power)[: len(sweep)]
        count = max(int(np.argmax(np.append(sums, 0) <= 0)), 1)
        return cls(sums[:count] / sum(map(len, sweeps)), baseline_samples)

    @property
    def slow_variance(self) -> float:
        """The variance of independent samples that would make a long mean as uncertain."""
        return float(2 * self.covariances.sum() - self.covariances[0])

    def of_sums(self, starts: Floats, ends: Floats) -> Floats:
        """The covariance matrix of sums over stretches, whose ends are counted in samples."""
        count = int(ends.max() - starts.min()) + 2
        each = np.pad(self.covariances, (0, count))
        variances = np.append(0.0, np.cumsum(2 * np.cumsum(each) - each[0]))

        def between(first: Floats, second: Floats) -> Floats:
            return np.interp(np.abs(first[:, None] - second), np.arange(len(variances)), variances)

        across = between(ends, starts)
        return (across + across.T - between(starts, starts) - between(ends, ends)) / 2

    def times(self, columns: Floats) -> Floats:
        """The covariance matrix of a sweep, times columns with a row for each of its samples."""
        size = len(columns) + 2 * len(self.covariances)
        spectrum = 2 * np.fft.rfft(self.covariances, size).real - self.covariances[0]
        weighted = spectrum.clip(0)[:, None] * np.fft.rfft(columns, size, axis=0)
        found = np.fft.irfft(weighted, size, axis=0)[: len(columns)]
        if self.baseline_samples:
            shift = min(self.slow_variance / self.baseline_samples, self.covariances[0])
            found += shift * columns.sum(axis=0)
        return found
