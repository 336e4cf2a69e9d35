"""The answer of a passive cell to a step of voltage or of current, in closed form."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aiispec.arrays import Floats

NEGLIGIBLE = 40.0  # time constants, after which a mode is below rounding error


class Parameters(NamedTuple):
    cm: float
    rm: float
    ri: float
    series_resistance: float


@dataclass(frozen=True, eq=False)
class Transient:
    """`steady` + Σ amplitude·exp(−rate·t) for 1 mV or 1 nA. A filter adds complex terms.

    `steady` and `amplitudes` are in µS (nA/mV) or MΩ, and `rates` in 1/ms, slowest first.
    """

    steady: float
    amplitudes: NDArray[Any]
    rates: NDArray[Any]

    def at(self, times: Floats) -> Floats:
        """The values at these times after the step."""
        times = np.asarray(times)
        total = np.full(np.shape(times), self.steady, dtype=float)
        for amplitude, rate in zip(self.amplitudes, self.rates, strict=True):
            alive = times * rate.real < NEGLIGIBLE
            total[alive] += (amplitude * np.exp(-rate * times[alive])).real
        return total

    def of_pulse(self, times: Floats, duration: float) -> Floats:
        """The same for a step that ends after `duration`."""
        values, after = self.at(times), times > duration * (1 + 1e-9)
        values[after] -= self.at(times[after] - duration)
        return values

    def means(self, starts: Floats, counts: Floats, intervals: Floats) -> Floats:
        """The mean over each of several runs of evenly spaced samples, as a geometric sum."""
        alive = self.rates.real * starts.min() < NEGLIGIBLE
        rates = -self.rates[alive, None]
        sums = np.exp(rates * starts) * np.expm1(rates * (counts * intervals))
        return (
            self.steady
            + (self.amplitudes[alive] @ (sums / np.expm1(rates * intervals))).real / counts
        )


# One geometry with its electrode: the unfiltered answer for any parameters.
ClampedCell = Callable[[Parameters], Transient]


@dataclass(frozen=True)
class Bessel:
    """An analogue Bessel low-pass filter, 3 dB down at `cutoff` in Hz."""

    cutoff: float
    order: int = 4

    def of(self, transient: Transient) -> Transient:
        """The filtered answer, by partial fractions."""
        poles = _bessel_poles(self.order) * 2e-3 * np.pi * self.cutoff
        apart = poles[:, None] - poles + np.eye(self.order)
        residues = np.prod(-poles) / apart.prod(axis=1)
        sums = poles[:, None] + transient.rates
        passed = transient.amplitudes * np.prod(poles[:, None] / sums, axis=0)
        ringing = residues * (transient.steady / poles + (transient.amplitudes / sums).sum(axis=1))
        amplitudes, rates = np.append(passed, ringing), np.append(transient.rates, -poles)
        return Transient(transient.steady, amplitudes, rates)

    def of_samples(self, values: Floats, interval: float) -> Floats:
        """The same for a signal that starts from zero and is sampled far above the cutoff."""
        from scipy import signal

        sections = signal.bessel(
            self.order, self.cutoff, norm="mag", fs=1e3 / interval, output="sos"
        )
        return signal.sosfilt(sections, values)


@cache
def _bessel_poles(order: int) -> NDArray[np.complex128]:
    from scipy.signal import besselap

    return besselap(order, norm="mag")[1].astype(complex)
