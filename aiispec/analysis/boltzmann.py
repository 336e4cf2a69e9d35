"""The unweighted fit of a Boltzmann curve of activation or inactivation."""

from dataclasses import dataclass

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import MeasureError

LARGEST_MISFIT = 0.15  # of the largest value, as the RMS of what the fit leaves


@dataclass(frozen=True)
class BoltzmannFit:
    """maximum / (1 + exp((half − v) / slope)). The slope of a falling curve is negative."""

    maximum: float
    half: float
    slope: float

    def __call__(self, voltages: Floats) -> Floats:
        return self.maximum * (1 + np.tanh((voltages - self.half) / self.slope / 2)) / 2


def fit_boltzmann(voltages: Floats, values: Floats, what: str) -> BoltzmannFit:
    """The best fit with a free maximum, or `MeasureError` if the data do not determine one."""
    from scipy.optimize import leastsq

    if len(set(voltages)) < 4:
        raise MeasureError(f"a Boltzmann fit needs the {what} at four different potentials")
    scale = float(np.abs(values).max())
    if np.ptp(values) <= 0.1 * scale:
        raise MeasureError(f"the {what} hardly changes with the potential")
    shares = values / scale
    rising = np.polyfit(voltages, shares, 1)[0] > 0
    start = [
        1.0,
        voltages[np.abs(shares - 0.5).argmin()],
        np.ptp(voltages) / (10 if rising else -10),
    ]
    found, *_, status = leastsq(
        lambda p: BoltzmannFit(*p)(voltages) - shares, start, full_output=True, ftol=1e-12
    )
    fit = BoltzmannFit(*map(float, found))
    misfit = np.sqrt(np.mean((fit(voltages) - shares) ** 2))
    if status not in (1, 2, 3, 4) or fit.maximum <= 0 or misfit > LARGEST_MISFIT:
        raise MeasureError(f"the {what} does not follow a Boltzmann curve")
    covered = fit(voltages) / fit.maximum
    if covered.min() > 0.3 or covered.max() < 0.7:
        raise MeasureError(f"the {what} does not pass from 30 to 70% within these potentials")
    if np.count_nonzero(np.abs(np.unique(voltages) - fit.half) < 4 * abs(fit.slope)) < 2:
        raise MeasureError(
            f"the {what} jumps from one potential to the next: they lie too far apart, or the"
            " clamp is lost"
        )
    return BoltzmannFit(fit.maximum * scale, fit.half, fit.slope)
