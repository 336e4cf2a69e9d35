"""Synapses as a study writes them."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from aiispec import units
from aiispec.errors import InputError, Place, Problem
from aiispec.forms.levels import WaveformField
from aiispec.model.receptor import Receptor
from aiispec.model.synapse import (
    EventSynapse,
    GradedSynapse,
    ReceptorSynapse,
    SampledSynapse,
    Transmitter,
    WaveformSynapse,
)
from aiispec.schema.settings import (
    Concentration,
    Conductance,
    Duration,
    Settings,
    Voltage,
    quantity,
    reported,
    scope,
)


class WaveformSpec(Settings):
    """A conductance that follows (1 + erf(t/rise − 2))·exp(−t/decay)."""

    peak: Annotated[float, quantity(units.CHANNEL_CONDUCTANCE, "not negative")]
    """The largest conductance of one event."""
    rise: Duration
    """The time constant of the rise."""
    decay: Duration
    """The time constant of the decay."""
    reversal: Voltage = 0.0
    """The reversal potential."""


class SampledSpec(Settings):
    """A conductance from a file, which each event plays once. It is zero before and after."""

    waveform: WaveformField
    """The file, or a mapping that says how to read it."""
    reversal: Voltage = 0.0
    """The reversal potential."""

    def build(self) -> SampledSynapse:
        waveform = self.waveform.read(units.CONDUCTANCE)
        if (least := waveform.values.min()) < 0:
            time = units.TIME.text(waveform.times[waveform.values.argmin()])
            cause = f"a conductance cannot be negative, and this is {units.CONDUCTANCE.text(least)}"
            raise InputError(Problem(f"{cause} at {time}", Place(self.waveform.file)))
        return SampledSynapse(waveform, self.reversal)


class TransmitterSpec(Settings):
    """One component of the concentration after a release. A list of them is their sum."""

    peak: Concentration
    """The concentration at the moment of release."""
    decay: Duration | None = None
    """The time constant with which it falls."""
    width: Duration | None = None
    """The time at which it ends. Without `decay`, this gives a square pulse."""

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if self.decay is None and self.width is None:
            raise ValueError("transmitter needs a decay, or a width for a square pulse")
        return self


@reported
def _transmitter(written: object) -> Transmitter:
    if isinstance(written, Transmitter):
        return written
    listed = written if isinstance(written, list | tuple) else [written]
    parts = [TransmitterSpec.model_validate(part) for part in listed]
    widths = {part.width or math.inf for part in parts}
    if len(widths) != 1:
        raise InputError("transmitter needs one component, or several with the same width")
    return Transmitter(tuple((part.peak, part.decay or math.inf) for part in parts), widths.pop())


@reported
def _receptor(written: object, info: ValidationInfo) -> Receptor:
    built = written if isinstance(written, Receptor) else scope(info).build({"receptor": written})
    if not isinstance(built, Receptor):
        raise InputError(f"'{built.name}' is not a receptor")
    return built


TransmitterField = Annotated[
    Transmitter,
    PlainValidator(_transmitter, json_schema_input_type=TransmitterSpec | list[TransmitterSpec]),
]


class ReceptorSynapseSpec(Settings):
    """The mean conductance of receptor channels that see a transient of transmitter."""

    receptor: Annotated[
        Receptor, PlainValidator(_receptor, json_schema_input_type=str | dict[str, Any])
    ]
    """A NeuroML or YAML file, or the scheme itself."""
    channels: Annotated[float, Field(gt=0)]
    """The number of channels."""
    transmitter: TransmitterField
    """The concentration after each event."""


class GradedSpec(Settings):
    """Conductance g·s, where tau·ds/dt = 1/(1 + exp((half_activation − V_pre)/slope)) − s."""

    conductance: Conductance
    """The conductance at full activation."""
    half_activation: Voltage
    """The presynaptic voltage that gives half of it."""
    slope: Annotated[float, quantity(units.VOLTAGE, "positive")]
    """The change of presynaptic voltage for an e-fold change of weak activation."""
    tau: Duration
    """The time constant with which activation follows the presynaptic voltage."""
    reversal: Voltage
    """The reversal potential."""


@reported
def _synapse(written: object, info: ValidationInfo) -> EventSynapse:
    if isinstance(written, EventSynapse):
        return written
    keys = set(written) if isinstance(written, dict) else set()
    if "half_activation" in keys:
        raise InputError("a graded synapse joins two cells, so it belongs in the model's synapses")
    if "waveform" in keys:
        return SampledSpec.model_validate(written, context=info.context).build()
    if keys & set(ReceptorSynapseSpec.model_fields):
        spec = ReceptorSynapseSpec.model_validate(written, context=info.context)
        return ReceptorSynapse(spec.receptor, spec.channels, spec.transmitter)
    return WaveformSynapse(**dict(WaveformSpec.model_validate(written)))


def _graded(written: object) -> GradedSynapse:
    if isinstance(written, GradedSynapse):
        return written
    return GradedSynapse(**dict(GradedSpec.model_validate(written)))


SynapseField = Annotated[
    EventSynapse,
    PlainValidator(
        _synapse, json_schema_input_type=WaveformSpec | SampledSpec | ReceptorSynapseSpec
    ),
]
GradedField = Annotated[GradedSynapse, PlainValidator(_graded, json_schema_input_type=GradedSpec)]
