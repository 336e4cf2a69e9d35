"""Non-stationary noise analysis (Sigworth 1980), and its peak-scaled form (Traynelis et al. 1993).

Currents are magnitudes. An ensemble has a row for each trial. Its statistics are taken under
several weightings of the trials at once, a row for each, which is all that a bootstrap needs.
"""

from dataclasses import dataclass

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import MeasureError


@dataclass(frozen=True, eq=False)
class Moments:
    """From the peak of the mean onwards. `covariance` is that with the sample at the peak."""

    mean: Floats
    variance: Floats
    covariance: Floats

    @property
    def scaled_variance(self) -> Floats:
        """The variance about the mean waveform, after scaling that to each trial at the peak."""
        shape = self.mean / self.mean[:, :1]
        return self.variance - 2 * shape * self.covariance + shape**2 * self.variance[:, :1]


def balanced_weights(trials: int, resamples: int, rng: np.random.Generator) -> Floats:
    """How often each trial is counted: once in the first row, then in each bootstrap resample.

    Over all resamples, every trial is drawn equally often (Efron and Tibshirani 1993).
    """
    drawn = rng.permutation(trials * resamples).reshape(resamples, trials) % trials
    return np.array([np.ones(trials), *(np.bincount(row, minlength=trials) for row in drawn)])


def moments(decays: Floats, weights: Floats) -> Moments:
    """Those of an ensemble whose first column is the peak of its mean."""
    trials = len(decays)
    centre = decays.mean(axis=0)
    deviations = decays - centre
    shift = weights @ deviations / trials
    covariance = (weights * deviations[:, 0]) @ deviations - trials * shift * shift[:, :1]
    variance = weights @ np.square(deviations, out=deviations) - trials * shift**2
    return Moments(centre + shift, variance / (trials - 1), covariance / (trials - 1))


def binned(mean: Floats, values: Floats, bins: int) -> Floats:
    """Averages of `values` over the times in which a decaying mean crosses equal steps of size."""
    envelope = np.minimum.accumulate(mean)
    level = np.clip(np.floor(bins * envelope / mean[0]), 0, bins - 1)
    starts = np.flatnonzero(np.diff(level, prepend=bins))
    return np.add.reduceat(values, starts, axis=-1) / np.diff(starts, append=len(mean))


@dataclass(frozen=True)
class Parabola:
    """Variance = unitary·I − curvature·I² + background, where the curvature is 1/N."""

    unitary: float
    curvature: float
    background: float

    def __call__(self, mean: Floats) -> Floats:
        return self.unitary * mean - self.curvature * mean**2 + self.background


def fit_parabola(mean: Floats, variance: Floats) -> Parabola:
    """The unweighted fit to points of variance against mean."""
    if len(mean) < 4 or np.ptp(mean) <= 1e-3 * np.abs(mean).max():
        raise MeasureError("the response does not decay over enough samples to fit a parabola")
    scale = float(np.abs(mean).max())
    square, linear, constant = np.polyfit(mean / scale, variance, 2)
    return Parabola(float(linear / scale), float(-square / scale**2), float(constant))


def apparent_parabola(mean: Floats, variance: Floats) -> tuple[Floats, Floats, Parabola]:
    """Points that are evenly spaced in the mean of a noiseless decay, and their parabola."""
    envelope = np.minimum.accumulate(mean)
    levels = np.linspace(envelope[-1], envelope[0], 100)
    # A scheme with one conductance level has a second moment that is linear in the mean.
    squares = np.interp(levels, envelope[::-1], (variance + mean**2)[::-1])
    return levels, squares - levels**2, fit_parabola(levels, squares - levels**2)


def correlation_times(time: Floats, covariance: Floats) -> Floats:
    """For each row, the time constant of the best single exponential, or NaN if there is none."""
    if len(time) < 4:
        return np.full(len(covariance), np.nan)
    since = time - time[0]
    log_taus, step = np.linspace(np.log(since[1]), np.log(10 * since[-1]), 120, retstep=True)
    basis = np.exp(-since[:, None] / np.exp(log_taus))
    overlap = covariance @ (basis / np.linalg.norm(basis, axis=0))
    best = overlap.argmax(axis=1)
    inner = np.clip(best, 1, len(log_taus) - 2)
    before, at, after = (overlap[np.arange(len(best)), inner + k] for k in (-1, 0, 1))
    bend = np.where((best == inner) & (at > 0), before - 2 * at + after, np.nan)
    return np.exp(log_taus[inner] + step * (before - after) / (2 * bend))
