"""The kinds of chemical synapse."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aiispec.arrays import Floats
from aiispec.model.receptor import Receptor
from aiispec.model.waveform import Waveform


@dataclass(frozen=True)
class WaveformSynapse:
    """A conductance that follows (1 + erf(t/rise − 2))·exp(−t/decay), scaled to `peak`."""

    peak: float
    rise: float
    decay: float
    reversal: float

    def conductance(self, since: Floats) -> Floats:
        """The conductance at these times after one event; zero up to the event."""
        since = np.asarray(since)
        opened, lasting = np.zeros(since.shape), (since > 0) & (since < self.span)
        opened[lasting] = self._shape(since[lasting]) * self._scale
        return opened

    @property
    def span(self) -> float:
        """The time after which less than rounding error is left."""
        return 8 * self.rise + 40 * self.decay

    def _shape(self, since: Floats) -> Floats:
        from scipy.special import erf

        return (1 + erf(since / self.rise - 2)) * np.exp(-since / self.decay)

    @cached_property
    def _scale(self) -> float:
        return self.peak / float(self._shape(np.linspace(0, 8 * self.rise, 8001)).max())


@dataclass(frozen=True)
class SampledSynapse:
    """A conductance that follows the samples of a waveform, and is zero outside them."""

    waveform: Waveform
    reversal: float

    def conductance(self, since: Floats) -> Floats:
        """The conductance at these times after one event; zero up to the event."""
        return np.where((since > 0) & (since <= self.span), self.waveform.at(since), 0.0)

    @property
    def span(self) -> float:
        return float(self.waveform.times[-1])

    @cached_property
    def rise(self) -> float:
        """The time that the peak would take at the steepest slope."""
        times, values = self.waveform.times, self.waveform.values
        steepest = np.abs(np.diff(values) / np.diff(times)).max()
        return float(min(values.max() / steepest, self.span)) if steepest else self.span


@dataclass(frozen=True)
class Transmitter:
    """The concentration after one release, as a sum of (amplitude, time constant) decays.

    It ends after `width`; with one infinite time constant, that is a square pulse.
    """

    decays: tuple[tuple[float, float], ...]
    width: float = np.inf

    def concentration(self, since: Floats) -> Floats:
        """The concentration at these times after one release; zero up to the release."""
        total = sum(peak * np.exp(-np.maximum(since, 0) / tau) for peak, tau in self.decays)
        return np.where((since > 0) & (since <= self.width), total, 0.0)


@dataclass(frozen=True)
class ReceptorSynapse:
    """The mean conductance of a number of channels that see their own transmitter."""

    receptor: Receptor
    channels: float
    transmitter: Transmitter

    @property
    def reversal(self) -> float:
        return self.receptor.reversal


@dataclass(frozen=True)
class GradedSynapse:
    """Conductance g·s, where tau·ds/dt = 1/(1 + exp((half_activation − V_pre)/slope)) − s.

    One that `quickens`, as NeuroML's does, has the time constant tau·(1 − s∞) instead.
    """

    conductance: float
    half_activation: float
    slope: float
    tau: float
    reversal: float
    quickens: bool = False


EventSynapse = WaveformSynapse | SampledSynapse | ReceptorSynapse
