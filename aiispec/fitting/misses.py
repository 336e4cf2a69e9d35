"""How far a study's results are from its targets, each in units of its band."""

import math
from dataclasses import dataclass

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import MeasureError
from aiispec.study.study import Study
from aiispec.targets.criteria import Band
from aiispec.targets.selection import Results, Value
from aiispec.targets.verdicts import banded_values

# A rule that states no width is given this share of its number.
_WIDTH = 0.01


@dataclass(frozen=True, eq=False)
class Trial:
    """The residuals at a point, the variance of each, and whether the point is good enough."""

    residuals: Floats
    variances: Floats
    acceptable: bool

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)


def trial(study: Study, results: Results) -> Trial | str:
    """The misses of all the study's targets, or the reason why there are none."""
    try:
        pairs = [pair for c in study.criteria for pair in banded_values(c, results)]
    except MeasureError as error:
        return str(error)
    residuals, variances = [], []
    for value, band in pairs:
        samples = value.residuals and np.concatenate(value.residuals.sweeps)
        # A difference, ratio or statistic of root mean squares is no longer that of the samples.
        if samples is not None and math.isclose(np.mean(samples**2), value.number**2):
            scale = band.high or 1.0
            residuals.append(samples / scale)
            variances.append(np.full(len(samples), (value.number / scale) ** 2))
        else:
            residuals.append(np.array([_miss(value, band)]))
            variances.append(np.ones(1))
    joined = np.concatenate(residuals)
    if not np.isfinite(joined).all():
        return "a measure is infinitely far from its target"
    return Trial(joined, np.concatenate(variances), all(b.holds(v.number) for v, b in pairs))


def _miss(value: Value, band: Band) -> float:
    if (spreads := band.spreads(value.number)) is not None:
        return spreads
    if band.low is not None and band.high is not None:
        centre = (band.low + band.high) / 2
        return (value.number - centre) / (band.high - centre or _WIDTH * abs(centre) or 1.0)
    # A lone limit pulls until the value is one width inside it.
    width = _WIDTH * abs(band.low or band.high or 1.0)
    return max(band.excess(value.number) / width + 1, 0.0)
