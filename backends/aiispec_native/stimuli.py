"""Electrodes and synaptic inputs, as what each adds to its node on a given step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aiispec.arrays import Floats, Ints
from aiispec.model.stimulus import CurrentClamp, Stimulus, SynapticInput, VoltageClamp
from aiispec.model.synapse import ReceptorSynapse
from aiispec.model.waveform import Waveform
from aiispec_native.circuit import Circuit

PERFECT_CLAMP = 1e-5  # MΩ. Less would let the rounding of the voltage show in the current.
_ON_STEP = 1e-6  # of a step: a time this near to the end of a step is on it


@dataclass(frozen=True, eq=False)
class Source:
    """A stimulus on the node in `slot`. A receptor has `occupancies` for every step."""

    stimulus: Stimulus
    slot: int
    dt: float
    occupancies: Floats | None = None

    def passing(self, steps: Ints) -> tuple[Floats | float, Floats]:
        """The conductance and the drive at the ends of steps. The current is drive − g·v."""
        stimulus = self.stimulus
        if isinstance(stimulus, SynapticInput):
            conductance = self._opened(stimulus, steps)
            return conductance, conductance * stimulus.synapse.reversal
        command = _felt(in_steps(stimulus.command, self.dt), steps)
        if isinstance(stimulus, CurrentClamp):
            return 0.0, command
        resistance = max(stimulus.series_resistance, PERFECT_CLAMP)
        return 1 / resistance, command / resistance

    def _opened(self, given: SynapticInput, steps: Ints) -> Floats:
        synapse = given.synapse
        if isinstance(synapse, ReceptorSynapse):
            assert self.occupancies is not None
            each = synapse.receptor.state_conductances[:, None] * self.occupancies[:, steps]
            return synapse.channels * each.sum(axis=0)
        events = (synapse.conductance(steps * self.dt - time) for time in given.times)
        return sum(events, np.zeros(len(steps)))


def sources_of(
    circuit: Circuit, stimuli: Sequence[Stimulus], dt: float, steps: int
) -> list[Source]:
    found = []
    for stimulus in stimuli:
        occupancies = None
        if isinstance(stimulus, SynapticInput) and isinstance(stimulus.synapse, ReceptorSynapse):
            from aiispec_native.receptors import after_releases

            occupancies = after_releases(
                stimulus.synapse, stimulus.times, np.arange(steps + 1, dtype=np.float64) * dt
            )
        slot = int(circuit.slot[circuit.mesh.contact(stimulus.at)])
        found.append(Source(stimulus, slot, dt, occupancies))
    return found


def clamped(sources: Sequence[Source]) -> list[tuple[int, float]]:
    """The slots under a perfect clamp, which start at its command."""
    return [
        (source.slot, source.stimulus.command.initial)
        for source in sources
        if isinstance(source.stimulus, VoltageClamp) and not source.stimulus.series_resistance
    ]


def in_steps(command: Waveform, dt: float) -> Waveform:
    """The command against time counted in steps, free of the rounding of that division."""
    steps = command.times / dt
    nearest = np.rint(steps)
    return Waveform(np.where(abs(steps - nearest) < _ON_STEP, nearest, steps), command.values)


def _felt(command: Waveform, steps: Ints) -> Floats:
    """A jump inside a step counts for the share of the step after it, so no charge is lost."""
    values = command.at(steps.astype(np.float64))
    times = command.times[1:]
    for k in np.flatnonzero((times == command.times[:-1]) & (times % 1 > 0) & (times > 0)):
        at = np.searchsorted(steps, times[k])
        if at < len(steps) and steps[at] < times[k] + 1:
            values[at] -= (command.values[k + 1] - command.values[k]) * (times[k] % 1)
    return values
