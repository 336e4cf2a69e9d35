"""Responses to a step of voltage or current, simulated or recorded.

Samples lie within the step. Time counts from its onset, and values from the baseline.
"""

from dataclasses import dataclass, replace

import numpy as np

from aiispec.analysis.exponentials import ExponentialFit, fit_exponentials
from aiispec.analysis.waveforms import crossings
from aiispec.arrays import Floats
from aiispec.errors import MeasureError

FIT_START = 0.05  # ms, as in Oltedal et al. 2007
TAIL = 0.2  # the last share of the step, which gives the steady level
LARGEST_DRIFT = 0.03  # of the steady level, between the tail and the stretch before it
SETTLING = 3.0  # time constants, after which the rest of a decay may be extrapolated


def steady_level(time: Floats, values: Floats, fit: ExponentialFit | None) -> float:
    """The mean of the end of the step, less what remains there of the fitted decay."""
    count, rounding = max(round(TAIL * len(time)), 1), 1e-6 * np.abs(values).max()
    if fit and SETTLING * fit.taus[-1] <= time[-1]:
        values = values - (fit(time) - fit.offset)
    tail, before = values[-count:], values[-2 * count : -count]
    noise = float(np.diff(tail).std()) / np.sqrt(count) if count > 2 else 0.0
    allowed = LARGEST_DRIFT * abs(tail.mean()) + 5 * noise + rounding
    if not len(before) or abs(tail.mean() - before.mean()) > allowed:
        raise MeasureError(
            f"the response has not settled by the end of the step ({time[-1]:g} ms);"
            " lengthen duration"
        )
    return float(tail.mean())


def _between(time: Floats, start: float, end: float) -> slice:
    slack = 1e-9 * time[-1]
    return slice(*np.searchsorted(time, (start - slack, end + slack)))


def fit_charging(
    time: Floats, voltage: Floats, window: tuple[float, float] | None = None
) -> tuple[ExponentialFit, tuple[float, float]]:
    """One exponential through a charging curve, and the window that it was fitted in.

    The default window, from 0.5 to 5 time constants, leaves out the equalizing components.
    """
    if window is None:
        final = voltage[-max(round(TAIL * len(time)), 1) :].mean()
        late = int((voltage * np.sign(final) >= 0.5 * abs(final)).argmax())
        tau = fit_exponentials(time[late:], voltage[late:], 1).taus[0]
        window = (min(tau, time[-1]) / 2, min(5 * tau, time[-1]))
    fitted = _between(time, *window)
    return fit_exponentials(time[fitted], voltage[fitted], 1), window


@dataclass(frozen=True, eq=False)
class ClampTransient:
    """The current after a voltage step."""

    time: Floats
    current: Floats
    step: float

    @property
    def _rectified(self) -> Floats:
        return self.current * np.sign(self.step)

    @property
    def delay(self) -> float:
        """The time to half of the peak where a filter has slowed the onset, or else zero."""
        top = self._rectified.max()
        rises = crossings(self.time, self._rectified, top / 2)
        slowed = self._rectified[0] < top / 2 and len(rises) and rises[0] < self.time[-1] / 10
        return float(rises[0]) if slowed else 0.0

    @property
    def default_fit_start(self) -> float:
        """Late enough to leave out a filter: a delayed transient must fall to 80% of its peak."""
        top = int(self._rectified.argmax())
        fallen = int((self._rectified[top:] < 0.8 * self._rectified[top]).argmax())
        return max(FIT_START, float(self.time[top + fallen]) if self.delay else 0.0)

    def fit(self, start: float) -> ExponentialFit:
        """Two decays from `start` on, or one if the current does not resolve into two."""
        fitted = _between(self.time, start, self.time[-1])
        for count in (2, 1):
            try:
                fit = fit_exponentials(self.time[fitted], self.current[fitted], count)
            except MeasureError:
                if count == 1:
                    raise
                continue
            # A second component that is faster than the filter belongs to the filter.
            resolved = count == 1 or fit.taus[0] > self.delay
            if resolved and all(amplitude * self.step > 0 for amplitude in fit.amplitudes):
                return fit
        raise MeasureError("the current does not decay in the direction of the step")

    def at_onset(self, fit: ExponentialFit) -> ExponentialFit:
        """The fit with its amplitudes taken at the moment when the step shows in the current."""
        amplitudes = np.array(fit.amplitudes) * np.exp(-self.delay / np.array(fit.taus))
        return replace(fit, amplitudes=tuple(amplitudes.tolist()))

    def charge(self, steady: float, fit: ExponentialFit | None) -> float:
        """The integral of the current beyond its steady level."""
        first, second = self.current[:2]
        onset = 0.0 if self.delay else 2 * first - second
        time, excess = np.append(0.0, self.time), np.append(onset, self.current) - steady
        # Past the transient there is only noise and drift to add, so the fit supplies the rest.
        end, rest = time[-1], 0.0
        if fit and SETTLING * fit.taus[-1] <= end:
            end = min(end, self.delay + 8 * fit.taus[-1])
            taus = np.array(fit.taus)
            rest = float(fit.amplitudes @ (taus * np.exp(-end / taus)))
        kept = _between(time, 0.0, end)
        return float(np.trapezoid(excess[kept], time[kept])) + steady * self.delay + rest

    def series_resistance(self, charge: float, steady: float, fit: ExponentialFit) -> float:
        """From the charge and the mean time constant, which a filter changes less than the peak."""
        tau = float(np.dot(self.at_onset(fit).fractions, fit.taus))
        return self.step / (charge / tau + steady)

    def capacitance(self, charge: float, steady: float, series_resistance: float) -> float:
        """Charge over voltage, corrected for the voltage that the electrode takes."""
        return charge / self.step / (1 - series_resistance * steady / self.step) ** 2
