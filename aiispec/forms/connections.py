"""Synapses that take spikes, from another cell or at given times."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from aiispec.forms.inserted import ProcessSpec
from aiispec.model.mechanism import ProcessInput, Projection, Train
from aiispec.schema.settings import Duration, OneOrMore, SiteField, Time, Voltage


class ConnectionSpec(ProcessSpec):
    """A synapse and what drives it, as with NEURON's NetCon. Spikes come `from` a site, at listed
    `times`, or at an `interval`. The last two are inputs, which only a `recording` applies."""

    to: SiteField
    """Where the synapse is."""
    source: SiteField | None = Field(None, alias="from")
    """Where the presynaptic voltage is sensed."""
    threshold: Voltage = 10.0
    """A spike is sent when that voltage rises through this."""
    times: Annotated[tuple[Time, ...], OneOrMore] | None = None
    """The times of the spikes."""
    interval: Duration | None = None
    """The time between the spikes of a regular train."""
    start: Time = 0.0
    """The time of the train's first spike."""
    number: Annotated[int, Field(ge=0)] | None = None
    """How many spikes the train has. By default it never ends."""
    weight: float
    """What each spike passes to the mechanism: for `ExpSyn` and `Exp2Syn`, a conductance in µS."""
    delay: Time = 0.0
    """The time from a spike to its effect."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(key is not None for key in (self.source, self.times, self.interval)) != 1:
            raise ValueError("a connection takes one of from, times and interval")
        if self.interval is None and {"start", "number"} & self.model_fields_set:
            raise ValueError("start and number go with interval")
        if self.source is None and "threshold" in self.model_fields_set:
            raise ValueError("threshold goes with from")
        return self

    def build(self) -> Projection | ProcessInput:
        synapse = self.process("connections")
        if self.source is not None:
            return Projection(
                self.source, self.threshold, self.to, synapse, self.weight, self.delay
            )
        train = Train(tuple(sorted(self.times or ())))
        if self.interval:
            number = math.inf if self.number is None else self.number
            train = Train(interval=self.interval, start=self.start, number=number)
        return ProcessInput(self.to, synapse, train, self.weight, self.delay)
