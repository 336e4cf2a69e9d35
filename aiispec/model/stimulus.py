"""What is done to a model during a run, and what is recorded from it."""

from dataclasses import dataclass, field

from aiispec.model.site import Site
from aiispec.model.synapse import EventSynapse
from aiispec.model.waveform import Waveform


@dataclass(frozen=True)
class CurrentClamp:
    """Positive current depolarizes. `label` is its id in a model file, by which probes find it."""

    at: Site
    command: Waveform
    label: str = field(default="", compare=False)


@dataclass(frozen=True)
class VoltageClamp:
    """A series resistance of zero is a perfect clamp."""

    at: Site
    command: Waveform
    series_resistance: float = 0.0
    label: str = field(default="", compare=False)


@dataclass(frozen=True)
class SynapticInput:
    """Events at one synapse. Conductance waveforms add; for a receptor, transmitter adds."""

    at: Site
    synapse: EventSynapse
    times: tuple[float, ...] = (0.0,)


Stimulus = CurrentClamp | VoltageClamp | SynapticInput


@dataclass(frozen=True)
class VoltageProbe:
    """The membrane potential."""

    at: Site


@dataclass(frozen=True)
class CurrentProbe:
    """The current of the request's stimulus with this index, signed as an amplifier shows it.

    For a clamp that is the current from the electrode into the cell. For a synapse it is
    g·(V − reversal), so excitation is negative in both.
    """

    stimulus: int


@dataclass(frozen=True)
class ConductanceProbe:
    """The conductance of the request's synaptic input with this index."""

    stimulus: int


@dataclass(frozen=True)
class StateProbe:
    """A state of a mechanism or of a receptor at a site, by its path.

    Where several synapses or inputs there have that path, `which` counts among them: first those
    of the projections, and then those of the inputs.
    """

    at: Site
    path: str
    which: int | None = None


Probe = VoltageProbe | CurrentProbe | ConductanceProbe | StateProbe
