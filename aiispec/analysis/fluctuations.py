"""The estimates of non-stationary noise analysis for one ensemble, and for its resamples."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from aiispec.analysis.noise import (
    Parabola,
    balanced_weights,
    binned,
    correlation_times,
    fit_parabola,
    moments,
)
from aiispec.arrays import Floats
from aiispec.errors import MeasureError
from aiispec.schema.settings import Settings, Time

_UNBENT = (
    "variance against mean does not bend down: too few channels are open, or their number varies"
)
_WHY_NOT = {
    "unitary_current": "the variance does not rise with the mean",
    "channels": _UNBENT,
    "open_probability": _UNBENT,
    "correlation_time": "the covariance with the peak does not decay like an exponential",
    "initial_slope": "the mean does not decay into the range of the line; lengthen duration",
}

Part = Annotated[float, Field(gt=0, le=1)]


class Rules(Settings):
    """The ranges are shares of the peak, and `correlation_start` is a time after it."""

    peak_scaled: bool = False
    """Scales the mean to each trial at the peak before it is subtracted."""
    bins: Annotated[int, Field(ge=4, le=10_000)] = 20
    """The equal steps of the mean current over which the variance is averaged."""
    fit_range: Part | None = None
    """The parabola is fitted up to this share of the peak: 1, or 0.75 with peak scaling."""
    line_range: Part = 0.1
    """The line is fitted up to this share of the peak."""
    correlation_start: Time = 0.1
    """The fit of the covariance starts this long after the peak, past its fastest component."""

    @property
    def fitted_share(self) -> float:
        return self.fit_range or (0.75 if self.peak_scaled else 1.0)


@dataclass(frozen=True, eq=False)
class Analysis:
    """`estimates` holds each one's value and then its resamples; `problems` tells why it has none.

    `means` and `variances` are the binned points of the ensemble itself.
    """

    estimates: Mapping[str, Floats]
    problems: Mapping[str, str]
    means: Floats
    variances: Floats
    parabola: Parabola | None


def analyse(
    currents: Floats,
    interval: float,
    background: float,
    rules: Rules,
    resamples: int = 0,
    rng: np.random.Generator | None = None,
) -> Analysis:
    """Analyse the decay of an ensemble of either sign. `background` is the variance before it."""
    mean = currents.mean(axis=0)
    peak = int(np.abs(mean).argmax())
    if not mean[peak]:
        raise MeasureError("there is no response to analyse")
    weights = (
        balanced_weights(len(currents), resamples, rng) if rng else np.ones((1, len(currents)))
    )
    found = moments(currents[:, peak:], weights)
    sizes = found.mean * np.sign(mean[peak])
    variance = found.scaled_variance if rules.peak_scaled else found.variance
    means, plain, variances = (
        binned(sizes[0], values, rules.bins) for values in (sizes, found.variance, variance)
    )
    fitted, initial = (
        means[0] <= share * sizes[0, 0] for share in (rules.fitted_share, rules.line_range)
    )
    skip = math.ceil(rules.correlation_start / interval - 1e-6)
    since = interval * np.arange(sizes.shape[1], dtype=float)
    low = means[:, initial]
    estimates = {
        "peak_current": sizes[:, 0],
        "correlation_time": correlation_times(since[skip:], found.covariance[:, skip:]),
        "initial_slope": _ratio((low * (plain[:, initial] - background)).sum(1), (low**2).sum(1)),
    }
    why_not = dict(_WHY_NOT)
    parabola = None
    unitary = curvature = np.full(len(weights), np.nan)
    try:
        fits = [fit_parabola(m[fitted], v[fitted]) for m, v in zip(means, variances, strict=True)]
        unitary, curvature = np.array([(fit.unitary, fit.curvature) for fit in fits]).T
        parabola = fits[0]
    except MeasureError as error:
        why_not |= dict.fromkeys(("unitary_current", "channels", "open_probability"), str(error))
    estimates["unitary_current"] = np.where(unitary > 0, unitary, np.nan)
    estimates["channels"] = _ratio(np.ones(len(weights)), curvature)
    estimates["open_probability"] = _ratio(sizes[:, 0], unitary * estimates["channels"])
    problems = {name: why for name, why in why_not.items() if np.isnan(estimates[name][0])}
    return Analysis(estimates, problems, means[0], variances[0], parabola)


def _ratio(above: Floats, below: Floats) -> Floats:
    """NaN where the divisor is not positive."""
    return above / np.where(below > 0, below, np.nan)
