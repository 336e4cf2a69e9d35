"""What the data say of each calibrated value: its interval, its correlations, and any rival."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from aiispec.analysis.residuals import ResidualNoise
from aiispec.analysis.search import Z_95, correlations, covariance, standard_errors
from aiispec.arrays import Floats
from aiispec.fitting.misses import Trial
from aiispec.fitting.strategy import Minimum
from aiispec.results import Differences
from aiispec.study.free import Free
from aiispec.validation.records import Fitted

ON_BOUND, APART = 1e-3, 0.01  # of the range: from a bound, and between two solutions
# Of the limit on a trace. Two fits that differ by less are alike even if the data have no noise.
LEAST_NOISE = 0.01


def best_of(minima: Sequence[Minimum]) -> Minimum:
    """Of several that are as good, the first, which came from the study's own values."""
    least = min(minima, key=lambda each: each.rank)
    alike = (m for m in minima if m.settled and m.rank[0] == least.rank[0])
    return next((m for m in alike if _excess(m.trial, least.trial) < 0.1), least)


def fitted(
    free: Sequence[Free], best: Minimum, slopes: Floats, minima: Sequence[Minimum]
) -> Iterator[Fitted]:
    # A lone limit is met by any value beyond it, so its slope says nothing of precision.
    slopes = slopes.copy()
    slopes[list(best.trial.one_sided)] = 0
    errors = covariance(slopes, partial(_through_noise, best.trial))
    reaches, names = Z_95 * standard_errors(errors), [each.name for each in free]
    rivals = np.array([m.point for m in (best, *minima) if _excess(m.trial, best.trial) < Z_95**2])
    for k, (own, row) in enumerate(zip(free, correlations(errors), strict=True)):
        x, reach = float(best.point[k]), float(reaches[k])
        other = float(rivals[np.abs(rivals[:, k] - x).argmax(), k])
        rival = abs(other - x) > max(2 * reach, APART)
        ends = np.clip([x - reach, x + reach, *([other - reach, other + reach] * rival)], 0, 1)
        yield Fitted(
            name=own.name,
            value=own.value(x),
            unit=own.unit,
            low=own.value(ends.min()),
            high=own.value(ends.max()),
            on_bound=min(x, 1 - x) < ON_BOUND,
            determined=2 * reach < 1 and not rival,
            correlations={n: float(r) for n, r in zip(names, row, strict=True) if n != own.name},
            alternative=own.value(other) if rival else None,
        )


def _through_noise(trial: Trial, columns: Floats) -> Floats:
    """The covariance matrix of the residuals, times some columns. A number's variance is 1."""
    numbers, *sweeps = np.split(columns, np.cumsum(trial.shape)[:-1])
    each = [noise for t in trial.traces for noise in [_noise(t)] * len(t.sweeps)]
    return np.vstack([numbers, *(n.times(s) for n, s in zip(each, sweeps, strict=True))])


def _noise(trace: Differences) -> ResidualNoise:
    return ResidualNoise.of(trace.sweeps, trace.baseline_samples)


def _excess(trial: Trial, best: Trial) -> float:
    """How much worse a fit is than the best, in χ²."""
    if trial.shape != best.shape:
        return np.inf
    excess = float(trial.numbers @ trial.numbers - best.numbers @ best.numbers)
    for own, least in zip(trial.traces, best.traces, strict=True):
        variance = max(_noise(least).slow_variance, LEAST_NOISE**2)
        excess += (own.rms**2 - least.rms**2) * sum(map(len, own.sweeps)) / variance
    return excess
