"""The command of a clamp: levels, and the ramps, sines, chirps, noise and waveforms on them."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from aiispec import limits, units
from aiispec.arrays import Floats
from aiispec.errors import InputError
from aiispec.forms.stimulus_files import WaveformFile
from aiispec.model.waveform import Waveform
from aiispec.schema.settings import Current, Duration, Frequency, Seed, Settings, Voltage, quantity

POINTS_A_CYCLE = 200  # Straight lines between them keep within 0.013% of a sine.
POINTS_A_TAU = 20
STEPS_A_POINT = 10  # what one point of a command counts for in the limit on time steps


def _times(duration: float, longest: float) -> Floats:
    limits.check("time_steps", STEPS_A_POINT * duration / longest)
    return np.linspace(0.0, duration, max(math.ceil(duration / longest), 2) + 1)


class Sine(Settings):
    """A sine wave that starts at zero and rises."""

    amplitude: str
    """Its peak, which is half of the distance from trough to crest."""
    frequency: Frequency
    """Its frequency."""

    def build(self, duration: float, kind: units.Kind) -> Waveform:
        time = _times(duration, 1e3 / self.frequency / POINTS_A_CYCLE)
        wave = np.sin(2e-3 * math.pi * self.frequency * time)
        return Waveform(time, units.parse(self.amplitude, kind) * wave)


class Chirp(Settings):
    """A sine wave whose frequency changes at an even rate."""

    amplitude: str
    """Its peak."""
    start: Annotated[float, quantity(units.FREQUENCY, "not negative")] = Field(alias="from")
    """The frequency at the start."""
    to: Frequency
    """The frequency at the end."""

    def build(self, duration: float, kind: units.Kind) -> Waveform:
        time = _times(duration, 1e3 / max(self.start, self.to) / POINTS_A_CYCLE)
        cycles = 1e-3 * time * (self.start + (self.to - self.start) * time / duration / 2)
        return Waveform(time, units.parse(self.amplitude, kind) * np.sin(2 * math.pi * cycles))


class Noise(Settings):
    """Gaussian noise with an exponential autocorrelation (Ornstein–Uhlenbeck)."""

    sd: str
    """Its standard deviation."""
    tau: Duration = 1.0
    """Its correlation time."""
    seed: Seed
    """The same seed gives the same noise, on every back end and at any time step."""

    def build(self, duration: float, kind: units.Kind) -> Waveform:
        from scipy.signal import lfilter

        if (sd := units.parse(self.sd, kind)) < 0:
            raise InputError(f"the sd of noise must not be negative, found '{self.sd}'")
        time = _times(duration, self.tau / POINTS_A_TAU)
        kept = math.exp(-time[1] / self.tau)
        kicks = np.random.default_rng(self.seed).normal(0.0, sd, len(time))
        kicks[1:] *= math.sqrt(1 - kept**2)
        return Waveform(time, lfilter([1.0], [1.0, -kept], kicks))


def _named_file(written: Any) -> Any:
    return {"file": written} if isinstance(written, str) else written


WaveformField = Annotated[
    WaveformFile, BeforeValidator(_named_file, json_schema_input_type=str | WaveformFile)
]


class Level(Settings):
    kind: ClassVar[units.Kind]

    value: float | None = None
    ramp_to: float | None = None
    duration: Duration | None = None
    """How long it lasts. A waveform has its own length. The last level may have none if it is
    plain, and then lasts to the end of the run."""
    sine: Sine | None = None
    """Adds a sine wave."""
    chirp: Chirp | None = None
    """Adds a sine wave of changing frequency."""
    noise: Noise | None = None
    """Adds noise."""
    waveform: WaveformField | None = None
    """Adds samples from a file, and then `value` may be left out."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.value is None and self.waveform is None:
            raise ValueError("a level needs a value, or a waveform")
        shaped = [
            key for key in ("ramp_to", "sine", "chirp", "noise") if getattr(self, key) is not None
        ]
        if shaped and self.duration is None and self.waveform is None:
            raise ValueError(f"a level with {shaped[0]} needs a duration")
        return self

    def build(self) -> Waveform:
        """From its own start. One that has no end is a single point."""
        start = self.value or 0.0
        parts = [self.waveform.read(self.kind)] if self.waveform else []
        duration = self.duration or max((float(part.times[-1]) for part in parts), default=None)
        if duration is None:
            return Waveform.constant(start)
        # A file of n samples is often said to last n intervals, which is one more than it spans.
        if parts and duration > (end := float(parts[0].times[-1])) + 1.001 * parts[0].times[1]:
            raise InputError(f"the waveform lasts {end:g} ms, which is less than the duration")
        last = start if self.ramp_to is None else self.ramp_to
        parts.append(Waveform(np.array([0.0, duration]), np.array([start, last])))
        parts += [p.build(duration, self.kind) for p in (self.sine, self.chirp, self.noise) if p]
        times = np.unique(np.concatenate([part.times for part in parts]).round(9))
        times = np.append(times[times < duration - 1e-9], duration)
        return Waveform(times, np.sum([part.at(times) for part in parts], axis=0))


class VoltageLevel(Level):
    """One level of a voltage command."""

    kind: ClassVar[units.Kind] = units.VOLTAGE

    value: Voltage | None = None
    """The command potential."""
    ramp_to: Voltage | None = None
    """Makes it a ramp, from `value` to this."""


class CurrentLevel(Level):
    """One level of an injected current."""

    kind: ClassVar[units.Kind] = units.CURRENT

    value: Current | None = None
    """The current. Positive current depolarizes."""
    ramp_to: Current | None = None
    """Makes it a ramp, from `value` to this."""


def command(levels: Sequence[Level], holding: float | None) -> Waveform:
    """Level after level from time zero. With no `holding`, the first and the last value hold."""
    parts = [level.build() for level in levels]
    if any(len(part.times) == 1 for part in parts[:-1]):
        raise InputError("every level but the last needs a duration")
    times, values = [np.zeros(1)], [parts[0].values[:1] if holding is None else np.array([holding])]
    for part in parts:
        times.append((times[-1][-1] + part.times).round(12))
        values.append(part.values)
    if len(parts[-1].times) > 1:
        times.append(times[-1][-1:])
        values.append(parts[-1].values[-1:] if holding is None else np.array([holding]))
    return Waveform(np.concatenate(times), np.concatenate(values))
