"""The unweighted fit of the Hill equation."""

import math
from dataclasses import dataclass

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import MeasureError

# How far outside the tested concentrations a half-maximal one may lie, as a factor.
EXTRAPOLATION = 100.0


@dataclass(frozen=True)
class HillFit:
    """maximum / (1 + (half / c)^slope). The slope of an inhibition curve is negative."""

    maximum: float
    half: float
    slope: float

    def __call__(self, concentrations: Floats) -> Floats:
        return self.maximum * _logistic(self.slope * np.log(concentrations / self.half))


def _logistic(x: Floats) -> Floats:
    return (1 + np.tanh(x / 2)) / 2


def fit_hill(concentrations: Floats, responses: Floats, *, falling: bool = False) -> HillFit:
    """The best fit with a free maximum, or `MeasureError` if the data do not determine one."""
    from scipy.optimize import leastsq

    if len(set(concentrations)) < 3:
        raise MeasureError("a Hill fit needs three different concentrations")
    scale = float(np.abs(responses).max())
    if np.ptp(responses) <= 1e-6 * scale:
        raise MeasureError("the response does not change with the concentration")
    x, y = np.log(concentrations), responses / scale

    def residuals(p: Floats) -> Floats:
        return p[0] * _logistic(p[2] * (x - p[1])) - y

    def jacobian(p: Floats) -> Floats:
        share = _logistic(p[2] * (x - p[1]))
        steepness = p[0] * share * (1 - share)
        return np.array([share, -p[2] * steepness, (x - p[1]) * steepness])

    sign = -1.0 if falling else 1.0
    start = np.array([1.0, x[np.abs(y - 0.5).argmin()], sign])
    found, *_, status = leastsq(
        residuals, start, Dfun=jacobian, col_deriv=True, full_output=True, ftol=1e-9, xtol=1e-11
    )
    maximum, log_half, slope = map(float, found)
    if status not in (1, 2, 3, 4) or slope * sign <= 0 or maximum <= 0:
        shape = "fall from a plateau to zero" if falling else "rise from zero to a plateau"
        raise MeasureError(f"the Hill curve does not converge: the responses do not {shape}")
    shares = _logistic(slope * (x - log_half))
    outside = max(x.min() - log_half, log_half - x.max())
    if outside > math.log(EXTRAPOLATION) or np.count_nonzero(shares * (1 - shares) > 1e-3) < 2:
        raise MeasureError(
            "the concentrations do not resolve the Hill curve; add some near its half"
        )
    return HillFit(maximum * scale, math.exp(log_half), slope)
