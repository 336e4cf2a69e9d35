"""The conductances of synapses: prescribed by events, or graded by another site's voltage."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec.backend.interface import Clock
from aiispec.model.synapse import (
    EventSynapse,
    ReceptorSynapse,
    SampledSynapse,
    Transmitter,
    WaveformSynapse,
)
from aiispec.model.waveform import Waveform
from aiispec_exact.circuit import Circuit

# A synapse that is nearly a jump refines the clock's step by no more than this.
MOST_REFINEMENT = 16


@dataclass(frozen=True, eq=False)
class Graded:
    """The graded synapses of a network, with an entry for each in every array."""

    sources: Ints
    targets: Ints
    conductance: Floats
    half_activation: Floats
    slope: Floats
    tau: Floats
    reversal: Floats
    quickens: Floats

    @classmethod
    def of(cls, circuit: Circuit) -> Self:
        connections = circuit.network.connections
        synapses = [connection.synapse for connection in connections]
        constants = [
            (s.conductance, s.half_activation, s.slope, s.tau, s.reversal, s.quickens)
            for s in synapses
        ]
        return cls(
            circuit.at(connection.source for connection in connections),
            circuit.at(connection.target for connection in connections),
            *np.array(constants, dtype=float).reshape(-1, 6).T,
        )

    def settled(self, voltages: Floats) -> Floats:
        """The conductances that rows of presynaptic voltages lead to."""
        excess = (voltages - self.half_activation[:, None]) / self.slope[:, None]
        return self.conductance[:, None] * (1 + np.tanh(excess / 2)) / 2

    def lags(self, settled: Floats) -> Floats:
        """The time constants with which rows of such conductances are approached."""
        activation = settled / np.maximum(self.conductance[:, None], 1e-300)
        return np.maximum(self.tau[:, None] * (1 - self.quickens[:, None] * activation), 1e-12)

    def gains(self, voltages: Floats) -> Floats:
        """The slope of each settled conductance at its presynaptic voltage, in µS/mV."""
        excess = (voltages - self.half_activation) / self.slope
        return self.conductance * (1 - np.tanh(excess / 2) ** 2) / (4 * self.slope)


def steps_in_sample(synapses: list[EventSynapse], clock: Clock) -> int:
    """How many steps of a sample interval resolve these conductances to about 0.1%."""
    step = min([clock.dt, *(_resolving_step(synapse) for synapse in synapses)])
    return max(math.ceil(clock.interval / max(step, clock.dt / MOST_REFINEMENT) - 1e-9), 1)


def _resolving_step(synapse: EventSynapse) -> float:
    if isinstance(synapse, WaveformSynapse):
        return min(synapse.rise / 8, synapse.decay / 16)
    if isinstance(synapse, SampledSynapse):
        return synapse.rise / 16
    transmitter = synapse.transmitter
    return min(0.01, transmitter.width / 8, *(tau / 8 for _, tau in transmitter.decays))


def resting_conductance(synapse: EventSynapse) -> float:
    """A receptor may open with no transmitter."""
    if not isinstance(synapse, ReceptorSynapse):
        return 0.0
    return float(event_conductance(synapse, (), Clock(1.0, 1.0, 1.0))[0])


def event_conductance(synapse: EventSynapse, events: tuple[float, ...], clock: Clock) -> Floats:
    """The conductance at the clock's times."""
    if isinstance(synapse, ReceptorSynapse):
        states = event_occupancies(synapse, events, clock)
        return synapse.channels * synapse.receptor.state_conductances @ states
    times = clock.times
    total = np.zeros(len(times))
    for event in events:
        span = slice(*np.searchsorted(times, [event, event + synapse.span], "right"))
        total[span] += synapse.conductance(times[span] - event)
    return total


def event_occupancies(synapse: ReceptorSynapse, events: tuple[float, ...], clock: Clock) -> Floats:
    """A row for each state of the receptor."""
    from aiispec_exact.markov import occupancies

    return occupancies(synapse.receptor, _released(synapse.transmitter, events, clock), clock)


def _released(transmitter: Transmitter, events: tuple[float, ...], clock: Clock) -> Waveform:
    """The summed transmitter, as straight lines within 0.01% of each decay's amplitude."""
    if not events:
        return Waveform.constant(0.0)
    falls = -3 * np.log(np.linspace(1, 0.005, 120))  # in time constants
    since = np.concatenate([[0.0], *(tau * falls for _, tau in transmitter.decays if tau < np.inf)])
    since = np.append(since[since < transmitter.width], min(transmitter.width, clock.duration))
    times = np.unique(np.append(np.add.outer(events, since), 0.0))
    sides = np.zeros((len(times), 2))
    for event in events:
        level = sum(a * np.exp(-np.maximum(times - event, 0) / t) for a, t in transmitter.decays)
        end = event + transmitter.width
        sides[:, 0] += np.where((times > event) & (times <= end), level, 0.0)
        sides[:, 1] += np.where((times >= event) & (times < end), level, 0.0)
    needed = np.column_stack((np.ones(len(times), dtype=bool), sides[:, 0] != sides[:, 1]))
    return Waveform(np.repeat(times, 2)[needed.ravel()], sides[needed])
