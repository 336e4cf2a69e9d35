"""Stimuli and probes as a study writes them."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo, model_validator

from aiispec.errors import InputError, Problem
from aiispec.forms.event_times import EventTimes
from aiispec.forms.levels import CurrentLevel, VoltageLevel, command
from aiispec.forms.synapses import SynapseField
from aiispec.model.stimulus import CurrentClamp, Stimulus, SynapticInput, VoltageClamp
from aiispec.schema.settings import (
    Current,
    Duration,
    OneOrMore,
    Resistance,
    Settings,
    SiteField,
    SiteSpec,
    Time,
    Voltage,
    reported,
)


def _not_zero(value: float) -> float:
    if value == 0:
        raise ValueError("a step of zero evokes nothing to measure")
    return value


def _in_order(window: tuple[float, float]) -> tuple[float, float]:
    if window[0] >= window[1]:
        raise ValueError("a window is [start, end], and must end after it starts")
    return window


VoltageStep = Annotated[Voltage, AfterValidator(_not_zero)]
CurrentStep = Annotated[Current, AfterValidator(_not_zero)]
Window = Annotated[tuple[Time, Time], AfterValidator(_in_order)]


class VoltageClampSpec(Settings):
    """An electrode in voltage clamp."""

    voltage_clamp: SiteField
    """Where it is."""
    series_resistance: Resistance = 0.0
    """Its resistance. Zero is a perfect clamp."""
    levels: Annotated[tuple[VoltageLevel, ...], OneOrMore, Field(min_length=1)]
    """The command, level after level from time zero."""
    holding: Voltage | None = None
    """The command before and after the levels. By default the first and the last level hold."""

    def build(self) -> Stimulus:
        levels = command(self.levels, self.holding)
        return VoltageClamp(self.voltage_clamp, levels, self.series_resistance)


class CurrentClampSpec(Settings):
    """An electrode that injects current."""

    current_clamp: SiteField
    """Where it is."""
    levels: Annotated[tuple[CurrentLevel, ...], OneOrMore, Field(min_length=1)]
    """The current, level after level from time zero."""
    holding: Current = 0.0
    """The current before and after the levels."""

    def build(self) -> Stimulus:
        return CurrentClamp(self.current_clamp, command(self.levels, self.holding))


class SynapticEvents(Settings):
    """A synapse, and when it is activated."""

    synapse: SynapseField
    """A conductance, by its shape or from a file, or a receptor with its transmitter."""
    times: EventTimes = (0.0,)
    """The times of its events: a list or a range, a file, or a Poisson train."""
    repeats: Annotated[int, Field(ge=1, le=100_000)] = 1
    """Makes a train: the events are given this many times."""
    interval: Duration = 10.0
    """The time from one repeat to the next."""

    @property
    def events(self) -> tuple[float, ...]:
        return tuple(sorted(t + k * self.interval for t in self.times for k in range(self.repeats)))


class SynapseSpec(SynapticEvents):
    """A synaptic input."""

    at: SiteField
    """Where it is."""

    def build(self) -> Stimulus:
        return SynapticInput(self.at, self.synapse, self.events)


_STIMULI: dict[str, type[VoltageClampSpec | CurrentClampSpec | SynapseSpec]] = {
    "voltage_clamp": VoltageClampSpec,
    "current_clamp": CurrentClampSpec,
    "synapse": SynapseSpec,
}


@reported
def _stimulus(written: object, info: ValidationInfo) -> Stimulus:
    if isinstance(written, Stimulus):
        return written
    for key, spec in _STIMULI.items():
        if isinstance(written, dict) and key in written:
            return spec.model_validate(written, context=info.context).build()
    remedy = f"Give it one of the keys {', '.join(_STIMULI)}."
    raise InputError(Problem("this stimulus does not say what it is", None, remedy))


class ProbeSpec(Settings):
    """What is recorded. A site alone means the membrane potential there."""

    at: SiteField | None = None
    """The site."""
    state: str | None = None
    """A state of a receptor or mechanism at that site, by its path."""
    current: str | None = None
    """A stimulus, whose current is recorded. Inward current is negative."""
    conductance: str | None = None
    """A synaptic stimulus, whose conductance is recorded."""

    @model_validator(mode="after")
    def _one_signal(self) -> Self:
        if sum(given is not None for given in (self.at, self.current, self.conductance)) != 1 or (
            self.state and not self.at
        ):
            raise ValueError(
                "a probe is a site, {current: stimulus}, {conductance: stimulus}"
                " or {state: path, at: site}"
            )
        return self


def _probe(written: object, info: ValidationInfo) -> ProbeSpec:
    if not (isinstance(written, dict) and set(written) & set(ProbeSpec.model_fields)):
        written = {"at": written}
    return ProbeSpec.model_validate(written, context=info.context)


StimulusField = Annotated[
    Stimulus,
    PlainValidator(
        _stimulus, json_schema_input_type=VoltageClampSpec | CurrentClampSpec | SynapseSpec
    ),
]
ProbeField = Annotated[
    ProbeSpec, PlainValidator(_probe, json_schema_input_type=str | SiteSpec | ProbeSpec)
]
