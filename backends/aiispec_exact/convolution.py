"""The response of decaying modes to inputs made of straight lines, in closed form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg.blas import dtbsv

from aiispec.arrays import Floats, Ints
from aiispec.model.waveform import Waveform

# A corner within this share of a step from a step's end is at that end.
ON_GRID = 1e-6


def line_weights(rates: Floats, length: Floats | float) -> tuple[Floats, Floats]:
    """What a line's first and last values add to x by its end, where dx/dt = −rate·x + line."""
    z = rates * length
    small = z < 1e-4
    safe = np.where(small, 1.0, z)
    mean = np.where(small, 1 - z / 2 + z * z / 6, -np.expm1(-safe) / safe)
    last = np.where(small, 0.5 - z / 6 + z * z / 24, (1 - mean) / safe)
    return (mean - last) * length, last * length


def decay(exponents: Floats) -> Floats:
    """exp(−exponents), with zero in place of the tiny numbers that slow arithmetic down."""
    return np.where(exponents < 100, np.exp(-np.minimum(exponents, 100)), 0.0)


def accumulate(gains: Floats, retained: Floats | float) -> Floats:
    """x[n] = retained[n − 1]·x[n − 1] + gains[n], as a bidiagonal system."""
    band = np.zeros((2, len(gains)), order="F")
    band[1, :-1] = -retained
    return dtbsv(1, band, gains + 1e-200, lower=1, diag=1)  # never subnormal


@dataclass(frozen=True, eq=False)
class Lines:
    """Inputs cut into pieces at the ends of even steps and at every corner.

    `first` and `last` have a row for each input and a column for each piece. `steps` holds the
    step that each piece lies in, and `ends` its end, counted in steps.
    """

    step: float
    steps: Ints
    ends: Floats
    first: Floats
    last: Floats

    @classmethod
    def through(cls, samples: Floats, step: float) -> Self:
        """The lines through rows of samples."""
        steps = np.arange(samples.shape[1] - 1)
        return cls(step, steps, steps + 1.0, samples[:, :-1], samples[:, 1:])

    @classmethod
    def of(cls, waveforms: Sequence[Waveform], step: float, count: int) -> Self:
        """The changes of the waveforms from their initial values, over `count` steps."""
        changes = [Waveform(_in_steps(w.times, step), w.values - w.initial) for w in waveforms]
        corners = np.concatenate([np.arange(count + 1.0), *(w.times for w in changes)])
        cuts = np.unique(corners.clip(0, count))
        first, last = np.empty((2, len(changes), len(cuts) - 1))
        for i, change in enumerate(changes):
            first[i] = np.interp(cuts[:-1], change.times, change.values)  # after a jump
            last[i] = change.at(cuts[1:])
        return cls(step, cuts[:-1].astype(np.intp), cuts[1:], first, last)

    @property
    def _closing(self) -> Ints:
        return np.flatnonzero(self.ends == self.steps + 1)

    def values(self) -> Floats:
        """Each input at time zero and at the end of each step, before any jump there."""
        return np.pad(self.last[:, self._closing], ((0, 0), (1, 0)))

    def slopes(self) -> Floats:
        """The rate of change of each input just before those times."""
        slopes = (self.last - self.first) / (np.diff(self.ends, prepend=0.0) * self.step)
        return np.pad(slopes[:, self._closing], ((0, 0), (1, 0)))

    def response(self, rates: Floats, inputs: Floats, outputs: Floats, stride: int = 1) -> Floats:
        """outputs·x at every `stride`th step, where dx/dt = −rates·x + inputs·lines from x = 0."""
        count = len(self._closing)
        result = np.zeros((len(outputs), count // stride + 1))
        if not (count and self.first.size):
            return result
        lengths = np.diff(self.ends, prepend=0.0)
        partial = np.flatnonzero(lengths < 1)
        batch = max(int(2e6 // len(lengths)), 1)
        for start in range(0, len(rates), batch):
            some = slice(start, start + batch)
            gains = self._gains(rates[some, None], inputs[some], partial, lengths[partial])
            for row, retained in zip(gains, decay(rates[some] * self.step), strict=True):
                row[:] = accumulate(row, retained)
            result[:, 1:] += outputs[:, some] @ gains[:, stride - 1 :: stride]
        return np.where(np.abs(result) < 1e-150, 0.0, result)

    def _gains(self, rates: Floats, inputs: Floats, partial: Ints, lengths: Floats) -> Floats:
        """What each step adds to each mode."""
        early, late = line_weights(rates, self.step)
        gains = (inputs * early) @ self.first + (inputs * late) @ self.last
        if not len(partial):
            return gains
        early, late = line_weights(rates, lengths * self.step)
        rest = (self.steps[partial] + 1 - self.ends[partial]) * self.step
        gains[:, partial] = decay(rates * rest) * (
            early * (inputs @ self.first[:, partial]) + late * (inputs @ self.last[:, partial])
        )
        return np.add.reduceat(gains, np.append(0, self._closing[:-1] + 1), axis=1)


def _in_steps(times: Floats, step: float) -> Floats:
    steps = times / step
    return np.where(np.abs(steps - steps.round()) < ON_GRID, steps.round(), steps)
